use tidelog_engine::{Detail, Options, evaluate, into_datasets};

use crate::{Compiled, Edit, FileLoader, Language, Source, Sources, compile};

fn rows(Compiled { program, .. }: &Compiled, relation: &str) -> Vec<String> {
    let (facts, wanted) =
        (into_datasets(program.written_facts()), [(relation.into(), Detail::Rows)]);
    let found = evaluate(program, facts, &wanted, &Options::default()).unwrap();
    let spell = |row: Vec<_>| row.iter().map(tidelog_engine::Value::plain_text).collect();
    found.rows[&wanted[0].0].rows().map(spell).collect()
}

#[test]
fn it_is_found_by_its_name_and_runs_beside_another_language() {
    assert_eq!(Language::named("tiny"), Some(Language::Tiny));
    assert_eq!(Language::of_path("roads.tiny".as_ref()), Some(Language::Tiny));

    let sources = &mut Sources::default();
    let units = [
        sources.add(Source::named("rules", Language::Scallop, "rel cyclic(x) = reaches(x, x)")),
        sources.add(Source::named("roads", Language::Tiny, "a -> b  b -> c")),
    ];
    let first = compile(sources, &units, &[], &mut FileLoader).unwrap();
    assert_eq!(rows(&first, "reaches"), ["ab", "ac", "bc"]);
    assert!(rows(&first, "cyclic").is_empty());

    let line = sources.add(Source::named("line", Language::Tiny, "c -> b"));
    let second = first.edit(sources, Edit::Add(&[line]), &mut FileLoader).unwrap();
    assert_eq!(rows(&second, "cyclic"), ["b", "c"]);
    assert!(second.program.difference(&first.program).rules().is_empty());

    let query = sources.add(Source::named("query", Language::Tiny, r#"reaches("a", x)"#));
    assert_eq!(second.question(sources, sources.span(query)).unwrap().relation, "reaches".into());
}

#[test]
fn its_errors_are_placed_and_worded_as_any_other() {
    let sources = &mut Sources::default();
    let unit = sources.add(Source::named("roads", Language::Tiny, "a -> b\nb c"));
    let errors = compile(sources, &[unit], &[], &mut FileLoader).unwrap_err();
    assert_eq!(errors[0].message, "expected `->`, found `c`");
    assert_eq!(sources.location(errors[0].span().unwrap()).unwrap().to_string(), "roads:2:3");
}

#[test]
fn the_guide_shows_this_very_code() {
    let guide = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/adding-a-language.md");
    let guide = std::fs::read_to_string(guide).unwrap();
    let code = [include_str!("mod.rs"), include_str!("../lib.rs")].concat();
    let blocks = guide.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next());
    let blocks: Vec<&str> = blocks.collect();
    assert!(blocks.len() >= 4);
    assert_eq!(blocks.iter().find(|block| !code.contains(*block)), None);
}
