//! Asking before typed work is lost.

use tidelog::Session;

use super::Prompt;

const QUESTION: &str = "Leave without saving? [y/N] ";

/// Whether the session holds anything that was typed and is in no file.
#[derive(Default)]
pub(super) struct UnsavedWork {
    /// For each step since the last save, whether it was typed and not read from a file.
    steps: Vec<bool>,
    /// Whether a step that was saved has been undone.
    is_behind_file: bool,
    has_asked: bool,
}

impl UnsavedWork {
    pub fn note_step(&mut self, is_typed: bool) {
        self.steps.push(is_typed);
        self.has_asked &= !is_typed;
    }

    pub fn note_undo(&mut self) {
        self.is_behind_file |= self.steps.pop().is_none();
    }

    fn is_worth_asking(&self) -> bool {
        !self.has_asked && (self.is_behind_file || self.steps.contains(&true))
    }
}

impl Prompt<'_> {
    /// Whether the user, who has asked to leave, would rather go on.
    pub(super) fn stays(&mut self, session: &Session) -> bool {
        if !self.is_interactive || !self.unsaved.is_worth_asking() {
            return false;
        }
        self.unsaved.has_asked = true;
        self.console.remark("What you typed is not saved; `:save work.tidelog` would keep it.");
        let Some(answer) = self.input.ask(QUESTION, self.language, session) else { return false };
        let word = answer.trim().trim_start_matches([':', '.']).to_lowercase();
        if ["y", "yes", "q", "quit", "exit"].contains(&word.as_str()) {
            return false;
        }
        self.input.resume(answer.starts_with(':').then_some(answer));
        self.has_quit = false;
        true
    }
}
