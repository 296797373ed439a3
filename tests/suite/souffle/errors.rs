//! Bad programs get errors that point at their cause, and never a panic.

use tidelog::{Language, Program};

use crate::harness::nested;

const DECLARATIONS: &str = ".decl edge(a: number, b: symbol)\n.decl p(x: number)\n.output p\n";

fn error(text: &str) -> String {
    Program::from_text(Language::Souffle, &format!("{DECLARATIONS}{text}")).unwrap_err().to_string()
}

#[test]
fn several_errors_are_told_at_once_and_as_they_were_written() {
    let told = error(
        "#define LOOP(a) edge(a, a, a)\np(x) :- egde(x, _).\np(x) :- LOOP(x).\np(y) :- edge(x, _).",
    );
    for part in ["did you mean `edge`?", "p(x) :- LOOP(x).", "has 2 columns", "`y` is not grounded"]
    {
        assert!(told.contains(part), "{part} is missing from {told}");
    }
}

#[test]
fn what_cannot_be_evaluated_is_refused_only_if_an_output_needs_it() {
    let functor = ".functor f(number): number\n";
    assert!(error(&format!("{functor}p(@f(1)).")).contains("a functor that is written in C++"));
    let unneeded = format!("{DECLARATIONS}{functor}.decl q(x: number) q(@f(1)).");
    let warnings = Program::from_text(Language::Souffle, &unneeded).unwrap().warnings();
    assert!(warnings[0].to_string().contains("no output needs `q`"));
}

#[test]
fn nesting_and_expansion_have_limits() {
    for (text, limit) in [
        (format!("p({}).", nested("(", "1", ")", 5000)), "256 levels"),
        (format!("p(1) :- {}p(2).", "!".repeat(5000)), "256 levels"),
        (format!("#define F(x) x\np({}).", nested("F(", "1", ")", 300)), "200 macros"),
        (format!("p(1) :- {}true.", "(p(1); p(2)), ".repeat(40)), "more alternatives"),
        (".comp A { .init again = A } .init a = A".to_owned(), "100 levels"),
    ] {
        assert!(error(&text).contains(limit), "{limit}");
    }
}

#[test]
fn a_mutated_program_compiles_or_has_an_error_with_a_place() {
    let text = r#"#define TWICE(x) ( x + x )
        .type T = [ a : number , t : T ] .type S = A { } | B { s : symbol }
        .comp C < K > { .decl r ( x : K , y : K ) choice-domain x  r ( 1 , 2 ) . r ( y , TWICE(x) ) :- r ( x , y ) . }
        .init c = C < number > .decl e ( a : number , b : number ) eqrel .decl i ( x : number ) inline
        i ( x ) :- x > 0 ; x < -5 . e ( x , n ) :- c.r ( x , _ ) , i ( x ) , n = min y : { c.r ( y , x ) , ! i ( y ) } .
        .decl t ( l : T , s : S ) t ( [ autoinc ( ) , nil ] , $B ( cat ( "a" , to_string ( x ) ) ) ) :- e ( x , _ ) .
        .decl m ( k : number , v : number ) m ( k , v ) :- t ( [ k , _ ] , _ ) , v = range ( 0 , k ) .
        m ( k , v ) <= m ( k , w ) :- w < v . .output m ( IO = stdout ) .limitsize m ( n = 3 )"#;
    Program::from_text(Language::Souffle, text).unwrap_or_else(|it| panic!("{it}"));
    let (words, mut random) = (Vec::from_iter(text.split(' ')), fastrand::Rng::with_seed(1));
    for _ in 0..1000 {
        let mut mutated = words.clone();
        for _ in 0..random.usize(1..3) {
            let (place, other) =
                (random.usize(..mutated.len()), words[random.usize(..words.len())]);
            mutated[place] = if random.bool() { other } else { "" };
        }
        if let Err(error) = Program::from_text(Language::Souffle, &mutated.join(" ")) {
            assert!(error.to_string().contains("<text>:"), "{error}");
        }
    }
}
