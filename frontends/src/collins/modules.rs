//! Finding and parsing the modules of a program, and checking that what they name exists.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{SourceId, Span, Text};

use super::actors::Service;
use super::code::Code;
use super::references::{self, ModuleRequests, names_among};
use super::run::LIBRARY;
use super::syntax::Parser;
use crate::common::context::Context;
use crate::common::diagnostic::{Diagnostics, counted};
use crate::common::rules::RuleList;
use crate::{Diagnostic, Language, Source, Sources};

/// The module of texts that are no file.
pub const TYPED_MODULE: &str = "Main";

pub struct Loaded {
    pub code: Code,
    /// The module that is sent `[:startup, []]`.
    pub main: Option<Text>,
    /// What the texts of other languages have asked for.
    pub requests: ModuleRequests,
    /// The files that a string in a module would name, and that are not there.
    pub sought: Vec<PathBuf>,
    /// What the rules that deliver messages point to. `None` means that there is no module.
    pub span: Option<Span>,
}

/// `None` if there is an error.
pub fn load(context: &mut Context<'_>, listed: &mut RuleList) -> Option<Loaded> {
    let (own, errors) = (context.own_units(), context.report.errors());
    let code = Code::within(context.sources.limits());
    let (named, quoted, files, first) = Default::default();
    let mut modules = Modules { code, named, quoted, files, first };
    own.into_iter().for_each(|unit| modules.parse(context.sources, unit, listed, context.report));
    let (mut requests, named, quoted) = references::scan(context);
    modules.named.extend(named);
    modules.quoted.extend(quoted);
    requests.note_given(modules.code.modules.keys().copied());

    let Context { sources, loader, report, units, .. } = context;
    let (mut sought, mut tried) = (Vec::new(), HashSet::default());
    // A module that must be there is looked for first, so that a string cannot pick another file for it.
    while let Some((is_needed, (module, span))) = (modules.named.pop_front().map(|it| (true, it)))
        .or_else(|| modules.quoted.pop_front().map(|it| (false, it)))
    {
        if modules.code.modules.contains_key(&module) || is_built_in(module) {
            continue;
        }
        let naming = sources.get(span.source)?;
        let path = file_of(module, naming);
        let text = match is_needed {
            true => loader.read(&path).map(Some),
            false if tried.insert(path.clone()) => loader.read_if_present(&path),
            false => continue,
        };
        match text {
            Ok(Some(text)) => {
                let unit = sources.add(Source::file(path, Language::Collins, text));
                modules.parse(sources, unit, listed, report);
            }
            Ok(None) => sought.extend((naming.language() == Language::Collins).then_some(path)),
            Err(error) => report.add(modules.missing(module, span, &path, &error)),
        }
    }
    if report.errors() == errors {
        check_uses(&modules.code, report);
    }
    let first = units.front().and_then(|&unit| sources.get(unit));
    let main =
        first.filter(|it| it.language() == Language::Collins && it.path().is_some()).map(name_of);
    let Modules { code, first: span, .. } = modules;
    (report.errors() == errors).then_some(Loaded { code, main, requests, sought, span })
}

struct Modules {
    code: Code,
    /// Each mention of a module.
    named: VecDeque<(Text, Span)>,
    /// Each string that could be the name of one.
    quoted: VecDeque<(Text, Span)>,
    files: Vec<(Text, SourceId)>,
    first: Option<Span>,
}

impl Modules {
    fn parse(
        &mut self,
        sources: &Sources,
        unit: SourceId,
        listed: &mut RuleList,
        report: &mut Diagnostics,
    ) {
        let Some(source) = sources.get(unit) else { return };
        let (module, start) = (name_of(source), Span { source: unit, ..Span::default() });
        let Some(()) = report.ok(source.check_size()) else { return };
        if Service::named(module).is_some() {
            let message = format!("`{module}` cannot be a module: it is built in");
            return report.add(Diagnostic::error(message).at(start));
        }
        if source.path().is_some() {
            if let Some(&(_, other)) = self.files.iter().find(|(name, _)| *name == module) {
                let error =
                    Diagnostic::error(format!("two files are the module `{module}`")).at(start);
                return report
                    .add(error.label(Span { source: other, ..start }, "this is the other"));
            }
            self.files.push((module, unit));
        }
        let folder = self.code.modules.entry(module).or_insert_with(|| folder_of(source));
        self.code.version = self.code.version.text(module.as_str()).text(&folder.to_string_lossy());
        let mut parser = Parser::new(source.text(), unit, module, &mut self.code);
        let first = report.ok(parser.module(listed)).flatten();
        self.quoted.extend(names_among(source, unit, parser.strings()));
        self.named.extend(parser.modules_named);
        self.first = self.first.or(first).or(Some(start));
    }

    fn missing(&self, module: Text, span: Span, path: &Path, cause: &io::Error) -> Diagnostic {
        let error = match cause.kind() {
            io::ErrorKind::NotFound => Diagnostic::error(format!("unknown module `{module}`"))
                .note(format!("it is not among the files, and there is no {}", path.display())),
            _ => Diagnostic::error(format!("cannot read {}: {cause}", path.display())),
        };
        let library = LIBRARY.iter().filter_map(|it| Some(it.name.split_once('.')?.0));
        let known =
            self.code.modules.keys().map(|it| it.as_str()).chain(library).chain(Service::NAMES);
        error.at(span).suggest(module.as_str(), known)
    }
}

fn name_of(source: &Source) -> Text {
    Text::new(
        &source
            .path()
            .and_then(Path::file_stem)
            .map_or(TYPED_MODULE.into(), |it| it.to_string_lossy()),
    )
}

/// The file in which the `module` that `naming` names is looked for.
pub fn file_of(module: Text, naming: &Source) -> PathBuf {
    folder_of(naming).join(format!("{module}.col"))
}

pub fn folder_of(source: &Source) -> PathBuf {
    source.path().and_then(Path::parent).map(Path::to_owned).unwrap_or_default()
}

pub fn is_built_in(module: Text) -> bool {
    Service::named(module).is_some()
        || LIBRARY
            .iter()
            .any(|it| it.name.split_once('.').is_some_and(|(owner, _)| owner == module.as_str()))
}

pub fn check_uses(code: &Code, report: &mut Diagnostics) {
    for function in code.functions.iter().filter(|it| !it.is_defined()) {
        if let Some(span) = function.first_use {
            report.attempt::<()>(|| {
                Err(undefined(code, function.name(), function.arity, span).into())
            });
        }
    }
}

/// The error for a call of `Module.Name` with `arity` arguments that no function takes.
pub fn undefined(code: &Code, name: &str, arity: usize, span: Span) -> Diagnostic {
    let own =
        code.functions.iter().filter(|it| !it.clauses.is_empty()).map(|it| (it.name(), it.arity));
    let library = LIBRARY.iter().flat_map(|it| it.arities.iter().map(|&arity| (it.name, arity)));
    let known = own.chain(library).collect_vec();
    let arities = known.iter().filter(|it| it.0 == name).map(|it| it.1).sorted().dedup();
    let takes = arities.map(|arity| counted(arity, "argument")).join(" or ");
    if takes.is_empty() {
        return Diagnostic::error(format!("unknown function `{name}`"))
            .at(span)
            .suggest(name, known.iter().map(|it| it.0));
    }
    Diagnostic::error(format!("`{name}` takes {takes}, but is given {arity}")).at(span)
}
