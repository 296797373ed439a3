//! The lines that change the session.

use std::path::PathBuf;
use std::time::Instant;

use tidelog::{Language, Outcome, Rule, Session, Transaction};

use super::Prompt;
use super::command::{Command, Edit};
use crate::failure::{Failure, Fallible};
use crate::output::summary;
use crate::textbook;

/// Where the changes of a step come from. A transaction counts as the last of these that it holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    /// They are more of the step before.
    LastStep,
    Files,
    SavedSession,
    Typed,
}

impl Origin {
    fn of(edit: &Edit<'_>) -> Self {
        match edit {
            Edit::Extend(_) => Self::LastStep,
            Edit::Load(_) | Edit::Reload | Edit::Import(..) => Self::Files,
            Edit::Open(_) => Self::SavedSession,
            _ => Self::Typed,
        }
    }
}

impl Prompt<'_> {
    pub(super) fn edit(&mut self, edit: &Edit<'_>, session: &mut Session) -> Fallible {
        let (started, mut transaction) = (Instant::now(), session.begin());
        let seq = self.stage(edit, &mut transaction)?;
        let outcome = self.commit(transaction, Origin::of(edit))?;
        self.note_added();
        self.tell_seq(seq)?;
        self.report(&outcome, started)
    }

    fn tell_seq(&mut self, seq: Option<i64>) -> Fallible {
        Ok(seq.map_or(Ok(()), |seq| self.console.line(seq))?)
    }

    pub(super) fn undo(&mut self, session: &mut Session) -> Fallible {
        let started = Instant::now();
        let outcome = self.progress.during(|| session.undo())?;
        let outcome = outcome.ok_or(Failure::Input("there is no step to undo".into()))?;
        self.unsaved.note_undo();
        self.report(&outcome, started)
    }

    /// Reads lines up to `:commit` or `:abort`. Once an edit has failed, none of them is applied.
    pub(super) fn transaction(&mut self, session: &mut Session) -> Fallible {
        let (mut transaction, mut is_spoilt, mut origin) = (session.begin(), false, Origin::Files);
        let fail = |reason: &str| Err(Failure::Input(reason.to_owned()));
        while let Some(entry) = self.next_entry("tidelog*> ", &transaction)? {
            let (done, is_vital) = match entry.command(self.language) {
                Ok(Command::Commit) if is_spoilt => {
                    return fail("a line of the transaction failed, so nothing was changed");
                }
                Ok(Command::Commit) => {
                    let started = Instant::now();
                    return self
                        .commit(transaction, origin)
                        .and_then(|it| self.report(&it, started));
                }
                Ok(Command::Abort) => {
                    self.chat("aborted; nothing changed");
                    return Ok(());
                }
                Ok(Command::Edit(edit)) => {
                    origin = origin.max(Origin::of(&edit));
                    let staged = self.stage(&edit, &mut transaction).inspect(|_| self.note_added());
                    (staged.and_then(|seq| self.tell_seq(seq)), true)
                }
                Ok(Command::Ask(request)) => (self.answer(&request, &transaction), false),
                Ok(Command::Set(setting)) => {
                    self.set(setting);
                    transaction.set_query_language(self.language);
                    continue;
                }
                Ok(Command::Quit) => {
                    self.has_quit = true;
                    break;
                }
                Ok(_) => (fail("a transaction is open; end it with `:commit` or `:abort`"), false),
                Err(failure) => (Err(failure), true),
            };
            let spoils = is_vital && done.is_err();
            self.note(done)?;
            self.note_doubt(&entry, &transaction);
            if spoils && !std::mem::replace(&mut is_spoilt, true) {
                self.chat("this transaction can no longer be committed; `:abort` ends it");
            }
        }
        fail("the transaction was never committed, so nothing was changed")
    }

    /// Gives the `seq` of a message.
    fn stage(
        &mut self,
        edit: &Edit<'_>,
        transaction: &mut Transaction<'_>,
    ) -> Fallible<Option<i64>> {
        let (progress, language) = (self.progress.clone(), self.language);
        match edit {
            Edit::Add(text) => progress.during(|| transaction.add(language, text))?,
            Edit::Extend(line) => progress.during(|| transaction.extend_last(line))?,
            Edit::Insert(atom) => progress.during(|| transaction.insert_atom(atom))?,
            Edit::Retract(atom) => progress.during(|| transaction.retract_matching(atom))?,
            Edit::Send(message) => return Ok(Some(progress.during(|| transaction.send(message))?)),
            Edit::Load(paths) => progress.during(|| load(paths, transaction))?,
            Edit::Reload => progress.during(|| transaction.reload())?,
            Edit::Import(name, path, options) => {
                progress.during(|| transaction.import_with(name, path, options))?
            }
            Edit::Open(path) => progress.during(|| transaction.open(path))?,
            Edit::Rewrite(name) => self.stage_rewrite(name, transaction)?,
            Edit::DropRules(name) => self.stage_drop(&rules_of(name, transaction)?, transaction)?,
            Edit::Drop(number) => {
                let unknown = || Failure::Input(format!("there is no rule {number}; see `:rules`"));
                self.stage_drop(&[transaction.rule(*number).ok_or_else(unknown)?], transaction)?;
            }
        }
        Ok(None)
    }

    fn stage_drop(&mut self, rules: &[Rule], transaction: &mut Transaction<'_>) -> Fallible {
        self.progress.during(|| match rules {
            [rule] => transaction.drop_rule(rule),
            rules => transaction.drop_rules(rules),
        })?;
        rules.iter().for_each(|rule| self.chat(&format!("dropping `{rule}`")));
        Ok(())
    }

    fn commit(&mut self, transaction: Transaction<'_>, origin: Origin) -> Fallible<Outcome> {
        let outcome = self.progress.during(|| transaction.commit())?;
        self.drafts.settle(true);
        match origin {
            Origin::SavedSession => self.unsaved = Default::default(),
            Origin::Files | Origin::Typed if outcome.had_effect => {
                self.unsaved.note_step(origin == Origin::Typed)
            }
            _ => {}
        }
        Ok(outcome)
    }

    pub(super) fn report(&mut self, outcome: &Outcome, started: Instant) -> Fallible {
        let time = started.elapsed();
        self.evidence.note(outcome);
        self.console.warn(&outcome.warnings);
        self.console.declare(&outcome.inferred);
        self.console.changes(self.format, outcome)?;
        if !outcome.answers.is_empty() {
            self.console.results(self.format, &outcome.answers)?;
        }
        if self.is_interactive || self.is_timing {
            self.console.remark(&summary(outcome, time));
        }
        Ok(())
    }
}

fn rules_of(name: &str, session: &Session) -> Fallible<Vec<Rule>> {
    let rules = session.rules_of(name)?;
    if rules.is_empty() {
        return Err(Failure::Input(format!(
            "`{name}` has no rules; `-{name}(…)` retracts its facts"
        )));
    }
    Ok(rules)
}

fn load(paths: &[PathBuf], transaction: &mut Transaction<'_>) -> tidelog::Result<()> {
    // Beside Soufflé's declarations, a file of rules alone is Soufflé's too.
    match textbook::split(paths).filter(|_| !transaction.has_text_in(Language::Souffle)) {
        Some((others, imports)) => {
            // An `import` takes the text that was read before, if there is one.
            if paths.iter().any(|it| !others.contains(&it) && transaction.files().contains(it)) {
                transaction.reload()?;
            }
            transaction.add(Language::Scallop, &imports)?;
            transaction.load(&others)
        }
        None => transaction.load(paths),
    }
}
