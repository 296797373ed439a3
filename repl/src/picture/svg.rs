//! SVG.

use std::fmt::{self, Formatter};

use itertools::Itertools;

use super::layout::{Frame, LINE_HEIGHT, Layout, Point, REMARK_SIZE, Route, TEXT_SIZE, text_width};
use super::{Arrow, Node, Picture, Role};

const MARGIN: f64 = 14.0;
const FONTS: &str = "DejaVu Sans Mono, Menlo, Consolas, monospace";
const INK: &str = "#1c1c1c";
const PALE_INK: &str = "#5c5c5c";
const DASHES: &str = r#" stroke-dasharray="5 3""#;
/// How far below the middle of a line its letters stand, as a share of their size.
const BASELINE: f64 = 0.35;

pub(super) struct Svg<'a> {
    pub picture: &'a Picture,
    pub layout: Layout,
}

/// Text only ever stands between tags, and never in an attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1} {:.1}", self.x, self.y)
    }
}

impl fmt::Display for Svg<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Picture { title, nodes, arrows, captions, .. } = self.picture;
        let Layout { frames, routes, least, greatest } = &self.layout;
        let graph = Point { x: greatest.x - least.x, y: greatest.y - least.y };
        let widths = captions.iter().map(|it| text_width(it, REMARK_SIZE));
        let width = (widths.fold(graph.x.max(text_width(title, TEXT_SIZE)), f64::max)
            + 2.0 * MARGIN)
            .ceil();
        let top = 2.0 * MARGIN + LINE_HEIGHT;
        let bottom = top + graph.y + MARGIN;
        let height = (bottom
            + captions.len() as f64 * LINE_HEIGHT
            + if captions.is_empty() { 0.0 } else { MARGIN })
        .ceil();

        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="{FONTS}" xml:space="preserve">"#
        )?;
        writeln!(f, "<title>{}</title>", escape(title))?;
        writeln!(
            f,
            r#"<defs><marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 1L10 5L0 9z" fill="{PALE_INK}"/></marker></defs>"#
        )?;
        writeln!(f, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
        text(f, title, Point { x: MARGIN, y: MARGIN + LINE_HEIGHT / 2.0 }, TEXT_SIZE, INK)?;
        let shift = Point { x: (width - graph.x) / 2.0 - least.x, y: top - least.y };
        writeln!(f, r#"<g transform="translate({shift})" text-anchor="middle">"#)?;
        arrows.iter().zip(routes).try_for_each(|(it, route)| arrow(f, it, route))?;
        arrows.iter().zip(routes).try_for_each(|(it, route)| arrow_label(f, it, route.label))?;
        nodes.iter().zip(frames).try_for_each(|(it, frame)| node(f, it, *frame))?;
        writeln!(f, "</g>")?;
        for (line, caption) in captions.iter().enumerate() {
            let y = bottom + (line as f64 + 0.5) * LINE_HEIGHT;
            text(f, caption, Point { x: MARGIN, y }, REMARK_SIZE, PALE_INK)?;
        }
        writeln!(f, "</svg>")
    }
}

/// `at` is half way up the line.
fn text(f: &mut Formatter<'_>, text: &str, at: Point, size: f64, colour: &str) -> fmt::Result {
    let (x, y) = (at.x, at.y + BASELINE * size);
    writeln!(
        f,
        r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{colour}">{}</text>"#,
        escape(text)
    )
}

fn rectangle(f: &mut Formatter<'_>, frame: Frame, look: fmt::Arguments<'_>) -> fmt::Result {
    let ([Point { x, y }, _], Point { x: width, y: height }) = (frame.corners(), frame.size);
    writeln!(
        f,
        r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="5" {look}/>"#
    )
}

fn node(f: &mut Formatter<'_>, node: &Node, frame: Frame) -> fmt::Result {
    let ((inside, border), dashes) =
        (node.role.colours(), if node.role == Role::Folded { DASHES } else { "" });
    rectangle(f, frame, format_args!(r#"fill="{inside}" stroke="{border}"{dashes}"#))?;
    let line = |offset: f64| Point { y: frame.centre.y + offset * LINE_HEIGHT, ..frame.centre };
    let Some(remark) = &node.remark else {
        return text(f, &node.text, frame.centre, TEXT_SIZE, INK);
    };
    text(f, &node.text, line(-0.5), TEXT_SIZE, INK)?;
    text(f, remark, line(0.5), REMARK_SIZE, PALE_INK)
}

/// It runs straight from the middle of one stretch to the next, and bends round the point between them.
fn arrow(f: &mut Formatter<'_>, arrow: &Arrow, Route { points, .. }: &Route) -> fmt::Result {
    let [first, .., last] = &points[..] else { return Ok(()) };
    let middle = |a: &Point, b: &Point| Point { x: (a.x + b.x) / 2.0, y: (a.y + b.y) / 2.0 };
    let bends =
        points[1..].iter().tuple_windows().map(|(at, next)| format!("Q{at} {}", middle(at, next)));
    let (start, dashes) = (middle(first, &points[1]), if arrow.is_dashed { DASHES } else { "" });
    writeln!(
        f,
        r#"<path d="M{first}L{start}{}L{last}" fill="none" stroke="{PALE_INK}"{dashes} marker-end="url(#head)"/>"#,
        bends.format("")
    )
}

fn arrow_label(f: &mut Formatter<'_>, arrow: &Arrow, frame: Frame) -> fmt::Result {
    let Some(label) = &arrow.text else { return Ok(()) };
    rectangle(f, frame, format_args!(r#"fill="white""#))?;
    text(f, label, frame.centre, REMARK_SIZE, INK)
}
