//! No text makes the frontend panic, or gives a program that the engine finds invalid.

use fastrand::Rng;
use itertools::Itertools;
use tidelog_frontends::{Language, Source};
use tidelog_tests::seeds;

use super::behaviour::{CASE_FILES, cases};
use super::compile;

const ODD_PIECES: &[&str] =
    &["é", "\"", "'", "/*", "\\", "_", "(", ")", "\0", "\n", "?-", "::", "%", ".", "99999999999"];

/// Replacing a token by another of its kind mostly keeps the syntax, and so reaches the later stages.
fn mutate(text: &str, rng: &mut Rng) -> String {
    let tokens = Language::Scallop.tokens(text);
    let (Some(target), Some(any)) = (rng.choice(&tokens), rng.choice(&tokens)) else {
        return text.into();
    };
    let alike = tokens.iter().filter(|token| token.kind == target.kind).collect_vec();
    let replacement = match rng.u8(..10) {
        0 => "",
        1 => rng.choice(ODD_PIECES).unwrap(),
        2 => &text[any.range.start..(any.range.end.max(target.range.end))],
        _ => &text[rng.choice(alike).unwrap().range.clone()],
    };
    format!("{}{replacement}{}", &text[..target.range.start], &text[target.range.end..])
}

#[test]
fn mutated_programs_are_compiled_or_refused() {
    let originals = CASE_FILES.into_iter().flat_map(cases).map(|case| case.program).collect_vec();
    let mut accepted = 0;
    for seed in seeds(4000) {
        let rng = &mut Rng::with_seed(seed);
        let original = rng.choice(&originals).unwrap().clone();
        let text = (0..rng.usize(1..4)).fold(original, |text, _| mutate(&text, rng));
        let (first, rest) = text.split_once('\n').unwrap_or_default();
        let language = Language::Scallop;
        let _ = (
            language.is_incomplete(&text),
            language.starts_statement(&text),
            language.without_stops(&text),
        );
        let _ = (language.continues(first, rest), language.interrupts(first, rest));
        let (mut sources, compiled) = compile(&text);
        let diagnostics = compiled.map_or_else(
            |errors| errors,
            |compiled| {
                accepted += 1;
                let line = text.lines().last().unwrap_or_default();
                let (head, body) =
                    line.trim_start_matches("rel ").split_once(" = ").unwrap_or((line, line));
                let typed = [head.to_owned(), format!("?- {body}")].map(|line| mutate(&line, rng));
                let errors = typed.map(|line| {
                    let id = sources.add(Source::named("<prompt>", Language::Scallop, line));
                    let span = sources.span(id);
                    [
                        compiled.patterns(&sources, span).err(),
                        compiled.question(&sources, span).err(),
                    ]
                });
                errors.into_iter().flatten().flatten().flatten().chain(compiled.warnings).collect()
            },
        );
        for diagnostic in diagnostics {
            let message = diagnostic.render(&sources, false);
            assert!(
                message.contains("-->") && !message.contains("invalid program"),
                "seed {seed}:\n{text}\n{message}"
            );
        }
    }
    assert!(accepted * 10 >= seeds(4000).count() - 1, "only {accepted} programs got to the end");
}
