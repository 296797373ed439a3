//! The passes from a list of items to a translation.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{Column, Span, Text, Visibility};

use super::kinds::{self, Kinds};
use super::lower::best::Best;
use super::lower::{Counters, Features, Layouts, Lowering, lay_out, only_compares_ordinals};
use super::normal::{Inlines, Normaliser, Rule};
use super::preprocess::Definitions;
use super::schema::Schema;
use super::strata::Strata;
use super::syntax::ast::{
    Aggregator, Clause, Directive, DirectiveKind, Expr, ExprKind, Item, Operator,
};
use super::types::Kind;
use super::{components, io, read, wording};
use crate::common::builder::ProgramBuilder;
use crate::common::context::Context;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::translation::Translation;
use crate::{Diagnostic, Limits};

/// What a line at the prompt needs to know of the program.
pub struct Memory {
    pub schema: Schema,
    pub layouts: Layouts,
    pub compares_ordinals: bool,
    pub macros: Definitions,
}

pub fn translate(context: &mut Context<'_>) -> Option<Translation> {
    let (units, mut translation, limits) =
        (context.own_units(), context.translation(), context.sources.limits());
    let errors = context.report.errors();
    let (items, preprocessor) = read::read(&units, &mut translation.rules, context)?;
    let (word_size, functors) =
        (preprocessor.dialect.word_size, context.sources.functors().clone());
    let report = &mut *context.report;
    let is_sound = |report: &Diagnostics| (report.errors() == errors).then_some(());
    let items = is_sound(report).map(|()| components::instantiate(items, limits, report))?;
    let schema = is_sound(report).and_then(|()| Schema::of(&items, word_size, functors, report))?;
    let directives = items
        .iter()
        .filter_map(|it| if let Item::Directive(it) = it { Some(it) } else { None })
        .collect_vec();
    directives.iter().for_each(|it| _ = report.attempt(|| schema.relation(it.relation)));
    let (rules, virtual_relations) = checked_rules(&items, &schema, limits, report);
    let strata =
        is_sound(report).map(|()| Strata::of(rules.iter().map(|it| &it.0), &schema, report))?;
    let shown = directives
        .iter()
        .filter(|it| matches!(it.kind, DirectiveKind::Output | DirectiveKind::PrintSize));
    let needed = strata.needed_by(shown.map(|it| it.relation.text));
    let mut left_out = strata.depending_on(unsupported(&rules, &schema, &needed, report));
    left_out.extend(virtual_relations);
    let features = features(&items, &rules, &schema, &strata, report);
    is_sound(report)?;

    let compares_ordinals = rules.iter().all(|(rule, kinds)| only_compares_ordinals(rule, kinds));
    let mut lowering = Lowering::new(
        ProgramBuilder::new(context.sources, &mut translation),
        &schema,
        compares_ordinals,
    );
    let written = directives.iter().filter(|it| it.kind == DirectiveKind::Output);
    let written: HashSet<Text> = written.map(|it| it.relation.text).collect();
    let derived = rules.iter().filter(|it| it.0.text.is_some());
    let derived: HashSet<Text> = derived.map(|it| it.0.head.relation.text).collect();
    for relation in schema.relations.values().filter(|it| !left_out.contains(&it.name.text)) {
        let column = |&(name, kind): &(Text, Kind)| Column {
            name: Some(name.to_string()),
            ty: schema.types.column(kind),
        };
        let (name, span, columns) = (
            relation.name.text.as_str().into(),
            relation.name.span,
            relation.columns.iter().map(column).collect_vec(),
        );
        let (text, is_equivalence) = (relation.name.text, relation.qualifiers.is_equivalence);
        // Programs rely on what no output needs being left alone. Rules do not need the pairs of an equivalence.
        let waits = is_equivalence || derived.contains(&text) && !needed.contains(&text);
        let visibility = if waits && !written.contains(&text) {
            Visibility::OnRequest
        } else {
            Visibility::Hidden
        };
        match context.declared.get(name) {
            None => lowering.out.declare(name, columns, visibility, span),
            Some(other) if other.types().eq(columns.iter().map(|it| it.ty)) => {}
            Some(other) => {
                let error =
                    Diagnostic::error(format!("`{name}` has other types in another language"))
                        .at(span);
                report.add(
                    error
                        .label(other.span, format!("its columns are {}", other.types().join(", "))),
                );
            }
        }
    }
    let (layouts, mut counters) =
        (lay_out(&mut lowering, &strata, &features, &left_out), Counters::default());
    // `autoinc` numbers the rules in this order, and what nobody needs must leave no gap.
    let place = |(rule, _): &&(Rule, Kinds)| {
        (!needed.contains(&rule.head.relation.text), strata.number(rule.head.relation.text))
    };
    for (rule, kinds) in rules.iter().sorted_by_cached_key(place) {
        let name = rule.head.relation.text;
        if !(left_out.contains(&name) || rule.is_subsumption && features.best.contains_key(&name)) {
            let outcome = lowering.rule((rule, kinds), &layouts, &strata, &mut counters, report);
            report.ok(outcome);
        }
    }
    drop(lowering);
    let pragmas: HashMap<_, _> = items
        .iter()
        .filter_map(|it| {
            if let Item::Pragma { key, value } = it {
                Some((key.as_str(), value.as_str()))
            } else {
                None
            }
        })
        .collect();
    let files = io::Files {
        schema: &schema,
        layouts: &layouts,
        needed: &needed,
        pragmas: &pragmas,
        sources: context.sources,
    };
    for directive in directives.into_iter().filter(|it| !left_out.contains(&it.relation.text)) {
        report.ok(files.add(directive, &mut translation));
    }
    let offers = wording::offers(&translation.program, &schema, &features, &layouts);
    let annotations = translation.annotations_mut();
    annotations.offers = offers;
    annotations
        .stated_in
        .extend(layouts.iter().filter_map(|(name, it)| Some((name.as_str().into(), it.stated?))));
    annotations.output_folder = pragmas.get("output-dir").map(Into::into);
    let macros = Definitions::of(&preprocessor);
    translation.memory = Some(Arc::new(Memory { schema, layouts, compares_ordinals, macros }));
    is_sound(report).map(|()| translation)
}

fn clauses(items: &[Item]) -> impl Iterator<Item = &Clause> {
    items.iter().filter_map(|it| if let Item::Clause(clause) = it { Some(clause) } else { None })
}

/// The rules in normal form with their kinds, and the `inline` relations that exist only where they are used.
fn checked_rules(
    items: &[Item],
    schema: &Schema,
    limits: Limits,
    report: &mut Diagnostics,
) -> (Vec<(Rule, Kinds)>, HashSet<Text>) {
    let (inlines, mut rules, mut virtual_relations) =
        (Inlines::of(items, schema), Vec::new(), HashSet::default());
    for (clause, head) in
        clauses(items).flat_map(|clause| clause.heads.iter().map(move |head| (clause, head)))
    {
        report.attempt(|| {
            if inlines.needs_callers(head.relation, schema, limits)? {
                virtual_relations.insert(head.relation.text);
                return Ok(());
            }
            for mut rule in
                Normaliser::new(schema, &inlines, limits, clause.span).rules(clause, head)?
            {
                let kinds = kinds::infer(Some(&mut rule.head), &mut rule.body, schema)?;
                rules.push((rule, kinds));
            }
            Ok(())
        });
    }
    (rules, virtual_relations)
}

const FOREIGN_FUNCTOR: &str = "a functor that is written in C++";

/// The feature of `rule` that cannot be evaluated, if it has one.
pub fn unsupported_in(rule: &Rule, schema: &Schema) -> Option<(&'static str, Span)> {
    let mut found = Vec::new();
    let mut look = |expr: &Expr| match expr.kind {
        ExprKind::External(name, _) if !schema.supplied.has(name.text.as_str()) => {
            found.push((FOREIGN_FUNCTOR, expr.span))
        }
        ExprKind::Apply(Operator::RoundNumber, _) => {
            found.push(("`recursive_iteration_cnt()`", expr.span))
        }
        _ => {}
    };
    rule.head.args.iter().for_each(|it| it.walk(&mut look));
    rule.body.iter().for_each(|it| it.walk_exprs(&mut look));
    for unit in &rule.body {
        unit.walk(false, &mut |unit, _| {
            let external = unit.grouping().filter(|it| it.aggregator == Aggregator::External);
            found
                .extend(external.map(|it| ("an aggregate that is written in C++", it.result.span)));
        });
    }
    found.first().copied()
}

pub fn refusal((feature, span): (&str, Span)) -> Diagnostic {
    let error = Diagnostic::error(format!("{feature} cannot be evaluated by tidelog")).at(span);
    match feature {
        FOREIGN_FUNCTOR => {
            error.help("a Rust program that embeds tidelog can register a function under its name")
        }
        _ => error,
    }
}

/// The relations that have a feature which cannot be evaluated. That is an error only if they are `needed`.
fn unsupported(
    rules: &[(Rule, Kinds)],
    schema: &Schema,
    needed: &HashSet<Text>,
    report: &mut Diagnostics,
) -> Vec<Text> {
    let in_rules = rules
        .iter()
        .filter_map(|(rule, _)| Some((rule.head.relation.text, unsupported_in(rule, schema)?)));
    let declared = schema.relations.values().filter_map(|it| Some((it.name.text, it.unsupported?)));
    let tell = |(name, feature): (Text, (&str, Span))| {
        let error = refusal(feature);
        let warning = || {
            Diagnostic::warning(&error.message).at(feature.1).note(format!(
                "no output needs `{name}`, so it is left out with all that depends on it"
            ))
        };
        report.add(if needed.contains(&name) { error.clone() } else { warning() });
        name
    };
    in_rules.chain(declared).map(tell).collect()
}

fn features(
    items: &[Item],
    rules: &[(Rule, Kinds)],
    schema: &Schema,
    strata: &Strata,
    report: &mut Diagnostics,
) -> Features {
    let mut features = Features::default();
    for item in items {
        if let Item::Directive(
            directive @ Directive { kind: DirectiveKind::LimitSize, relation, .. },
        ) = item
        {
            features
                .size_limits
                .extend(report.ok(size_limit(directive)).map(|limit| (relation.text, limit)));
        }
    }
    let subsumptions = clauses(items)
        .filter(|it| it.dominator.is_some())
        .filter_map(|it| Some((it.heads.first()?.relation.text, it)));
    let by_head = rules
        .iter()
        .map(|it| &it.0)
        .filter(|it| it.text.is_some() && !it.is_subsumption)
        .into_group_map_by(|it| it.head.relation.text);
    for (name, subsumptions) in subsumptions.into_group_map() {
        let relation = &schema.relations[&name];
        let suits_recursion = |best: &Best| {
            // `+` on symbols does not keep their order.
            let is_plain = best.others.is_empty() && relation.columns[best.value].1.is_numeric();
            let is_alone = strata.members[strata.number(name)].len() == 1
                && !features.size_limits.contains_key(&name);
            is_plain
                && is_alone
                && by_head.get(&name).into_iter().flatten().all(|rule| best.is_kept_by(rule))
        };
        let best = subsumptions.into_iter().exactly_one().ok().and_then(Best::of);
        match best.filter(|it| {
            relation.keys.is_empty() && (!strata.is_recursive(name) || suits_recursion(it))
        }) {
            Some(best) => _ = features.best.insert(name, best),
            None => _ = features.subsumed.insert(name),
        }
    }
    features
}

fn size_limit(directive: &Directive) -> Checked<usize> {
    let limit = directive.option("n").and_then(|it| it.parse().ok());
    limit.ok_or_else(|| {
        Diagnostic::error("`.limitsize` needs a number of rows, as in `(n = 100)`")
            .at(directive.span)
            .into()
    })
}
