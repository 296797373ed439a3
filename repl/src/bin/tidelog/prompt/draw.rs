//! `:draw`.

use tidelog::{Picture, Session};

use super::Prompt;
use super::answer::proof;
use super::command::{Subject, Written};
use crate::failure::{Failure, Fallible};

impl Prompt<'_> {
    pub(super) fn draw(
        &mut self,
        Written { path, insists }: &Written,
        subject: &Subject<'_>,
        session: &Session,
    ) -> Fallible {
        let picture = self.picture(subject, session)?;
        self.progress.during(|| match insists {
            true => session.write_picture_over(&picture, path),
            false => session.write_picture(&picture, path),
        })?;
        picture.omission().inspect(|omission| self.console.remark(omission));
        self.chat(&format!("wrote {}", path.display()));
        Ok(())
    }

    fn picture(&mut self, subject: &Subject<'_>, session: &Session) -> Fallible<Picture> {
        Ok(match subject {
            Subject::Proof(asked) => {
                let absent = || {
                    Failure::Input(format!(
                        "{} does not hold, so it has no proof to draw",
                        asked.atom
                    ))
                };
                self.progress.during(|| proof(asked, session))?.ok_or_else(absent)?.picture()
            }
            Subject::Plan(name) => session.plan_picture(name)?,
            Subject::Dependencies(name) => session.dependency_picture(name.as_deref())?,
            Subject::Rows(query) => self.query(query, session)?.picture()?,
        })
    }
}
