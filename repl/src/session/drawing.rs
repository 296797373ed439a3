//! Pictures of a session, and writing them.

use std::path::Path;

use tidelog_frontends::Diagnostic;

use super::Session;
use crate::guard::{Contents, Target};
use crate::picture::{dependencies, plan};
use crate::{Error, Picture, Result, outputs};

impl Session {
    /// The [plan](Self::plan) of the relation `name`, with an arrow from each step to the next.
    pub fn plan_picture(&self, name: &str) -> Result<Picture> {
        Ok(plan::picture(name, &self.plan(name)?))
    }

    /// The relations with their strata and sizes, and an arrow from each to those whose rules read it. With a
    /// `name`, it has only that relation and all that it depends on.
    pub fn dependency_picture(&self, name: Option<&str>) -> Result<Picture> {
        let root = name.map(|name| outputs::relation(self.program(), name)).transpose()?;
        dependencies::picture(self.program(), self.offers(), root, |it| {
            self.is_evaluated(it.as_str()).then(|| self.ask(|engine| engine.size(it))).transpose()
        })
    }

    /// Replaces the file at `path` atomically, with SVG or Graphviz's DOT by its extension. A file that the
    /// session uses is refused.
    pub fn write_picture(&self, picture: &Picture, path: impl AsRef<Path>) -> Result<()> {
        self.guard.check(&[Target::new(path.as_ref(), Contents::OtherRows)])?;
        self.write_picture_over(picture, path)
    }

    /// As [`write_picture`](Self::write_picture), whatever the file holds.
    pub fn write_picture_over(&self, picture: &Picture, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let text = match path.extension().map(|it| it.to_string_lossy().to_lowercase()).as_deref() {
            Some("svg") => picture.svg(),
            Some("dot" | "gv") => picture.dot(),
            _ => {
                let message = format!("cannot tell which format to write to {}", path.display());
                return Err(Error::file(
                    Diagnostic::error(message).help("a picture's name ends in .svg or .dot"),
                ));
            }
        };
        self.guard.write_text(&Target::new(path, Contents::OtherRows), &text)
    }
}
