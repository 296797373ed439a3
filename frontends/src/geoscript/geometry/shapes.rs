//! Lines, segments, circles and transforms. A degenerate construction has unknown coordinates.

use super::complex::{Complex, TOLERANCE};

pub type Point = Complex;

/// The sine of the angle below which two directions are parallel.
const PARALLEL: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub origin: Point,
    /// Of length one.
    pub direction: Complex,
}

#[derive(Clone, Copy, Debug)]
pub struct Segment(pub Point, pub Point);

#[derive(Clone, Copy, Debug)]
pub struct Circle {
    pub center: Point,
    pub radius: f64,
}

/// `z ↦ factor · z + shift`, with the conjugate of `z` if it mirrors.
#[derive(Clone, Copy, Debug)]
pub struct Transform {
    pub factor: Complex,
    pub shift: Complex,
    pub mirrors: bool,
}

pub fn distance(p: Point, q: Point) -> f64 {
    (q - p).length()
}

/// The vector of length one that points from `p` to `q`.
pub fn direction(p: Point, q: Point) -> Complex {
    if p.equals(q) { Complex::UNKNOWN } else { (q - p).normalised() }
}

/// The angle between two directions, in `0..=π`.
pub fn angle_between(u: Complex, v: Complex) -> f64 {
    (u.conjugate() * v).angle().abs()
}

pub fn mean(points: &[Point]) -> Point {
    points.iter().fold(Complex::ZERO, |sum, &it| sum + it) / (points.len() as f64).into()
}

pub fn area(corners: &[Point]) -> f64 {
    let fan = corners.windows(2).map(|side| (side[0] - corners[0]).cross(side[1] - corners[0]));
    fan.sum::<f64>().abs() / 2.0
}

pub fn orthocenter(p: Point, q: Point, r: Point) -> Point {
    Line::through(q, r).perpendicular(p).meet(Line::through(p, r).perpendicular(q))
}

impl Line {
    pub fn through(p: Point, q: Point) -> Self {
        Self { origin: p, direction: direction(p, q) }
    }

    pub fn bisecting_segment(p: Point, q: Point) -> Self {
        Self::through(p, q).perpendicular(mean(&[p, q]))
    }

    pub fn bisecting_angle(p: Point, vertex: Point, r: Point) -> Self {
        let (u, v) = (direction(vertex, p), direction(vertex, r));
        Self { origin: vertex, direction: u * Complex::turn((u.conjugate() * v).angle() / 2.0) }
    }

    pub fn parallel(self, origin: Point) -> Self {
        Self { origin, ..self }
    }

    pub fn perpendicular(self, origin: Point) -> Self {
        Self { origin, direction: self.direction * Complex::I }
    }

    /// How far `p` lies along the line, and how far to its left.
    pub fn coordinates(self, p: Point) -> Complex {
        self.direction.conjugate() * (p - self.origin)
    }

    pub fn distance(self, p: Point) -> f64 {
        self.coordinates(p).im.abs()
    }

    fn at(self, along: f64) -> Point {
        self.origin + self.direction * along
    }

    pub fn meet(self, other: Self) -> Point {
        match self.direction.cross(other.direction) {
            sine if sine.abs() <= PARALLEL => Complex::UNKNOWN,
            sine => self.at((other.origin - self.origin).cross(other.direction) / sine),
        }
    }

    /// The common point with the least x, and then the least y.
    pub fn meet_circle(self, Circle { center, radius }: Circle) -> Point {
        let Complex { re: along, im: aside } = self.coordinates(center);
        let touches = aside.abs() > radius && Complex::from(aside.abs()).equals(radius.into());
        let half = if touches { 0.0 } else { ((radius - aside) * (radius + aside)).sqrt() };
        let Complex { re: dx, im: dy } = self.direction;
        let rising = if dx.abs() <= PARALLEL { dy } else { dx };
        self.at(along - half.copysign(rising))
    }
}

impl Segment {
    pub fn contains(self, p: Point) -> bool {
        let line = Line::through(self.0, self.1);
        if !line.direction.is_known() {
            return p.equals(self.0);
        }
        let along = line.coordinates(p).re.clamp(0.0, distance(self.0, self.1));
        distance(p, line.at(along)) <= TOLERANCE
    }
}

impl Circle {
    pub fn new(center: Point, radius: f64) -> Self {
        Self { center, radius: if radius < -TOLERANCE { f64::NAN } else { radius.abs() } }
    }

    pub fn through(p: Point, q: Point, r: Point) -> Self {
        let center = Line::bisecting_segment(p, q).meet(Line::bisecting_segment(q, r));
        Self { center, radius: distance(center, p) }
    }

    pub fn inscribed(p: Point, q: Point, r: Point) -> Self {
        Self::touching(p, q, r, 1.0)
    }

    /// The circle outside the triangle, opposite `q`.
    pub fn escribed(p: Point, q: Point, r: Point) -> Self {
        Self::touching(p, q, r, -1.0)
    }

    /// The centre is the mean of the corners, each weighted by the side opposite.
    fn touching(p: Point, q: Point, r: Point, sign_of_q: f64) -> Self {
        let is_triangle = direction(q, p).cross(direction(q, r)).abs() > PARALLEL;
        let [a, b, c] = [distance(q, r), sign_of_q * distance(p, r), distance(p, q)];
        let total = if is_triangle { a + b + c } else { f64::NAN };
        let center = (p * a + q * b + r * c) / total.into();
        Self { center, radius: Line::through(p, r).distance(center) }
    }

    pub fn contains(self, p: Point) -> bool {
        Complex::from(distance(self.center, p)).equals(self.radius.into())
    }

    /// The common points lie on a line at right angles to that through the centres.
    pub fn meet(self, other: Self) -> Point {
        let (axis, apart) =
            (Line::through(self.center, other.center), distance(self.center, other.center));
        let along = (apart.powi(2) + self.radius.powi(2) - other.radius.powi(2)) / (2.0 * apart);
        axis.perpendicular(axis.at(along)).meet_circle(self)
    }
}

impl Transform {
    pub fn about(center: Point, factor: Complex) -> Self {
        Self { factor, shift: center - factor * center, mirrors: false }
    }

    pub fn shifting(shift: Complex) -> Self {
        Self { factor: Complex::ONE, shift, mirrors: false }
    }

    pub fn mirroring(Line { origin, direction }: Line) -> Self {
        let factor = direction * direction;
        Self { factor, shift: origin - factor * origin.conjugate(), mirrors: true }
    }

    pub fn after(self, first: Self) -> Self {
        let mirrors = self.mirrors != first.mirrors;
        Self { factor: self.vector(first.factor), shift: self.point(first.shift), mirrors }
    }

    fn vector(self, vector: Complex) -> Complex {
        self.factor * if self.mirrors { vector.conjugate() } else { vector }
    }

    pub fn point(self, p: Point) -> Point {
        self.vector(p) + self.shift
    }

    pub fn line(self, line: Line) -> Line {
        Line {
            origin: self.point(line.origin),
            direction: self.vector(line.direction).normalised(),
        }
    }

    pub fn circle(self, circle: Circle) -> Circle {
        Circle { center: self.point(circle.center), radius: circle.radius * self.factor.length() }
    }
}
