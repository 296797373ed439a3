//! A session that may have a transaction open from one call to the next.

use self_cell::{MutBorrow, self_cell};
use tidelog::{Outcome, Session, Transaction};

use crate::errors::{Failure, Fallible};

/// It is empty only while it is committed.
type Pending<'a> = Option<Transaction<'a>>;

self_cell!(
    pub struct Editing {
        owner: MutBorrow<Session>,
        #[covariant]
        dependent: Pending,
    }
);

#[derive(Default)]
pub enum State {
    Idle(Box<Session>),
    Editing(Editing),
    #[default]
    Closed,
}

impl State {
    /// What has been committed.
    pub fn session(&self) -> Fallible<&Session> {
        match self {
            Self::Idle(session) => Ok(session),
            _ => self.transaction().map(|open| &**open).ok_or_else(|| self.refusal()),
        }
    }

    pub fn transaction(&self) -> Option<&Transaction<'_>> {
        if let Self::Editing(open) = self { open.borrow_dependent().as_ref() } else { None }
    }

    pub fn idle(&mut self) -> Fallible<&mut Session> {
        match self {
            Self::Idle(session) => Ok(session),
            _ => Err(self.refusal()),
        }
    }

    pub fn begin(&mut self) -> Fallible {
        self.idle()?;
        if let Self::Idle(session) = std::mem::take(self) {
            let open = Editing::new(MutBorrow::new(*session), |it| Some(it.borrow_mut().begin()));
            *self = Self::Editing(open);
        }
        Ok(())
    }

    /// Makes `edit` in the open transaction, or else as a step of its own, whose outcome it then gives.
    pub fn edit(
        &mut self,
        edit: impl FnOnce(&mut Transaction<'_>) -> Fallible,
    ) -> Fallible<Option<Outcome>> {
        if let Self::Editing(open) = self {
            return open
                .with_dependent_mut(|_, it| it.as_mut().map_or(Ok(()), edit))
                .map(|()| None);
        }
        let mut transaction = self.idle()?.begin();
        edit(&mut transaction)?;
        Ok(Some(transaction.commit()?))
    }

    pub fn commit(&mut self) -> Fallible<Option<Outcome>> {
        let Self::Editing(open) = self else { return self.idle().map(|_| None) };
        let outcome = open.with_dependent_mut(|_, it| it.take().map(Transaction::commit));
        self.discard();
        Ok(outcome.transpose()?)
    }

    pub fn discard(&mut self) {
        *self = match std::mem::take(self) {
            Self::Editing(open) => Self::Idle(open.into_owner().into_inner().into()),
            other => other,
        };
    }

    fn refusal(&self) -> Failure {
        Failure::input(match self {
            Self::Closed => "the session is closed",
            _ => "this cannot be done while a transaction is open",
        })
    }
}
