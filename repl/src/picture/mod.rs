//! Pictures of proofs, plans, dependencies and rows.
//!
//! Each of those has a file that turns it into boxes and arrows. [`dot`] writes these for Graphviz to lay out, and
//! [`svg`] draws them where [`layout`] has put them. All text enters through [`label`], so none of it holds a
//! control character, and each format escapes what is left.

pub(crate) mod dependencies;
mod dot;
mod layout;
pub(crate) mod plan;
mod proof;
mod rows;
mod svg;

use unicode_width::UnicodeWidthChar;

/// No one reads a larger graph, and laying it out would take long.
const MOST_BOXES: usize = 60;
const MOST_ARROWS: usize = 120;
/// The columns of text at which a line in a box, and a line under the graph, is cut.
const LABEL_WIDTH: usize = 56;
const CAPTION_WIDTH: usize = 120;

/// A directed graph of labelled boxes. One that is too large to read is [cut](Self::omission).
///
/// It comes from [`Proof::picture`](crate::Proof::picture), [`Rows::picture`](crate::Rows::picture),
/// [`Session::plan_picture`](crate::Session::plan_picture) or
/// [`Session::dependency_picture`](crate::Session::dependency_picture).
///
/// ```
/// # use tidelog::{Language, Options, Program, Session};
/// let program = Program::from_text(Language::Scallop, "rel a(1)  rel b(x) = a(x)")?;
/// let (session, _) = Session::start(&program, &Options::default())?;
/// let picture = session.why("b(1)")?.unwrap().picture();
/// assert!(picture.svg().contains(">a(1)<") && picture.dot().starts_with("digraph"));
/// # Ok::<(), tidelog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Picture {
    title: String,
    flow: Flow,
    nodes: Vec<Node>,
    arrows: Vec<Arrow>,
    /// The lines under the graph.
    captions: Vec<String>,
    omission: Option<String>,
}

/// Where most arrows point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flow {
    Up,
    Down,
    Right,
}

#[derive(Clone, Debug)]
struct Node {
    text: String,
    /// A second line, in smaller type.
    remark: Option<String>,
    role: Role,
}

/// What a box stands for, which its colour shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Stated,
    Derived,
    Recursive,
    Plain,
    /// More lies behind it.
    Folded,
}

/// A position among the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct NodeId(usize);

#[derive(Clone, Debug)]
struct Arrow {
    from: NodeId,
    to: NodeId,
    text: Option<String>,
    is_dashed: bool,
}

impl Picture {
    /// An SVG document that needs no other file and holds no script.
    pub fn svg(&self) -> String {
        svg::Svg { picture: self, layout: layout::Layout::of(self) }.to_string()
    }

    /// The graph in Graphviz's DOT language.
    pub fn dot(&self) -> String {
        dot::Dot(self).to_string()
    }

    /// What was left out, if the graph was too large to read. The picture says the same.
    pub fn omission(&self) -> Option<&str> {
        self.omission.as_deref()
    }

    fn new(title: &str, flow: Flow) -> Self {
        let (nodes, arrows, captions, omission) = Default::default();
        Self { title: label(title, CAPTION_WIDTH), flow, nodes, arrows, captions, omission }
    }

    fn has_room_for(&self, boxes: usize, arrows: usize) -> bool {
        self.nodes.len() + boxes <= MOST_BOXES && self.arrows.len() + arrows <= MOST_ARROWS
    }

    fn add(&mut self, text: &str, remark: Option<&str>, role: Role) -> NodeId {
        let remark = remark.map(|it| label(it, LABEL_WIDTH));
        self.nodes.push(Node { text: label(text, LABEL_WIDTH), remark, role });
        NodeId(self.nodes.len() - 1)
    }

    /// The arrow from one box to another. There is only one, however often it is asked for.
    fn connect(&mut self, from: NodeId, to: NodeId) -> &mut Arrow {
        let position = self.arrows.iter().position(|it| (it.from, it.to) == (from, to));
        let position = position.unwrap_or_else(|| {
            self.arrows.push(Arrow { from, to, text: None, is_dashed: false });
            self.arrows.len() - 1
        });
        &mut self.arrows[position]
    }

    fn caption(&mut self, line: &str) {
        self.captions.push(label(line, CAPTION_WIDTH));
    }

    /// Says so if fewer of the `things` are `shown` than there are in `all`.
    fn note_cut(&mut self, shown: usize, all: usize, things: &str) {
        if shown < all {
            let omission = format!("cut to stay readable: {shown} of {all} {things} are shown");
            self.caption(&omission);
            self.omission = Some(omission);
        }
    }
}

impl Arrow {
    /// Adds `text` to what is written beside it.
    fn write(&mut self, text: &str) {
        let whole =
            self.text.as_ref().map_or_else(|| text.to_owned(), |old| format!("{old}, {text}"));
        self.text = Some(label(&whole, LABEL_WIDTH / 2));
    }
}

impl Role {
    /// Those of its inside and its border.
    fn colours(self) -> (&'static str, &'static str) {
        match self {
            Self::Stated => ("#e3f4e1", "#4c9a4a"),
            Self::Derived => ("#e4eefb", "#4a7fc1"),
            Self::Recursive => ("#fdeed6", "#d08a2a"),
            Self::Plain | Self::Folded => ("#f6f6f6", "#8a8a8a"),
        }
    }
}

/// `text` on one line of at most `width` columns. What could steer a reader, or XML forbids, is spelled out.
fn label(text: &str, width: usize) -> String {
    let is_unsafe = |it: char| {
        it.is_control()
            || matches!(it, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let (mut line, mut used) = (String::new(), 0);
    for character in text.chars() {
        let before = line.len();
        if is_unsafe(character) {
            line.extend(character.escape_default())
        } else {
            line.push(character)
        }
        // Counting a mark that takes no room as a column bounds the length too.
        used += line[before..].chars().map(|it| it.width().unwrap_or(0).max(1)).sum::<usize>();
        if used > width {
            line.truncate(before);
            return line + "…";
        }
    }
    line
}

/// `1 row`, `2 rows`.
fn count_of_rows(count: usize) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}
