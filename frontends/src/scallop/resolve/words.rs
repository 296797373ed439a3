//! The bare lower-case words of the classic form.
//!
//! In a fact, and in a rule or query that has a capitalised variable, such a word is a string. Otherwise it is a
//! variable, as in Scallop. A name that `const` or an enum has defined is that constant in either case.

use tidelog_engine::Text;

use super::Resolver;
use crate::scallop::syntax::ast::{Classic, Name, is_capitalised};

/// What the lower-case words of the item at hand are.
#[derive(Default)]
pub(super) enum Words {
    /// It is not in the classic form.
    #[default]
    Scallop,
    Variables,
    StringsExcept(Vec<Text>),
}

impl Resolver<'_> {
    /// Prepares for an item, which is in the classic form if `classic` is given.
    pub fn read_as(&mut self, classic: Option<&Classic>) {
        let is_variable = |&name: &Text| {
            is_capitalised(name.as_str()) && self.outer.scope.constant(name).is_none()
        };
        self.words = match classic {
            None => Words::Scallop,
            Some(Classic { variables }) if variables.iter().any(is_variable) => {
                Words::StringsExcept(variables.clone())
            }
            Some(_) => Words::Variables,
        };
    }

    pub(super) fn is_classic(&self) -> bool {
        !matches!(self.words, Words::Scallop)
    }

    /// Whether `name`, which is no constant, is a string.
    pub(super) fn is_string(&self, name: Text) -> bool {
        matches!(&self.words, Words::StringsExcept(variables) if !variables.contains(&name))
    }

    /// Notes a variable that a reader of textbooks may have meant as a string.
    pub(super) fn note_doubtful(&mut self, name: Name) {
        let known = &mut self.notes.doubtful_words;
        if matches!(self.words, Words::Variables) && known.iter().all(|it| it.text != name.text) {
            known.push(name);
        }
    }

    /// Those that have been noted in a line at the prompt.
    pub fn take_doubtful_words(&mut self) -> Vec<Name> {
        std::mem::take(&mut self.notes.doubtful_words)
    }
}
