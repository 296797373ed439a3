//! `:edit`, and the edited texts that the program has not taken.

use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::PathBuf;

use tidelog::{Language, Transaction};

use super::{Prompt, external};
use crate::failure::{Failure, Fallible};

/// By the name of their relations. Their files outlast the process, so that an error loses nothing.
#[derive(Default)]
pub(super) struct Drafts(HashMap<String, Draft>);

struct Draft {
    path: PathBuf,
    /// The rules that it is an edit of.
    original: String,
    /// Whether it is part of the step that is under way.
    is_staged: bool,
}

impl Drafts {
    /// The file with the last edit of these rules, or else a new one.
    fn open(
        &mut self,
        name: &str,
        language: Language,
        original: &str,
    ) -> std::io::Result<&mut Draft> {
        let known = self.0.remove(name).filter(|it| it.original == original && it.path.exists());
        let draft = match known {
            Some(draft) => draft,
            None => {
                let suffix = format!(".{}", language.extensions()[0]);
                let (mut file, path) = tempfile::Builder::new()
                    .prefix("tidelog-")
                    .suffix(&suffix)
                    .tempfile()?
                    .keep()?;
                file.write_all(original.as_bytes())?;
                Draft { path, original: original.to_owned(), is_staged: false }
            }
        };
        Ok(self.0.entry(name.to_owned()).or_insert(draft))
    }

    fn discard(&mut self, name: &str) {
        self.0.remove(name).and_then(|draft| fs::remove_file(draft.path).ok());
    }

    /// Ends the step under way. If the program has not taken its drafts, gives what to say of each.
    pub fn settle(&mut self, is_committed: bool) -> Vec<String> {
        let staged = self.0.iter_mut().filter_map(|(name, it)| {
            std::mem::take(&mut it.is_staged).then(|| (name.clone(), it.path.clone()))
        });
        let (mut remarks, staged) = (Vec::new(), Vec::from_iter(staged));
        for (name, path) in staged {
            match is_committed {
                true => self.discard(&name),
                false => remarks.push(format!(
                    "your text is kept in {}, and `:edit {name}` opens it again",
                    path.display()
                )),
            }
        }
        remarks
    }
}

impl Prompt<'_> {
    /// Has the user edit the rules of the relation `name`, and puts the result in their place.
    pub(super) fn stage_rewrite(
        &mut self,
        name: &str,
        transaction: &mut Transaction<'_>,
    ) -> Fallible {
        let rules = transaction.rules_of(name)?;
        let (language, original) =
            transaction.text_of(&rules)?.unwrap_or((self.language, String::new()));
        let unusable = |error| Failure::Input(format!("cannot use a file for the editor: {error}"));
        self.console.flush()?;
        let draft = self.drafts.open(name, language, &original).map_err(unusable)?;
        let ended_well = external::edit(&draft.path);
        // A Ctrl-C in the editor reaches this process too.
        self.monitor.reset();
        draft.is_staged = true;
        let text = fs::read_to_string(&draft.path).map_err(unusable)?;
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        if text.trim() == original.replace("\r\n", "\n").trim() {
            self.drafts.discard(name);
            return ended_well.map(drop);
        }
        if !ended_well? {
            return Err(Failure::Input("the editor has failed, so nothing was changed".into()));
        }
        Ok(self.progress.during(|| transaction.replace_rules(&rules, language, &text))?)
    }
}
