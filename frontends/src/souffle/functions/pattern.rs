//! `match`: ECMAScript's regular expressions, on bytes.

use std::cell::RefCell;
use std::rc::Rc;

use fancy_regex::{Regex, RegexBuilder};
use foldhash::HashMap;
use tidelog_engine::{Function, Hazard, Limit, Text, Type, Value};

const USUAL_STEPS: usize = 50_000_000;
/// A thread forgets its compiled patterns when it has this many.
const MOST_REMEMBERED: usize = 1 << 10;
const WORD: &str = "0-9A-Za-z_";
const SPACE: &str = r"\t\n\x0B\x0C\r ";

/// By the pattern and the limit on steps. A pattern that is not valid has `None`.
type Regexes = HashMap<(Text, usize), Option<Rc<Regex>>>;

thread_local! {
    static COMPILED: RefCell<Regexes> = RefCell::default();
}

/// A match that has to go back more often than so many `steps` fails the evaluation.
pub fn matches(steps: Option<usize>) -> Function {
    let steps = steps.unwrap_or(USUAL_STEPS);
    let function = Function::new("match", Type::Bool, move |args, hazards| {
        let [Value::String(pattern), Value::String(subject)] = args else { return None };
        let regex = COMPILED.with_borrow_mut(|compiled| {
            if compiled.len() >= MOST_REMEMBERED {
                compiled.clear();
            }
            let compile = || {
                RegexBuilder::new(&translated(pattern.as_str())?)
                    .backtrack_limit(steps)
                    .build()
                    .ok()
            };
            compiled.entry((*pattern, steps)).or_insert_with(|| compile().map(Rc::new)).clone()
        });
        let Some(regex) = regex else {
            hazards.note(Hazard::Undefined);
            return None;
        };
        let subject = subject.as_str();
        let outcome = if subject.is_ascii() {
            regex.is_match(subject)
        } else {
            regex.is_match(&String::from_iter(bytes_of(subject)))
        };
        outcome.inspect_err(|_| hazards.pass(Limit::Steps(steps))).ok().map(Value::Bool)
    });
    function.versioned(steps as u64)
}

/// A character for each byte, which makes a regular expression on characters one on bytes.
fn bytes_of(text: &str) -> impl Iterator<Item = char> + Clone {
    text.bytes().map(char::from)
}

/// `pattern` in the syntax of the crate, so that it matches whole texts. `None` if ECMAScript refuses it.
fn translated(pattern: &str) -> Option<String> {
    let (mut out, mut rest, mut in_class) = (String::new(), bytes_of(pattern), false);
    let (mut open, boundary) =
        (0u32, format!("(?:(?<![{WORD}])(?=[{WORD}])|(?<=[{WORD}])(?![{WORD}]))"));
    while let Some(next) = rest.next() {
        let ahead = |text: &str| rest.clone().take(text.len()).eq(text.chars());
        match (next, in_class) {
            ('\\', _) => match (rest.next()?, in_class) {
                (class @ ('d' | 'w' | 's' | 'D' | 'W' | 'S'), _) => {
                    let members = ["0-9", WORD, SPACE]["dws".find(class.to_ascii_lowercase())?];
                    out += &format!(
                        "[{}{members}]",
                        if class.is_ascii_uppercase() { "^" } else { "" }
                    );
                }
                ('b', true) => out += r"\x08",
                ('b', false) => out += &boundary,
                ('B', false) => out += &format!("(?!{boundary})"),
                ('0', _) => out += r"\x00",
                (escape @ ('1'..='9' | 'f' | 'n' | 'r' | 't' | 'v' | 'x' | 'u'), _) => {
                    out.extend(['\\', escape])
                }
                (plain, _) => out += &literal(plain),
            },
            ('[', false) if ahead("]") => out += rest.next().map(|_| r"[^\x00-\xFF]")?,
            ('[', false) if ahead("^]") => out += rest.nth(1).map(|_| r"[\x00-\xFF]")?,
            ('[', true) if ahead(":") => {
                out.push('[');
                out.extend(rest.by_ref().take_while(|&it| it != ']').chain([']']));
            }
            ('[', false) | (']', true) => {
                in_class = !in_class;
                out.push(next);
            }
            ('[' | '&' | '~', true) | (']' | '}', false) => out += &literal(next),
            ('.', false) => out += r"[^\n\r]",
            ('{', false) => {
                let bounds = String::from_iter(rest.clone().take_while(|&it| it != '}'));
                let is_count = |it: &str| it.bytes().all(|it| it.is_ascii_digit());
                let (low, high) = bounds.split_once(',').unwrap_or((&bounds, ""));
                (!low.is_empty() && is_count(low) && is_count(high))
                    .then(|| rest.nth(bounds.len()))??;
                out += &format!("{{{bounds}}}");
            }
            ('(', false) if ahead("?") && !(ahead("?:") || ahead("?=") || ahead("?!")) => {
                return None;
            }
            ('(' | ')', false) => {
                open = open.checked_add_signed(if next == '(' { 1 } else { -1 })?;
                out.push(next);
            }
            _ => out.push(next),
        }
    }
    (!in_class).then(|| format!("^(?:{out})$"))
}

fn literal(character: char) -> String {
    format!(r"\x{:02X}", u32::from(character))
}
