//! The table through which one language calls the functions of another.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use tidelog_engine::{Function, Span};

use crate::common::diagnostic::Checked;
use crate::language::frontends;

/// The functions that one frontend offers to the others. They take values of any type, and give an `Any`.
pub(crate) trait Library: Debug + Send + Sync {
    /// Whether `name` is spelled as its functions are, so that it is the one to resolve or refuse it.
    fn claims(&self, name: &str) -> bool;

    /// The function `name` with `arity` arguments, which is called at `span`.
    fn function(&self, name: &str, arity: usize, span: Span) -> Checked<Function>;
}

/// The libraries of a program.
#[derive(Clone, Debug, Default)]
pub(crate) struct Functions(Vec<Arc<dyn Library>>);

impl Functions {
    pub fn add(&mut self, library: Arc<dyn Library>) {
        self.0.push(library);
    }

    /// The library that claims `name`.
    pub fn library_of(&self, name: &str) -> Option<&dyn Library> {
        self.0.iter().map(Arc::as_ref).find(|library| library.claims(name))
    }

    /// The functions that every program has, whatever its texts.
    pub fn always_present() -> impl Iterator<Item = &'static str> {
        frontends().flat_map(|frontend| frontend.exported_functions().iter().copied())
    }
}

/// What a text names outside itself, as found by a quick scan of its tokens.
#[derive(Default)]
pub(crate) struct References {
    /// The bytes of the module's name in each call of a foreign function.
    pub modules: Vec<Range<usize>>,
    /// The files in its own language that it imports, as written. They may hold more references.
    pub imports: Vec<String>,
}
