//! What iterators mean in every language that has them: their checks, their size and their order.
//!
//! Within one statement, iterators with the same id advance together and different ids combine in
//! every way. An iterator inside a variant counts only where that variant is chosen. A frontend
//! describes its statement as an [`Outline`], which leaves out everything but the iterators.

use std::fmt;

use foldhash::HashMap;
use indexmap::IndexMap;
use tidelog_engine::{Span, Text};

use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};
use crate::common::limits::EXPANSION_FLAG;

const MOST_VARIANTS: usize = 255;

/// An integer of any size, without leading zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Id(pub Text);

impl Id {
    pub fn implicit() -> Self {
        Self(Text::new("0"))
    }

    /// Reads what is `written` after a `$`.
    pub fn parse(written: &str, span: Span) -> Checked<Self> {
        if written.is_empty() || !written.bytes().all(|byte| byte.is_ascii_digit()) {
            let error = Diagnostic::error("the id of an iterator must be an integer").at(span);
            return Err(error.help("write digits alone, as in `$1(a, b)`").into());
        }
        let digits = written.trim_start_matches('0');
        Ok(if digits.is_empty() { Self::implicit() } else { Self(Text::new(digits)) })
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One iterator, with the iterators in each of its variants.
pub(crate) struct Iteration {
    pub id: Id,
    /// Whether it is written with commas alone.
    pub is_implicit: bool,
    pub variants: Vec<Outline>,
    pub span: Span,
}

/// The outermost iterators of a statement or variant, from left to right.
#[derive(Default)]
pub(crate) struct Outline(pub Vec<Iteration>);

/// The index that each id has reached.
#[derive(Default)]
pub(crate) struct Choices(Vec<(Id, usize)>);

impl Choices {
    /// Makes `id` take `index`, and leaves every other id open.
    pub fn of(id: Id, index: usize) -> Self {
        Self(vec![(id, index)])
    }

    pub fn index(&self, id: Id) -> Option<usize> {
        self.0.iter().find(|choice| choice.0 == id).map(|choice| choice.1)
    }
}

/// An id that has no index yet, although one of its iterators is reached.
struct Open {
    length: usize,
    has_nested: bool,
}

type OpenIds = IndexMap<Id, Open, foldhash::fast::RandomState>;

impl Outline {
    /// Checks the iterators of the statement at `span`, and gives the number of statements that it
    /// stands for, which is at most `limit`. Nothing is expanded to find that number.
    pub fn check(&self, limit: usize, span: Span) -> Checked<usize> {
        self.check_within(&mut Vec::new(), &mut HashMap::default())?;
        match self.size(&mut Choices::default(), limit) {
            size if size <= limit => Ok(size),
            size => {
                let message =
                    format!("this expands to at least {size} statements, and the limit is {limit}");
                let help = "different ids multiply: use fewer of them, or split the statement";
                Err(Diagnostic::error(message).at(span).help(help).raised_by(EXPANSION_FLAG).into())
            }
        }
    }

    fn check_within<'a>(
        &'a self,
        around: &mut Vec<&'a Iteration>,
        first: &mut HashMap<Id, &'a Iteration>,
    ) -> Checked {
        for iteration in &self.0 {
            iteration.check_length()?;
            if let Some(outer) = around.iter().find(|outer| outer.id == iteration.id) {
                return Err(iteration.inside(outer));
            }
            let earlier = *first.entry(iteration.id).or_insert(iteration);
            if earlier.variants.len() != iteration.variants.len() {
                return Err(iteration.out_of_step_with(earlier));
            }
            around.push(iteration);
            iteration.variants.iter().try_for_each(|it| it.check_within(around, first))?;
            around.pop();
        }
        Ok(())
    }

    /// Exact up to `limit`, and past it a lower bound. Only an id that decides which further
    /// iterators are reached is followed index by index; the others are factors.
    fn size(&self, choices: &mut Choices, limit: usize) -> usize {
        let open = self.open(choices);
        let product = open.values().fold(1, |size: usize, it| size.saturating_mul(it.length));
        let deciding = open.iter().find(|(_, it)| it.has_nested).filter(|_| product <= limit);
        let Some((&id, Open { length, .. })) = deciding else { return product };
        let mut total = 0usize;
        for index in 0..*length {
            choices.0.push((id, index));
            total = total.saturating_add(self.size(choices, limit - total));
            choices.0.pop();
            if total > limit {
                break;
            }
        }
        total
    }

    /// Calls `visit` for each statement of a checked outline. The outermost ids go first, and of
    /// those the first changes fastest.
    pub fn each(&self, visit: &mut impl FnMut(&Choices) -> Checked) -> Checked {
        self.each_after(&mut Choices::default(), &[], visit)
    }

    fn each_after(
        &self,
        choices: &mut Choices,
        due: &[(Id, usize)],
        visit: &mut impl FnMut(&Choices) -> Checked,
    ) -> Checked {
        let Some((&(id, length), due)) = due.split_last() else {
            let open: Vec<_> = self.open(choices).iter().map(|(&id, it)| (id, it.length)).collect();
            return match open[..] {
                [] => visit(choices),
                _ => self.each_after(choices, &open, visit),
            };
        };
        for index in 0..length {
            choices.0.push((id, index));
            self.each_after(choices, due, visit)?;
            choices.0.pop();
        }
        Ok(())
    }

    fn open(&self, choices: &Choices) -> OpenIds {
        let mut open = OpenIds::default();
        self.add_open(choices, &mut open);
        open
    }

    fn add_open(&self, choices: &Choices, open: &mut OpenIds) {
        for Iteration { id, variants, .. } in &self.0 {
            if let Some(index) = choices.index(*id) {
                variants[index].add_open(choices, open);
            } else {
                let length = variants.len();
                let entry = open.entry(*id).or_insert(Open { length, has_nested: false });
                entry.has_nested |= variants.iter().any(|it| !it.0.is_empty());
            }
        }
    }
}

impl Iteration {
    fn check_length(&self) -> Checked {
        let message = match self.variants.len() {
            ..2 => "an iterator needs at least two variants".to_owned(),
            2..=MOST_VARIANTS => return Ok(()),
            _ => format!("an iterator may have at most {MOST_VARIANTS} variants"),
        };
        Err(Diagnostic::error(message).label(self.span, self.length()).into())
    }

    /// `this has 3 variants`.
    pub fn length(&self) -> String {
        format!("this has {}", counted(self.variants.len(), "variant"))
    }

    fn inside(&self, outer: &Self) -> Box<Diagnostic> {
        let message = format!("an iterator with the id {} contains another with that id", self.id);
        let error = Diagnostic::error(message)
            .label(self.span, "the inner iterator")
            .label(outer.span, "the outer iterator");
        self.advise(outer, error)
    }

    fn out_of_step_with(&self, earlier: &Self) -> Box<Diagnostic> {
        let message = if self.is_implicit == earlier.is_implicit {
            format!("iterators with the id {} differ in length", self.id)
        } else {
            "an implicit iterator has the id 0, so it must be as long as `$0(…)`".to_owned()
        };
        let error = Diagnostic::error(message)
            .label(self.span, self.length())
            .label(earlier.span, earlier.length());
        self.advise(earlier, error)
    }

    fn advise(&self, other: &Self, mut error: Diagnostic) -> Box<Diagnostic> {
        if self.is_implicit || other.is_implicit {
            error = error.note("every implicit iterator has the id 0");
        }
        error.help("iterators with one id advance together; give one of them another id").into()
    }
}
