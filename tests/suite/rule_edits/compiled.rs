//! After any edits, a compiled program is the very one that a fresh compilation gives: the same
//! relations, rules and facts in the same order and at the same spans, and the same errors and warnings.

use std::io;
use std::path::Path;

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::SourceId;
use tidelog_frontends::{
    Compiled, Diagnostic, Edit, Language, Loader, RuleId, Source, Sources, compile,
};

use super::lines::{FILES, Lines};

/// The program starts with this many facts that nothing reads. An edit that compiles fewer items than
/// these has not been compiled afresh.
const BALLAST: usize = 40;

#[derive(Clone)]
struct Version {
    units: Vec<SourceId>,
    dropped: Vec<RuleId>,
    compiled: Compiled,
}

struct Files;

impl Loader for Files {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        self.read_if_present(path)?.ok_or(io::ErrorKind::NotFound.into())
    }

    fn read_if_present(&mut self, path: &Path) -> io::Result<Option<String>> {
        Ok(FILES.iter().find(|(name, _)| path == Path::new(name)).map(|(_, text)| text.to_string()))
    }
}

/// All that a caller can see of a compilation, as lines.
fn appearance(result: &Result<Compiled, Vec<Diagnostic>>) -> Vec<String> {
    fn lines<T: std::fmt::Debug>(items: impl IntoIterator<Item = T>) -> Vec<String> {
        items.into_iter().map(|item| format!("{item:?}")).collect()
    }
    let compiled = match result {
        Ok(compiled) => compiled,
        Err(errors) => return lines(errors),
    };
    let program = &compiled.program;
    let inferred = program.relations.keys().filter(|&&name| compiled.has_inferred_types(name));
    let parts = [
        lines(&program.relations),
        lines(&program.rules),
        lines(&program.facts),
        lines(&program.files),
        lines(&program.queries),
        lines([&compiled.imports]),
        lines(inferred),
        lines(compiled.rules()),
        lines(compiled.dropped()),
        lines(&compiled.warnings),
        lines(&compiled.misreadings),
        lines(&compiled.annotations.statements),
    ];
    parts.concat()
}

#[test]
fn any_edits_give_what_a_fresh_compilation_gives() {
    let (mut accepted, mut refused, mut incremental) = (0, 0, 0);
    for seed in tidelog_tests::seeds(60) {
        let (mut random, mut lines) = (Rng::with_seed(seed), Lines::new(seed, true));
        let (sources, mut log) = (&mut Sources::default(), Vec::new());
        let ballast = format!("rel ballast = {{{}}}", (0..BALLAST).join(", "));
        let units = vec![sources.add(Source::named("start", Language::Scallop, ballast))];
        let compiled = compile(sources, &units, &[], &mut Files).unwrap();
        let mut history = vec![Version { units, dropped: Vec::new(), compiled }];
        for _ in 0..40 {
            let Version { mut units, mut dropped, compiled } = history[history.len() - 1].clone();
            let (rules, added) = (compiled.rules().collect_vec(), &mut [SourceId::default()]);
            let edit = match random.u8(..12) {
                0 if history.len() > 1 => {
                    log.push(":undo".to_owned());
                    history.pop();
                    continue;
                }
                1..=3 if !rules.is_empty() => {
                    let position = random.usize(..rules.len());
                    log.push(format!(":drop {}", sources.text(rules[position].span)));
                    dropped.push(rules[position].id);
                    Edit::Drop(position)
                }
                // A prompt only ever extends its last text, but any other must work as well.
                4 | 5 if units.len() > 1 => {
                    let last = sources.get(units.pop().unwrap()).unwrap();
                    let (language, text) = match random.bool() {
                        true => {
                            (last.language(), format!("{}\n{}", last.text(), lines.continuation()))
                        }
                        false => lines.statement(),
                    };
                    log.push(format!("in place of the last: {text}"));
                    units.push(sources.add(Source::named("line", language, text)));
                    Edit::ReplaceLast(units[units.len() - 1])
                }
                _ => {
                    let (language, text) = lines.statement();
                    log.push(text.clone());
                    added[0] = sources.add(Source::named("line", language, text));
                    units.push(added[0]);
                    Edit::Add(added)
                }
            };
            let edited = compiled.edit(sources, edit, &mut Files);
            let (found, expected) =
                (appearance(&edited), appearance(&compile(sources, &units, &dropped, &mut Files)));
            let difference = found
                .iter()
                .zip_longest(&expected)
                .find(|it| it.as_ref().both().is_none_or(|(a, b)| a != b));
            assert!(
                difference.is_none(),
                "TIDELOG_SEED={seed}\n{}\n{difference:#?}",
                log.join("\n")
            );
            let Ok(compiled) = edited else {
                refused += 1;
                log.pop();
                continue;
            };
            accepted += 1;
            incremental += usize::from(compiled.items_compiled < BALLAST);
            dropped.retain(|id| compiled.dropped().contains(id));
            history.push(Version { units, dropped, compiled });
        }
    }
    let counts =
        format!("{accepted} accepted, {incremental} of them incremental, {refused} refused");
    assert!(refused > 0 && accepted > refused && incremental > accepted * 2 / 3, "{counts}");
}
