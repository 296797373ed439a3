//! What people expect of a shell: plain words for commands, help, `-c`, and a saved session by its name.

use tidelog::Language;

use crate::harness::{Folder, GRAPH, Ran};

fn folder() -> Folder {
    Folder::with(&[("graph.scl", GRAPH), ("edges.csv", "from,to\n3,4\n")])
}

fn run_lines(folder: &Folder, arguments: &str, lines: &[&str]) -> Ran {
    let mut command = folder.command(arguments);
    lines.iter().for_each(|line| _ = command.args(["-c", line]));
    command.output().unwrap().into()
}

#[test]
fn plain_words_are_commands_unless_a_relation_has_them() {
    let folder = folder();
    let out = |script| folder.script("graph.scl", script).out;
    assert_eq!(
        [out("help"), out(".help"), out("help why")],
        [out(":help"), out(":help"), out(":help why")]
    );
    assert_eq!(out("rel a(1)\n.tables"), out("rel a(1)\n:relations"));
    for word in ["exit", "quit", "exit;", "quit.", ".quit"] {
        folder.script("graph.scl", &format!("{word}\nedge")).check(0, "", &[]);
    }
    folder.script("", "rel exit(1)\nrel help(2)\nexit\nhelp.").check(
        0,
        "exit: {(1)}\nhelp: {(2)}\n",
        &[],
    );
}

#[test]
fn the_example_of_each_command_works() {
    let folder = folder();
    let list = folder.script("", ":help").out;
    let names =
        Vec::from_iter(list.lines().filter_map(|it| it.strip_prefix(':')?.split(' ').next()));
    assert!(names.len() > 25);
    // These need an editor, a terminal and a Collins module.
    for name in names
        .into_iter()
        .chain(["aggregates", "functions"])
        .filter(|it| !["edit", "more", "send"].contains(it))
    {
        let page = folder.script("", &format!(":help {name}")).out;
        let (_, example) = page.split_once("Example:\n").unwrap();
        let lines = Vec::from_iter(example.lines().map(str::trim));
        let ran = run_lines(&folder, "graph.scl", &lines);
        assert_eq!(ran.status, Some(0), "{example}{}", ran.err);
    }
}

#[test]
fn help_lists_every_function_and_aggregator() {
    let pages = folder().script("", ":help functions\n:help aggregates").out;
    let words = Vec::from_iter(pages.split(|it: char| !it.is_alphanumeric() && !"_$".contains(it)));
    let built_in = Language::Scallop.words().into_iter().skip_while(|it| it != "count");
    let built_in = Vec::from_iter(built_in.filter(|it| !it.contains('.')));
    assert!(built_in.len() > 50);
    assert_eq!(built_in.iter().find(|it| !words.contains(&it.as_str())), None);
}

#[test]
fn given_lines_run_in_order_after_the_files() {
    let folder = folder();
    run_lines(&folder, "graph.scl", &["-edge(1, 2)", "+edge(3, 4)\n:size edge", "path(2, x)"])
        .check(0, "edge\t2\npath(2, x): {(2, 3), (2, 4)}\n", &[]);
    run_lines(&folder, "graph.scl --format csv", &["pth", "edge"]).check(
        1,
        "1,2\n2,3\n",
        &["unknown relation"],
    );
    folder.script("graph.scl -c edge", "path").check(0, "edge: {(1, 2), (2, 3)}\n", &[]);
}

#[test]
fn a_saved_session_opens_by_its_name() {
    let folder = folder();
    run_lines(&folder, "graph.scl", &["+edge(3, 4)", ":save work.tidelog"]).check(0, "", &[]);
    folder.write("more.scl", "rel far(a) = path(a, 4)");
    folder.script("work.tidelog more.scl", ":undo\nfar").check(
        1,
        "far: {(1), (2), (3)}\n",
        &["no step to undo"],
    );
    folder.run("other.tidelog").check(1, "", &["cannot open other.tidelog"]);
    folder.run("work.tidelog work.tidelog").check(2, "", &["only one saved session"]);
}

#[test]
fn lists_have_headings_in_a_script_if_they_are_asked_for() {
    let first_line = |arguments, script| {
        folder().script(arguments, script).out.lines().next().unwrap().to_owned()
    };
    assert_eq!(first_line("graph.scl", ":profile --headings"), "time\tmemory\tderived\t#\trule");
    assert_eq!(first_line("graph.scl --headings", ":relations"), "relation\trows");
    assert!(first_line("graph.scl", ":profile").contains("\trel path("));
}
