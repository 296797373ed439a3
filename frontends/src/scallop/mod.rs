//! Scallop: text ▶ `syntax` ▶ `scope` and `resolve`, with `infer` ▶ `hir` ▶ `lower` ▶ rules.

mod files;
mod hir;
mod infer;
mod library;
mod limits;
mod load;
mod lower;
mod prompt;
mod resolve;
mod scope;
mod stated;
mod syntax;

use std::sync::Arc;

pub use files::FILE_OPTIONS;
pub(crate) use files::imported;
use foldhash::HashSet;
use itertools::Itertools;
pub(crate) use prompt::{patterns, question};
pub(crate) use syntax::editing::{
    continues, highlight, is_incomplete, starts_statement, without_stops,
};
pub(crate) use syntax::mentions::Mentions;
use tidelog_engine::RelationName;

use self::lower::{Lowering, Recursion};
use self::resolve::{Demands, NewRelations, Resolver};
use self::scope::Scope;
use crate::collins::Functions;
use crate::common::diagnostic::Diagnostics;
use crate::compile::Request;
use crate::{Compiled, Loader, Sources};

/// What a typed line needs to know of the program, beside its relations.
#[derive(Debug, Default)]
pub(crate) struct Environment {
    scope: Scope,
    demands: Demands,
    /// The relations that are not declared.
    pub inferred: HashSet<RelationName>,
}

/// Adds the Scallop units to `compiled`, whose relations they may read and extend.
pub(crate) fn compile(
    sources: &mut Sources,
    request: Request,
    loader: &mut dyn Loader,
    compiled: &mut Compiled,
    report: &mut Diagnostics,
) {
    // A missing item or definition would make each of its uses an error too, so stop at those.
    let (items, imports) = load::load(sources, request.units, &compiled.program, loader, report);
    if report.errors() > 0 {
        return;
    }
    let (mut scope, entities) = Scope::new(&items, sources.limits(), report);
    scope.foreign = compiled.collins.clone();
    if report.errors() > 0 {
        return;
    }
    let program = Arc::make_mut(&mut compiled.program);
    let mut resolver = Resolver::new(sources, &scope, program, NewRelations::Allowed, report);
    let statements = resolver.items(items, request.dropped);
    let types = resolver.finish();
    stated::check(&statements, &types, report);

    program.relations.extend(statements.relations);
    program.facts.extend(entities);
    program.files.extend(statements.files);
    let (demands, prefixes) = (statements.demands, Default::default());
    let mut lowering = Lowering {
        scope: &scope,
        types: &types,
        demands: &demands,
        report,
        program,
        prefixes,
        recursion: Recursion::of(&statements.rules),
    };
    lowering.declare_variants();
    lowering.declare_demands();
    statements.facts.into_iter().for_each(|fact| lowering.fact(fact));
    statements.rules.iter().for_each(|rule| _ = lowering.rule(rule, ""));
    let queries = statements.queries.into_iter().sorted_by_key(|query| query.span);
    let queries = queries.unique_by(|it| (it.label.clone(), it.file.clone().map(|file| file.path)));
    let queries = queries.filter_map(|query| lowering.query(query, "query")).collect_vec();
    lowering.create_parsed_entities();
    program.queries.extend(queries);

    compiled.imports.extend(imports);
    compiled.dropped.extend(statements.dropped);
    compiled.rules.extend(statements.source_rules);
    compiled.scallop = Arc::new(Environment { scope, demands, inferred: statements.inferred });
}

/// The reserved words and the names of what is built in.
pub(crate) fn words() -> Vec<String> {
    use library::{aggregators, entities, functions, predicates};
    let functions =
        functions::Builtin::names().chain([entities::PARSE_ENTITY]).chain(Functions::CONSTRUCTORS);
    (syntax::editing::KEYWORDS.split_whitespace())
        .chain(scope::builtin_types().map(|ty| ty.name()))
        .chain(aggregators::AGGREGATORS.iter().map(|aggregator| aggregator.name))
        .chain(predicates::PREDICATES.iter().map(|predicate| predicate.name))
        .chain(["range", "float_eq"])
        .map(str::to_owned)
        .chain(functions.map(|name| format!("${name}")))
        .unique()
        .collect()
}
