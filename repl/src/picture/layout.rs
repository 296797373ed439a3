//! Where the boxes and arrows of a picture go. The `dagre` crate puts them in layers.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use unicode_width::UnicodeWidthStr;

use super::{Arrow, Flow, Node, Picture};

/// The sizes of the type, in pixels. It is monospaced, so that the width of a text is known without its font.
pub(super) const TEXT_SIZE: f64 = 13.0;
pub(super) const REMARK_SIZE: f64 = 11.0;
pub(super) const LINE_HEIGHT: f64 = 16.0;
const WIDTH_OF_A_COLUMN: f64 = 0.61;
const PADDING: Point = Point { x: 10.0, y: 6.0 };
/// How far an arrow from a box to itself reaches out.
const LOOP_REACH: f64 = 22.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub centre: Point,
    pub size: Point,
}

pub(super) struct Route {
    /// Its ends, and between them the points that it bends towards.
    pub points: Vec<Point>,
    /// Where its text goes, if it has one.
    pub label: Frame,
}

pub(super) struct Layout {
    /// One for each node, and one for each arrow.
    pub frames: Vec<Frame>,
    pub routes: Vec<Route>,
    /// The corners of all of them.
    pub least: Point,
    pub greatest: Point,
}

pub(super) fn text_width(text: &str, type_size: f64) -> f64 {
    text.width() as f64 * WIDTH_OF_A_COLUMN * type_size
}

impl Node {
    fn size(&self) -> Point {
        let remark = self.remark.as_ref().map_or(0.0, |it| text_width(it, REMARK_SIZE));
        let lines = if self.remark.is_some() { 2.0 } else { 1.0 };
        Point {
            x: text_width(&self.text, TEXT_SIZE).max(remark) + 2.0 * PADDING.x,
            y: lines * LINE_HEIGHT + 2.0 * PADDING.y,
        }
    }
}

impl Arrow {
    fn label_size(&self) -> Point {
        let size = |text: &String| Point { x: text_width(text, REMARK_SIZE) + 4.0, y: LINE_HEIGHT };
        self.text.as_ref().map(size).unwrap_or_default()
    }
}

impl Frame {
    /// The top left one and the bottom right one.
    pub fn corners(self) -> [Point; 2] {
        let Self { centre, size } = self;
        [-0.5, 0.5].map(|half| Point { x: centre.x + half * size.x, y: centre.y + half * size.y })
    }

    /// A point on the side that faces `outside` along the `flow`. The other two sides face the neighbours in its
    /// layer, which an arrow from there would cross.
    fn port_towards(self, outside: Point, flow: Flow) -> Point {
        let Self { centre, size } = self;
        let (dx, dy) = (outside.x - centre.x, outside.y - centre.y);
        let across =
            |distance: f64, length: f64| 0.4 * length * distance / (distance.abs() + length);
        match flow {
            Flow::Right => Point {
                x: centre.x + (0.5 * size.x).copysign(dx),
                y: centre.y + across(dy, size.y),
            },
            Flow::Up | Flow::Down => Point {
                x: centre.x + across(dx, size.x),
                y: centre.y + (0.5 * size.y).copysign(dy),
            },
        }
    }
}

impl Layout {
    pub fn of(picture: &Picture) -> Self {
        let graph = layered(picture);
        let point =
            |x: Option<f64>, y: Option<f64>| Point { x: x.unwrap_or(0.0), y: y.unwrap_or(0.0) };
        let frames = Vec::from_iter(picture.nodes.iter().enumerate().map(|(number, node)| {
            let centre = graph.node(&number.to_string()).map(|it| point(it.x, it.y));
            Frame { centre: centre.unwrap_or_default(), size: node.size() }
        }));
        let routes = Vec::from_iter(picture.arrows.iter().map(|arrow| {
            let Some(edge) = graph.edge(&arrow.from.0.to_string(), &arrow.to.0.to_string(), None)
            else {
                return around(frames[arrow.from.0], arrow.label_size(), picture.flow);
            };
            let mut points =
                Vec::from_iter(edge.points.iter().map(|it| Point { x: it.x, y: it.y }));
            if let [first, second, ..] = &mut points[..] {
                *first = frames[arrow.from.0].port_towards(*second, picture.flow);
            }
            if let [.., before, last] = &mut points[..] {
                *last = frames[arrow.to.0].port_towards(*before, picture.flow);
            }
            let centre = if arrow.text.is_some() {
                point(edge.x, edge.y)
            } else {
                frames[arrow.from.0].centre
            };
            Route { points, label: Frame { centre, size: arrow.label_size() } }
        }));
        let outlines =
            frames.iter().chain(routes.iter().map(|it| &it.label)).flat_map(|it| it.corners());
        let all =
            Vec::from_iter(outlines.chain(routes.iter().flat_map(|it| it.points.iter().copied())));
        let [least, greatest] = [f64::min, f64::max].map(|pick| {
            let outer = |a: Point, b: Point| Point { x: pick(a.x, b.x), y: pick(a.y, b.y) };
            all.iter().copied().reduce(outer).unwrap_or_default()
        });
        Self { frames, routes, least, greatest }
    }
}

/// The graph with its places. An arrow from a box to itself is left out, and that box is given room for it.
fn layered(picture: &Picture) -> Graph<NodeLabel, EdgeLabel> {
    let mut graph =
        Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    let mut sizes = Vec::from_iter(picture.nodes.iter().map(Node::size));
    for arrow in picture.arrows.iter().filter(|it| it.from == it.to) {
        let (size, label) = (&mut sizes[arrow.from.0], arrow.label_size());
        match picture.flow {
            Flow::Right => size.y += 2.0 * (LOOP_REACH + label.y),
            Flow::Up | Flow::Down => size.x += 2.0 * (LOOP_REACH + label.x),
        }
    }
    for (number, Point { x: width, y: height }) in sizes.into_iter().enumerate() {
        graph.set_node(
            number.to_string(),
            Some(NodeLabel { width, height, ..NodeLabel::default() }),
        );
    }
    for arrow in picture.arrows.iter().filter(|it| it.from != it.to) {
        let Point { x: width, y: height } = arrow.label_size();
        let label = EdgeLabel { width, height, labelpos: LabelPos::Center, ..EdgeLabel::default() };
        graph.set_edge(arrow.from.0.to_string(), arrow.to.0.to_string(), Some(label), None);
    }
    let rankdir = match picture.flow {
        Flow::Up => RankDir::BT,
        Flow::Down => RankDir::TB,
        Flow::Right => RankDir::LR,
    };
    if !picture.nodes.is_empty() {
        let options = LayoutOptions {
            rankdir,
            nodesep: 20.0,
            edgesep: 12.0,
            ranksep: 44.0,
            tie_keep_first: true,
            ..LayoutOptions::default()
        };
        dagre::layout(&mut graph, Some(options));
    }
    graph
}

/// An arrow from the box at `frame` to itself, on a side that the other arrows do not use.
fn around(frame: Frame, label: Point, flow: Flow) -> Route {
    let ([top_left, bottom_right], Point { x, y }) = (frame.corners(), frame.centre);
    let place = |out: f64, along: f64| match flow {
        Flow::Right => Point { x: x + along, y: top_left.y - out },
        Flow::Up | Flow::Down => Point { x: bottom_right.x + out, y: y + along },
    };
    let points =
        vec![place(0.0, -6.0), place(LOOP_REACH, -14.0), place(LOOP_REACH, 14.0), place(0.0, 6.0)];
    let half_label = if flow == Flow::Right { label.y } else { label.x } / 2.0;
    Route {
        points,
        label: Frame { centre: place(LOOP_REACH + half_label + 1.0, 0.0), size: label },
    }
}
