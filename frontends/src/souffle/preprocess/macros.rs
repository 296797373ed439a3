//! Defining macros and replacing their uses, by Prosser's algorithm.

use std::rc::Rc;

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::Span;

use super::tokens::{Hidden, Kind, Token, next_token, trimmed};
use crate::common::diagnostic::{Checked, counted};
use crate::common::limits::EXPANSION_FLAG;
use crate::common::nesting::too_deep;
use crate::{Diagnostic, Sources};

/// How many tokens all macros of a program may make, unless the limit on expansion is raised.
const USUAL_TOKENS: usize = 2_000_000;
/// How deep macros may be nested in each other's bodies and arguments.
const DEEPEST: usize = 200;
const VARIADIC: &str = "__VA_ARGS__";

struct Macro {
    /// `None` if it takes no parentheses. The last is [`VARIADIC`] if it takes any number of arguments.
    parameters: Option<Vec<Rc<str>>>,
    body: Vec<Token>,
}

#[derive(Default)]
pub struct Macros {
    defined: HashMap<Rc<str>, Rc<Macro>>,
    /// How many tokens they have made so far.
    made: usize,
    /// What the last `#line` adds to the numbers of lines.
    pub line_shift: i64,
}

impl Macros {
    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name) || matches!(name, "__FILE__" | "__LINE__")
    }

    /// Each macro's name, and what follows `#define` for it: the name with any parameters, and the body.
    pub fn definitions(&self) -> impl Iterator<Item = (String, (String, String))> {
        self.defined.iter().map(|(name, definition)| {
            let list = definition.parameters.iter().map(|it| format!("({})", it.join(",")));
            let body = definition.body.iter().map(|it| &it.text).join("");
            (name.to_string(), (format!("{name}{}", list.format("")), body))
        })
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
    }

    /// Takes the rest of a `#define` line, which stands at `line`.
    pub fn define(&mut self, tokens: &[Token], line: Span) -> Checked {
        let error = |message: &str| Box::new(Diagnostic::error(message).at(line));
        let (name, mut body) = (trimmed(tokens).split_first().filter(|it| it.0.kind == Kind::Name))
            .ok_or_else(|| error("`#define` needs the name of a macro"))?;
        let mut parameters = None;
        if body.first().is_some_and(|it| it.is("(")) {
            let end = body
                .iter()
                .position(|it| it.is(")"))
                .ok_or_else(|| error("the parameters of this macro have no `)`"))?;
            let list = trimmed(&body[1..end]);
            let parameter = |tokens: &[Token]| match trimmed(tokens) {
                [only] if only.kind == Kind::Name => Ok(Rc::clone(&only.text)),
                [only] if only.is("...") => Ok(VARIADIC.into()),
                _ => Err(error("each parameter of a macro must be a name or `...`")),
            };
            let names = list.split(|it| it.is(",")).filter(|_| !list.is_empty()).map(parameter);
            (parameters, body) = (Some(names.try_collect()?), &body[end + 1..]);
        }
        self.defined.insert(
            Rc::clone(&name.text),
            Macro { parameters, body: trimmed(body).to_vec() }.into(),
        );
        Ok(())
    }

    /// `tokens` with every use of a macro replaced.
    pub fn expand(&mut self, tokens: Vec<Token>, sources: &Sources) -> Checked<Vec<Token>> {
        self.expand_at(0, tokens, sources)
    }

    fn expand_at(
        &mut self,
        depth: usize,
        mut rest: Vec<Token>,
        sources: &Sources,
    ) -> Checked<Vec<Token>> {
        let mut done = Vec::with_capacity(rest.len());
        // The next token is last, so that a replacement can be put in front of what follows it.
        rest.reverse();
        while let Some(token) = rest.pop() {
            let is_candidate = token.kind == Kind::Name && !token.hidden.contains(&token.text);
            let Some(definition) =
                is_candidate.then(|| self.defined.get(&token.text).cloned()).flatten()
            else {
                done.push(self.built_in(token, sources));
                continue;
            };
            let (arguments, mut hidden, span) = match &definition.parameters {
                None => (Vec::new(), token.hidden.clone(), token.span),
                Some(_) if !rest.iter().rfind(|it| !it.is_blank()).is_some_and(|it| it.is("(")) => {
                    done.push(token);
                    continue;
                }
                Some(parameters) => {
                    let (arguments, close) = arguments(&token, parameters, &mut rest)?;
                    let both = token.hidden.names().filter(|it| close.hidden.contains(it));
                    let is_later =
                        close.span.source == token.span.source && close.span.end > token.span.end;
                    let span = if is_later { token.span.to(close.span) } else { token.span };
                    (arguments, both.fold(Hidden::default(), Hidden::with), span)
                }
            };
            hidden = hidden.with(&token.text);
            if depth.max(hidden.names().count()) > DEEPEST {
                return Err(Diagnostic::error(too_deep(DEEPEST, "macros", span).message)
                    .at(span)
                    .into());
            }
            let replacement = self.substitute(depth, &definition, &arguments, span, sources)?;
            rest.extend(replacement.into_iter().rev().map(|token| {
                let hidden = match token.kind == Kind::Name || token.is(")") {
                    true => token.hidden.names().fold(hidden.clone(), Hidden::with),
                    false => Hidden::default(),
                };
                Token { span, hidden, ..token }
            }));
        }
        Ok(done)
    }

    fn built_in(&self, token: Token, sources: &Sources) -> Token {
        match (
            &*token.text,
            token.text.starts_with("__").then(|| sources.location(token.span)).flatten(),
        ) {
            ("__FILE__", Some(location)) => Token::quoting(location.name, token.span),
            ("__LINE__", Some(location)) => {
                let line = (location.line as i64).saturating_add(self.line_shift);
                Token::new(Kind::Number, &line.to_string(), token.span)
            }
            _ => token,
        }
    }

    /// The body of a macro that is used at `span`, with these `arguments` in the place of its parameters.
    fn substitute(
        &mut self,
        depth: usize,
        definition: &Macro,
        arguments: &[Vec<Token>],
        span: Span,
        sources: &Sources,
    ) -> Checked<Vec<Token>> {
        let Macro { parameters, body } = definition;
        let position = |token: &Token| parameters.iter().flatten().position(|it| *it == token.text);
        let mut expanded: Vec<Option<Vec<Token>>> = vec![None; arguments.len()];
        let (mut result, mut rest) = (Vec::<Token>::new(), &body[..]);
        // Whether the last thing in the body was `##`, and whether what stood before that gave a token.
        let (mut pastes, mut has_left) = (false, false);
        while let Some((token, after)) = rest.split_first() {
            let next = after.iter().position(|it| !it.is_blank()).map(|at| (&after[at], at));
            let is_before_paste = next.is_some_and(|it| it.0.is("##"));
            rest = after;
            let piece = match (position(token), next.and_then(|(it, at)| Some((position(it)?, at))))
            {
                _ if token.is_blank() && (pastes || is_before_paste) => continue,
                _ if token.is("##") => {
                    pastes = true;
                    continue;
                }
                (_, Some((argument, at))) if token.is("#") => {
                    rest = &after[at + 1..];
                    vec![stringified(&arguments[argument], span)]
                }
                (Some(argument), _) if pastes || is_before_paste => arguments[argument].clone(),
                (Some(argument), _) => match &mut expanded[argument] {
                    Some(tokens) => tokens.clone(),
                    unknown => unknown
                        .insert(self.expand_at(depth + 1, arguments[argument].clone(), sources)?)
                        .clone(),
                },
                (None, _) => vec![token.clone()],
            };
            let is_pasted = std::mem::take(&mut pastes) && has_left;
            has_left = is_pasted || !piece.is_empty();
            let mut piece = piece.into_iter();
            if is_pasted && let Some((right, left)) = piece.next().zip(result.last_mut()) {
                let text = format!("{}{}", left.text, right.text);
                let kind = next_token(&text)
                    .filter(|it| it.1 == text.len())
                    .map_or(Kind::Other, |it| it.0);
                *left = Token::new(kind, &text, span);
                self.note_made(text.len(), span, sources)?;
            }
            // A long token counts for more, since pasting and quoting can double its length again and again.
            self.note_made(
                piece.as_slice().iter().map(|it| 1 + it.text.len() / 32).sum(),
                span,
                sources,
            )?;
            result.extend(piece);
        }
        self.note_made(1, span, sources).map(|()| result)
    }

    /// Counts `tokens` towards the limit on all that macros and included files add to a program.
    pub fn note_made(&mut self, tokens: usize, span: Span, sources: &Sources) -> Checked {
        let limit = sources.limits().scaled(USUAL_TOKENS);
        self.made += tokens;
        if self.made <= limit {
            return Ok(());
        }
        let message = format!("the preprocessor makes more tokens than the limit of {limit}");
        Err(Diagnostic::error(message).at(span).raised_by(EXPANSION_FLAG).into())
    }
}

/// Takes the arguments of the macro `name` from the end of `rest`. Gives them and the closing parenthesis.
fn arguments(
    name: &Token,
    parameters: &[Rc<str>],
    rest: &mut Vec<Token>,
) -> Checked<(Vec<Vec<Token>>, Token)> {
    let error = |message: String| Box::new(Diagnostic::error(message).at(name.span));
    let is_variadic = parameters.last().is_some_and(|it| **it == *VARIADIC);
    let (mut arguments, mut current, mut open) = (Vec::new(), Vec::new(), 0);
    while rest.pop().is_some_and(|it| !it.is("(")) {}
    let close = loop {
        let token = rest
            .pop()
            .ok_or_else(|| error(format!("the arguments of `{}` have no `)`", name.text)))?;
        let is_in_rest = is_variadic && arguments.len() + 1 >= parameters.len();
        match &*token.text {
            ")" if open == 0 => break token,
            "," if open == 0 && !is_in_rest => {
                arguments.push(trimmed(&std::mem::take(&mut current)).to_vec())
            }
            text => {
                open += i32::from(text == "(") - i32::from(text == ")");
                current.push(token);
            }
        }
    };
    if !(parameters.is_empty() && arguments.is_empty() && trimmed(&current).is_empty()) {
        arguments.push(trimmed(&current).to_vec());
    }
    if is_variadic && arguments.len() + 1 == parameters.len() {
        arguments.push(Vec::new());
    }
    if arguments.len() != parameters.len() {
        let wanted = counted(parameters.len(), "argument");
        return Err(error(format!(
            "the macro `{}` takes {wanted}, but is given {}",
            name.text,
            arguments.len()
        )));
    }
    Ok((arguments, close))
}

fn stringified(argument: &[Token], span: Span) -> Token {
    let tokens = argument.iter().dedup_by(|a, b| a.is_blank() && b.is_blank());
    Token::quoting(&tokens.map(|it| if it.is_blank() { " " } else { &it.text }).join(""), span)
}
