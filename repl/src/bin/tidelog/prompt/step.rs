//! The lines that change the session.

use std::time::Instant;

use tidelog::{Language, Outcome, Session, Transaction};

use super::Prompt;
use super::command::{Command, Edit};
use crate::failure::{Failure, Fallible};
use crate::output::summary;

impl Prompt<'_> {
    pub(super) fn edit(&mut self, edit: &Edit<'_>, session: &mut Session) -> Fallible {
        let (started, mut transaction) = (Instant::now(), session.begin());
        let seq = self.stage(edit, &mut transaction)?;
        let outcome = self.progress.during(|| transaction.commit())?;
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
        self.report(&outcome.ok_or(Failure::Input("there is no step to undo".into()))?, started)
    }

    /// Reads lines up to `:commit` or `:abort`. Once an edit has failed, none of them is applied.
    pub(super) fn transaction(&mut self, session: &mut Session) -> Fallible {
        let (mut transaction, mut is_spoilt) = (session.begin(), false);
        let fail = |reason: &str| Err(Failure::Input(reason.to_owned()));
        while let Some(entry) = self.next_entry("tidelog*> ", &transaction)? {
            let (done, is_vital) = match entry.command(self.language) {
                Ok(Command::Commit) if is_spoilt => {
                    return fail("a line of the transaction failed, so nothing was changed");
                }
                Ok(Command::Commit) => return self.commit(transaction, Instant::now()),
                Ok(Command::Abort) => {
                    self.chat("aborted; nothing changed");
                    return Ok(());
                }
                Ok(Command::Edit(edit)) => {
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
        let seq = self.progress.during(|| stage(edit, self.language, transaction))?;
        if let &Edit::Drop(number) = edit
            && let Some(rule) = transaction.rule(number)
        {
            self.chat(&format!("dropping `{rule}`"));
        }
        Ok(seq)
    }

    fn commit(&mut self, transaction: Transaction<'_>, started: Instant) -> Fallible {
        let outcome = self.progress.during(|| transaction.commit())?;
        self.report(&outcome, started)
    }

    pub(super) fn report(&mut self, outcome: &Outcome, started: Instant) -> Fallible {
        let time = started.elapsed();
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

fn stage(
    edit: &Edit<'_>,
    language: Language,
    transaction: &mut Transaction<'_>,
) -> Fallible<Option<i64>> {
    let staged = match edit {
        Edit::Add(text) => transaction.add(language, text),
        Edit::Extend(line) => transaction.extend_last(line),
        Edit::Insert(atom) => transaction.insert_atom(atom),
        Edit::Retract(atom) => transaction.retract_matching(atom),
        Edit::Send(message) => return Ok(Some(transaction.send(message)?)),
        Edit::Load(paths) => transaction.load(paths),
        Edit::Reload => transaction.reload(),
        Edit::Import(name, path, options) => transaction.import_with(name, path, options),
        Edit::Open(path) => transaction.open(path),
        &Edit::Drop(number) => {
            let rule = transaction.rule(number);
            let unknown = || Failure::Input(format!("there is no rule {number}; see `:rules`"));
            transaction.drop_rule(&rule.ok_or_else(unknown)?)
        }
    };
    Ok(staged.map(|()| None)?)
}
