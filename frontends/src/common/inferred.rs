//! The names of the texts that hold inferred declarations. Saved sessions have them, so they must not change.

use std::path::{Path, PathBuf};

use tidelog_engine::RelationName;

use crate::Source;

const PREFIX: &str = "<columns of ";

impl Source {
    /// The name of the text that holds the inferred declaration of `relation`.
    pub fn name_for_columns_of(relation: RelationName) -> String {
        format!("{PREFIX}{relation}>")
    }

    /// Whether this is the text that holds the inferred declaration of `relation`.
    pub fn holds_columns_of(&self, relation: RelationName) -> bool {
        self.name().ends_with('>') && self.name().ends_with(&Self::name_for_columns_of(relation))
    }
}

/// Stands for the declaration that is inferred for what is `written` in a program in `folder`.
pub(crate) fn key(relation: RelationName, folder: &Path, written: &str) -> PathBuf {
    format!(
        "{} {:?}",
        Source::name_for_columns_of(relation),
        format!("{} {written}", folder.display())
    )
    .into()
}

pub(crate) fn is_key(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().starts_with(PREFIX.as_bytes())
}
