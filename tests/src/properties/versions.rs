//! Versions of a program: their difference, their indexes, and the check that looks only at what changed.

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::*;

const RELATIONS: usize = 12;

fn relation(random: &mut Rng) -> RelationName {
    RelationName::new(&format!("r{}", random.usize(..RELATIONS)))
}

fn declaration(ty: Type) -> Relation {
    Relation { columns: vec![ty.into()], visibility: Visibility::Shown, span: Span::default() }
}

/// `a(x) = b(x)`, perhaps with `not c(x)`. Its span tells it from all others.
fn rule(random: &mut Rng) -> Rule {
    let span = Span { start: random.u32(..), ..Span::default() };
    let mut atom = || Atom { relation: relation(random), args: vec![Term::Var(Var(0))] };
    let (head, mut body) = (atom(), vec![LiteralKind::Atom(atom()), LiteralKind::Not(atom())]);
    body.truncate(if random.u8(..3) == 0 { 2 } else { 1 });
    Rule {
        head: Head { relation: head.relation, args: vec![Var(0).into()] },
        body: body.into_iter().map(|kind| Literal { kind, span }).collect(),
        variables: vec![Variable { name: "x".into(), ty: Type::I32 }],
        span,
    }
}

fn edit(random: &mut Rng, program: &mut Program, places: u64) {
    let place = Place { section: 0, number: random.u64(..places) };
    match random.u8(..12) {
        0 => _ = program.relations.remove(&relation(random)),
        1 => _ = program.relations.insert(relation(random), declaration(Type::String)),
        2 => {
            let row = vec![if random.bool() { 1.into() } else { "one".into() }];
            program
                .facts
                .set(place, vec![Fact { relation: relation(random), row, span: Span::default() }]);
        }
        3 => program.rules.push(rule(random)),
        4 => program.rules.retain(|_| random.u8(..20) > 0),
        _ => program.rules.set(place, (0..random.u8(..3)).map(|_| rule(random)).collect()),
    }
}

fn declared() -> Program {
    let mut program = Program::default();
    let names = (0..RELATIONS).map(|number| RelationName::new(&format!("r{number}")));
    program.relations.extend(names.map(|name| (name, declaration(Type::I32))));
    program
}

#[test]
fn the_difference_and_the_indexes_agree_with_a_scan() {
    for seed in crate::seeds(10) {
        let (random, mut versions) = (&mut Rng::with_seed(seed), vec![declared()]);
        for _ in 0..100 {
            let mut newer = versions[versions.len() - 1].clone();
            (0..random.u8(1..12)).for_each(|_| edit(random, &mut newer, 1000));
            let older = random.choice(&versions).unwrap();

            let spans =
                |rules: Vec<&Rule>| rules.into_iter().map(|it| it.span).sorted().collect_vec();
            let ListDifference { removed, added } = newer.difference(older).rules();
            assert_eq!(
                spans(older.rules.iter().chain(added).collect()),
                spans(newer.rules.iter().chain(removed).collect()),
                "TIDELOG_SEED={seed}"
            );
            let names = older.relations.keys().merge(newer.relations.keys()).dedup().copied();
            let changed = names.filter(|it| older.relations.get(it) != newer.relations.get(it));
            assert!(changed.eq(newer.difference(older).relations().map(|it| it.name)));

            let name = relation(random);
            for Program { rules, .. } in [older, &newer] {
                assert!(rules.of(name).eq(rules.iter().filter(|it| it.head.relation == name)));
                assert!(
                    rules.reading(name).eq(rules.iter().filter(|it| it.reads().contains(&name)))
                );
            }
            versions.push(newer);
        }
    }
}

#[test]
fn one_edit_of_a_large_program_is_a_difference_of_one() {
    let (random, mut older) = (&mut Rng::with_seed(1), declared());
    older.rules.extend((0..5000).map(|_| rule(random)));
    let (mut newer, added) = (older.clone(), rule(random));
    newer.rules.push(added.clone());
    let difference = newer.difference(&older).rules();
    assert_eq!((difference.added, difference.removed), (vec![&added], vec![]));
    assert!(newer.rules.len_unshared_with(&older.rules) <= 64);
}

#[test]
fn checking_an_edit_gives_the_verdict_of_checking_the_whole() {
    let (mut passed, mut unstratifiable) = (0, 0);
    for seed in crate::seeds(30) {
        let (random, mut running) = (&mut Rng::with_seed(seed), declared());
        for _ in 0..100 {
            let mut edited = running.clone();
            (0..random.u8(1..3)).for_each(|_| edit(random, &mut edited, 12));
            let mut unrelated = Program::default();
            unrelated.replace_parts(&[(&Program::default(), &edited)]);

            let verdict = check(&edited);
            assert_eq!(verdict, check(&unrelated), "TIDELOG_SEED={seed}\n{edited}");
            match verdict {
                Ok(()) => (running, passed) = (edited, passed + 1),
                Err(errors) => {
                    unstratifiable +=
                        usize::from(matches!(errors[0], Error::Unstratifiable { .. }));
                }
            }
        }
    }
    assert!(passed > 0 && unstratifiable > 0, "{passed} passed, {unstratifiable} had a cycle");
}
