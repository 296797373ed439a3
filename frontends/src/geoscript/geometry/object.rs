//! The values of GeoScript, and how they are held in a row.

use tidelog_engine::{Text, Value};

use super::complex::Complex;
use super::number::{Number, Unit};
use super::shapes::{Circle, Line, Point, Segment, Transform};

#[derive(Clone, Debug)]
pub enum Object {
    Point(Point),
    Line(Line),
    Segment(Segment),
    Circle(Circle),
    Transform(Transform),
    /// Two or more points.
    Collection(Vec<Point>),
    Number(Number),
    /// Not even its type is known.
    Anything,
}

macro_rules! from_variant {
    ($($variant:ident),*) => {$(
        impl From<$variant> for Object {
            fn from(inner: $variant) -> Self {
                Self::$variant(inner)
            }
        }
    )*};
}

from_variant!(Point, Line, Segment, Circle, Transform, Number);

impl From<Vec<Point>> for Object {
    fn from(points: Vec<Point>) -> Self {
        if let [point] = points[..] { Self::Point(point) } else { Self::Collection(points) }
    }
}

impl Object {
    /// What a message calls its type.
    pub fn kind(&self) -> String {
        match self {
            Self::Collection(points) => format!("collection of {} points", points.len()),
            Self::Number(Number { unit: Some(unit), .. }) => unit.to_string(),
            _ => self.tag().to_owned(),
        }
    }

    fn tag(&self) -> &'static str {
        match self {
            Self::Point(_) => "point",
            Self::Line(_) => "line",
            Self::Segment(_) => "segment",
            Self::Circle(_) => "circle",
            Self::Transform(_) => "transform",
            Self::Collection(_) => "collection",
            Self::Number(_) => "number",
            Self::Anything => "unknown value",
        }
    }

    fn fields(&self) -> Vec<f64> {
        let flat = |parts: &[Complex], rest: &[f64]| {
            parts.iter().flat_map(|it| [it.re, it.im]).chain(rest.iter().copied()).collect()
        };
        match self {
            Self::Point(point) => flat(&[*point], &[]),
            Self::Line(line) => flat(&[line.origin, line.direction], &[]),
            Self::Segment(Segment(p, q)) => flat(&[*p, *q], &[]),
            Self::Circle(circle) => flat(&[circle.center], &[circle.radius]),
            Self::Transform(it) => flat(&[it.factor, it.shift], &[u8::from(it.mirrors).into()]),
            Self::Collection(points) => flat(points, &[]),
            Self::Number(Number { value, unit: None }) => flat(&[*value], &[]),
            Self::Number(Number { value, unit: Some(it) }) => {
                flat(&[*value], &[it.length, it.angle])
            }
            Self::Anything => vec![f64::NAN],
        }
    }

    pub fn is_known(&self) -> bool {
        self.fields().iter().all(|it| it.is_finite())
    }

    /// The object of this type and unit of which nothing else is known.
    pub fn forgotten(self) -> Self {
        let unknown = Complex::UNKNOWN;
        match self {
            Self::Number(number) => number.with(unknown).into(),
            Self::Collection(points) => vec![unknown; points.len()].into(),
            _ => Self::of_fields(self.tag(), &vec![f64::NAN; self.fields().len()]),
        }
    }

    fn of_fields(tag: &str, fields: &[f64]) -> Self {
        let at = Complex::new;
        match (tag, fields) {
            ("point", &[x, y]) => at(x, y).into(),
            ("line", &[x, y, dx, dy]) => Line { origin: at(x, y), direction: at(dx, dy) }.into(),
            ("segment", &[x, y, x2, y2]) => Segment(at(x, y), at(x2, y2)).into(),
            ("circle", &[x, y, radius]) => Circle { center: at(x, y), radius }.into(),
            ("transform", &[re, im, x, y, mirrors]) => {
                Transform { factor: at(re, im), shift: at(x, y), mirrors: mirrors == 1.0 }.into()
            }
            ("number", &[re, im]) => Number::literal(at(re, im)).into(),
            ("number", &[re, im, length, angle]) => {
                Number::new(Unit { length, angle }, at(re, im)).into()
            }
            _ => Self::Anything,
        }
    }

    /// A record of its coordinates, if they are known.
    pub fn to_value(&self) -> Option<Value> {
        record(self.tag(), &self.fields())
    }

    pub fn from_value(value: &Value) -> Self {
        let Value::Record(tag, fields) = value else { return Self::Anything };
        Self::of_fields(tag.as_str(), &Vec::from_iter(fields.iter().filter_map(Value::as_f64)))
    }

    /// As [`to_value`](Self::to_value), but a number has no unit, so that rules can compute with it.
    pub fn shown(&self) -> Option<Value> {
        let Self::Number(Number { value, .. }) = self else { return self.to_value() };
        Value::f64(value.real()).or_else(|| record("complex", &[value.re, value.im]))
    }
}

fn record(tag: &str, fields: &[f64]) -> Option<Value> {
    let fields = fields.iter().map(|&it| Value::f64(it).filter(|_| it.is_finite()));
    Some(Value::Record(Text::new(tag), fields.collect::<Option<_>>()?))
}
