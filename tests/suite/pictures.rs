//! `:draw`, and the library's pictures.

use itertools::Itertools;
use tidelog::{Language, Program, Session};
use tidelog_tests::seeds;

use crate::harness::{Folder, GRAPH, workers};

/// What `:draw` writes of `what` as DOT, with each arrow spelled by the first lines of its boxes.
fn arrows(program: &str, what: &str) -> Vec<String> {
    let folder = Folder::with(&[("p.scl", program)]);
    folder.script("p.scl", &format!(":draw p.dot {what}")).check(0, "", &[]);
    let dot = folder.read("p.dot");
    let label = |node: &str| {
        let (_, rest) = dot.split_once(&format!("\n  {node} [label=\"")).unwrap();
        rest.split("\", fill").next().unwrap().split("\\n").next().unwrap().to_owned()
    };
    let arrow = |line: &str| match line.trim_end_matches(';').split_whitespace().collect_vec()[..] {
        [from, "->", to, ref rest @ ..] => {
            Some(format!("{} -> {}{}", label(from), label(to), rest.concat()))
        }
        _ => None,
    };
    dot.lines().filter_map(arrow).sorted().collect()
}

fn attribute(tag: &str, name: &str) -> f64 {
    tag.split_once(&format!(" {name}=\"")).unwrap().1.split('"').next().unwrap().parse().unwrap()
}

#[test]
fn a_proof_has_one_box_for_each_row() {
    let program = "a(1).\nb(X) :- a(X).\nc(X) :- b(X), a(X).\nd(X) :- b(X), c(X).";
    assert_eq!(
        arrows(program, ":why d(1)"),
        ["a(1) -> b(1)", "a(1) -> c(1)", "b(1) -> c(1)", "b(1) -> d(1)", "c(1) -> d(1)"]
    );
    assert_eq!(arrows(program, ":why d(1) --depth 1"), ["b(1) -> d(1)", "c(1) -> d(1)"]);
}

#[test]
fn a_query_is_a_graph_whose_third_column_labels_it() {
    assert_eq!(arrows(GRAPH, "path(1, x)"), ["1 -> 2", "1 -> 3"]);
    assert_eq!(
        arrows(GRAPH, "?- edge(A, B), C = A + B order by C desc limit 1."),
        ["2 -> 3[label=\"5\"]"]
    );
}

#[test]
fn a_plan_leads_from_each_scan_to_its_relation() {
    let found = arrows(GRAPH, ":plan path");
    assert!(found.iter().any(|it| it.starts_with("scan edge(a, b) -> ")), "{found:?}");
    assert!(
        found.iter().any(|it| it.starts_with("join edge(b, c)") && it.ends_with("-> yield (a, c)")),
        "{found:?}"
    );
    assert!(found.contains(&"yield (a, c) -> path".to_owned()), "{found:?}");
}

#[test]
fn dependencies_come_with_strata_and_sizes() {
    let program = format!(
        "{GRAPH}rel far(a, c) = path(a, c) and not edge(a, c)\nrel total = count(a: far(a, _))"
    );
    let of_far =
        ["edge -> far[label=\"not\",style=dashed]", "edge -> path", "path -> far", "path -> path"];
    assert_eq!(arrows(&program, ":relations far"), of_far);
    assert!(
        arrows(&program, ":relations")
            .contains(&"far -> total[label=\"aggregate\",style=dashed]".to_owned())
    );
    let (session, _) =
        Session::start(&Program::from_text(Language::Scallop, &program).unwrap(), &workers(1))
            .unwrap();
    let svg = session.dependency_picture(None).unwrap().svg();
    for remark in
        ["facts, 2 rows", "stratum 1, recursive, 3 rows", "stratum 2, 1 row", "stratum 3, 1 row"]
    {
        assert!(svg.contains(&format!(">{remark}<")), "{svg}");
    }
}

#[test]
fn text_stays_text() {
    let folder = Folder::with(&[
        ("p.scl", "@file(\"e.tsv\") type e(String, String)"),
        ("e.tsv", "</text><script>&amp;\ta\"]; x [\\N\u{1b}\u{ffff}\n"),
    ]);
    folder.script("p.scl", ":draw e.svg e\n:draw e.dot e").check(0, "", &[]);
    let (svg, dot) = (folder.read("e.svg"), folder.read("e.dot"));
    assert!(
        svg.contains(">&lt;/text&gt;&lt;script&gt;&amp;amp;<")
            && svg.contains(r#">a"]; x [\N\u{1b}\u{ffff}<"#),
        "{svg}"
    );
    assert!(
        dot.contains(r#""</text><script>&amp;amp;""#)
            && dot.contains(r#""a\"]; x [\\N\\u{1b}\\u{ffff}""#),
        "{dot}"
    );
}

#[test]
fn a_large_graph_is_cut_and_says_so() {
    let folder = Folder::with(&[("p.scl", "rel e(x / 2, x) = x in 2..5002")]);
    let said = "cut to stay readable: 59 of 5000 rows are shown";
    folder.script("p.scl", ":draw e.svg e\n:draw e.dot e").check(0, "", &[said, said]);
    assert!(folder.read("e.svg").contains(said) && folder.read("e.dot").contains(said));
}

#[test]
fn what_cannot_be_drawn_writes_nothing() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    let script = ":draw a.png edge\n:draw a.svg ?- edge(a, _)\n:draw a.svg :why path(3, 1)\n:draw a.svg :undo\n:save s.svg\n:draw s.svg edge";
    folder.script("g.scl", script).check(
        1,
        "",
        &[
            ".svg or .dot",
            "two columns",
            "does not hold",
            "usage: :draw",
            "it holds a saved session",
        ],
    );
    assert_eq!(folder.names(), ["g.scl", "s.svg"]);
    folder.script("g.scl", ":save s.svg\n:draw s.svg edge --overwrite").check(0, "", &[]);
    assert!(folder.read("s.svg").starts_with("<svg"));
}

#[test]
fn the_boxes_of_any_graph_lie_apart() {
    let program = Program::from_text(Language::Scallop, "type e(u32, u32)").unwrap();
    let (mut session, _) = Session::start(&program, &workers(1)).unwrap();
    for seed in seeds(40) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (nodes, edges) = (rng.u32(1..14), rng.usize(..30));
        let refill = |edit: &mut tidelog::Transaction<'_>| {
            edit.retract_matching("e(_, _)")?;
            (0..edges).try_for_each(|_| {
                edit.insert("e", &[rng.u32(..nodes).into(), rng.u32(..nodes).into()])
            })
        };
        session.edit(refill).unwrap();
        let rows = session.rows("e").unwrap();
        let svg = rows.picture().unwrap().svg();
        let frame = |tag| ["x", "y", "width", "height"].map(|name| attribute(tag, name));
        let boxes = svg.lines().filter(|it| it.starts_with("<rect x")).map(frame).collect_vec();
        let is_apart = |[a, b]: [&[f64; 4]; 2]| {
            (0..2).any(|axis| a[axis] + a[axis + 2] < b[axis] || b[axis] + b[axis + 2] < a[axis])
        };
        assert_eq!(boxes.len(), rows.iter().flatten().unique().count(), "TIDELOG_SEED={seed}");
        assert_eq!(svg.matches("marker-end").count(), rows.len(), "TIDELOG_SEED={seed}");
        assert!(
            boxes.iter().array_combinations().all(is_apart) && !svg.contains("NaN"),
            "TIDELOG_SEED={seed}"
        );
    }
}
