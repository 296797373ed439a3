//! Soufflé's files and command line, and its programs at the prompt.

use crate::harness::Folder;

const PATHS: &str = "\
.decl edge(a: symbol, b: symbol)
.input edge
.decl path(a: symbol, b: symbol)
path(a, b) :- edge(a, b).
path(a, c) :- path(a, b), edge(b, c).
.output path
.printsize edge
";

fn paths() -> Folder {
    Folder::with(&[("paths.dl", PATHS), ("in/edge.facts", "# a\t\"b\"\r\n\"b\"\tc\tsurplus")])
}

#[test]
fn both_command_lines_write_the_same_files_from_literal_facts() {
    let folder = paths();
    for (command, out) in [
        ("run paths.dl -F in -D one", "one"),
        ("souffle -j2 -Fin -c paths.dl --output-dir=two", "two"),
    ] {
        folder.run(command).check(0, "edge\t2\n", &[]);
        assert_eq!(folder.read(&format!("{out}/path.csv")), "\"b\"\tc\n# a\t\"b\"\n# a\tc\n");
    }
    folder.run("run paths.dl -F in --format sizes").check(0, "path\t3\n", &["edge\t2"]);
}

#[cfg(unix)]
#[test]
fn under_the_name_souffle_the_binary_is_that_command() {
    let folder = paths();
    std::os::unix::fs::symlink(crate::harness::BINARY, folder.path("souffle")).unwrap();
    let mut command = std::process::Command::new(folder.path("souffle"));
    let ran = command.args(["-F", "in", "-D-", "paths.dl"]).current_dir(folder.path("")).output();
    let table = "---------------\npath\na\tb\n===============\n\"b\"\tc\n# a\t\"b\"\n# a\tc\n===============\n";
    crate::harness::Ran::from(ran.unwrap()).check(0, &format!("edge\t2\n{table}"), &[]);
}

#[test]
fn every_mistake_on_its_command_line_has_status_1() {
    let folder = paths();
    folder.run("souffle --no-such-option paths.dl").check(1, "", &["--no-such-option"]);
    folder.run("souffle -g out.cpp paths.dl").check(1, "", &["writes no C++"]);
    folder.run("souffle paths.dl").check(1, "", &["edge.facts: no such file", "paths.dl:2"]);
}

#[test]
fn a_bad_field_is_told_with_its_line_even_far_into_a_file() {
    let program = ".decl n(x: number) .input n(headers = true) .printsize n";
    let rows = String::from_iter((0..200_000).map(|it| format!("{it}\n")));
    let folder = Folder::with(&[("n.dl", program), ("n.facts", &format!("x\n{rows}"))]);
    folder.run("souffle n.dl -j2").check(0, "n\t200000\n", &[]);
    folder.write("n.facts", format!("x\n{rows}7x\n"));
    folder.run("souffle n.dl -j2").check(1, "", &["n.facts:200002", "needs a `number`"]);
}

#[test]
fn an_input_is_needed_only_if_something_that_is_asked_for_reads_it() {
    let program = ".decl spare(x: number) .input spare .decl n(x: number) n(1). .output n";
    let folder = Folder::with(&[("n.dl", program)]);
    folder.run("run n.dl").check(0, "n: {(1)}\n", &[]);
    folder.run("run n.dl -q spare").check(1, "", &["spare.facts: no such file"]);
    folder.script("n.dl", "spare").check(0, "spare: {}\n", &["taken to be empty"]);
}

#[test]
fn an_output_replaces_no_other_relations_input_and_stays_in_its_folders() {
    let with = |output: &str| {
        let program =
            format!(".decl a(x: number) .input a a(2). .decl b(x: number) b(3). {output}");
        Folder::with(&[("p.dl", &program), ("a.facts", "1\n")])
    };
    let folder = with(r#".output b(filename = "a.facts")"#);
    folder.run("souffle p.dl").check(1, "", &["would lose the rows of `a`"]);
    assert_eq!(folder.read("a.facts"), "1\n");
    let folder = with(r#".output a(filename = "a.facts")"#);
    folder.run("souffle p.dl").check(0, "", &[]);
    assert_eq!(folder.read("a.facts"), "1\n2\n");
    with(r#".output b(filename = "../b.csv")"#).run("souffle p.dl").check(
        1,
        "",
        &["outside the working directory"],
    );
}

#[test]
fn gzip_json_and_quoted_files_are_read_back() {
    let types = ".type R = [n: number, s: symbol] .decl r(x: R, f: float)";
    for options in
        ["compress = true", "IO = jsonfile", "IO = jsonfile, format = object", "rfc4180 = true"]
    {
        let writing = format!(
            r#"{types} r([1, "a b"], 0.5). r(nil, 2.0). .output r(filename = "kept", {options})"#
        );
        let reading = format!(r#"{types} .input r(filename = "kept", {options}) .output r"#);
        let folder = Folder::with(&[("write.dl", &writing), ("read.dl", &reading)]);
        folder.run("souffle write.dl").check(0, "", &[]);
        folder.run("souffle read.dl").check(0, "", &[]);
        assert_eq!(folder.read("r.csv"), "nil\t2\n[1, a b]\t0.5\n", "{options}");
    }
}

#[test]
fn a_session_is_edited_asked_and_saved_with_its_macros() {
    let program =
        ".decl best(k: number, v: number) best(1, FIRST). best(k, v) <= best(k, w) :- v < w.";
    let folder = Folder::with(&[("p.dl", program)]);
    let lines = ":lang souffle\n+best(1, 9)\n.decl big(v: number)\nbig(v) :- best(_, v),\n  v > FIRST.\n\
        ?- big(v), v != 0.\n:save kept.tidelog";
    folder.script("p.dl -M FIRST=5", lines).check(0, "big(v), v != 0: {(9)}\n", &[]);
    let lines = ":open kept.tidelog\nbig\n-best(1, 9)\nbest\nrel twice(2 * v) = best(_, v)\ntwice";
    folder.script("", lines).check(0, "big: {(9)}\nbest: {(1, 5)}\ntwice: {(10)}\n", &[]);
}

#[test]
fn another_language_cannot_add_to_a_relation_that_chooses_its_rows() {
    let folder =
        Folder::with(&[("p.dl", ".decl one(k: number, v: number) choice-domain k one(1, 2).")]);
    folder.script("p.dl", "rel one(1, 3)\none").check(
        1,
        "one: {(1, 2)}\n",
        &["only the language that declares `one`"],
    );
}

#[test]
fn usual_and_unusual_lines_are_read_alike() {
    let program = r#".decl r(n: number, s: symbol) .input r(delimiter = ",") .output r"#;
    let facts = "7,plain\n 8,[a,b]\r\n-9,\n2147483647,a\rb,surplus\n007,last";
    let folder = Folder::with(&[("r.dl", program), ("r.facts", facts)]);
    folder.run("souffle r.dl").check(0, "", &[]);
    assert_eq!(folder.read("r.csv"), "-9\t\n7\tlast\n7\tplain\n8\t[a,b]\n2147483647\ta\rb\n");
    folder.write("r.facts", "2147483648,too large\n");
    folder.run("souffle r.dl").check(1, "", &["r.facts:1", "in 32 bits"]);
}

#[test]
fn macros_are_replaced_in_queries_and_edits() {
    let program =
        "#define TOP 9\n#define PAIR(a, ...) p(a, __VA_ARGS__)\n.decl p(a: number, b: number)";
    let lines = ":lang souffle\n+PAIR(1, TOP)\n#define ONE 1\n?- p(ONE, x), x = TOP.";
    Folder::with(&[("p.dl", program)]).script("p.dl", lines).check(
        0,
        "p(ONE, x), x = TOP: {(9)}\n",
        &[],
    );
}

#[cfg(unix)]
#[test]
fn the_script_that_o_writes_needs_none_of_the_sources() {
    let main = "#include \"paths.dl\"\n.include \"more.dl\"\n.include \"more.dl\"\nn(BIG).";
    let folder = paths();
    folder.write("main.datalog", main);
    folder.write("more.dl", ".once\n.decl n(x: number) .output n\nn(__LINE__). // '\"$0\" \"$@\"");
    folder.run("souffle -o paths.dl main.datalog -M BIG=1").check(
        1,
        "",
        &["a file of the program"],
    );
    folder.run("souffle -o it's -F in -D out --word-size 64 -M BIG=5000000000 main.datalog").check(
        0,
        "",
        &[],
    );
    assert!(!folder.path("out").exists());
    ["main.datalog", "more.dl", "paths.dl"].iter().for_each(|it| folder.write(it, "gone"));
    let run = |arguments: &[&str]| {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", "\"./it's\" \"$@\"", "sh"]).args(arguments).current_dir(folder.path(""));
        crate::harness::Ran::from(shell.output().unwrap())
    };
    run(&[]).check(0, "edge\t2\n", &[]);
    assert_eq!(folder.read("out/n.csv"), "3\n5000000000\n");
    folder.write("other/edge.facts", "x\ty\n");
    run(&["-Fother", "-D", "there", "-j", "2"]).check(0, "edge\t1\n", &[]);
    assert_eq!(folder.read("there/path.csv"), "x\ty\n");
}

#[test]
fn a_benchmark_reports_the_sizes_that_the_program_prints() {
    let folder = paths();
    folder.write("edits", "+edge(\"c\", \"d\")");
    let ran = folder.run("bench paths.dl -F in --runs 1 --edits edits --format json");
    let sizes = [r#""sizes":{"edge":2,"path":3}"#, r#""sizes":{"edge":3,"path":6}"#];
    assert!(sizes.iter().all(|it| ran.out.contains(it)), "{ran:?}");
}

#[test]
fn a_refused_run_makes_no_folder() {
    let folder = paths();
    folder.run("souffle paths.dl -D out/deep").check(1, "", &["no such file"]);
    assert_eq!(folder.names(), ["in", "paths.dl"]);
}
