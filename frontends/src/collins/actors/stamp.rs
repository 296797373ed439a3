//! The place of a message in the queue.
//!
//! An outside message runs until the queue is empty, so all that it causes comes before the next. A
//! queue delivers those breadth first: by the length of the chain of sends that led to each, and then
//! by the position of each send among those of its handler.

use tidelog_engine::{Type, Value};

/// The first four columns are the outside message that caused this one. `depth` and `path` are the chain of
/// sends from there. The seed of the random numbers is the same in every stamp, and rides along for the
/// interpreter.
pub const COLUMNS: [(&str, Type); 7] = [
    ("seq", Type::I64),
    ("first_module", Type::String),
    ("first_id", Type::Any),
    ("first_message", Type::Any),
    ("depth", Type::U32),
    // One character for each send. A text is a single word of a row, and quick to hash however long.
    ("path", Type::String),
    ("seed", Type::I32),
];
pub const DEPTH: usize = 4;
const PATH: usize = 5;

/// Stands for the module of the startup message, and sorts before every real one.
pub const STARTUP: &str = "";

/// The values of the [`COLUMNS`].
#[derive(Clone, Copy)]
pub struct Stamp<'a>(&'a [Value]);

impl<'a> Stamp<'a> {
    /// The stamp with which `row` begins.
    pub fn of(row: &'a [Value]) -> Self {
        Self(&row[..COLUMNS.len()])
    }

    /// For an effect that has no place in the queue.
    pub fn none() -> [Value; COLUMNS.len()] {
        [0i64.into(), "".into(), 0i64.into(), 0i64.into(), 0u32.into(), "".into(), 0.into()]
    }

    pub fn depth(self) -> u32 {
        if let Value::U32(depth) = self.0[DEPTH] { depth } else { 0 }
    }

    pub fn is_startup(self) -> bool {
        self.depth() == 0 && self.0[1].as_str() == Some(STARTUP)
    }

    pub fn has_same_cause(self, other: Stamp<'_>) -> bool {
        self.0[..DEPTH] == other.0[..DEPTH]
    }

    /// The stamp of what this message's handler sends at `position`.
    pub fn next(self, position: usize) -> [Value; COLUMNS.len()] {
        let path = self.0[PATH].as_str().unwrap_or_default();
        let path = format!("{path}{}", spell(position));
        std::array::from_fn(|column| match column {
            DEPTH => (self.depth() + 1).into(),
            PATH => path.as_str().into(),
            _ => self.0[column].clone(),
        })
    }
}

/// One step of a path. A position below a million is one character, and each further million puts the greatest
/// character before it. So these texts sort as the positions do, and none is a prefix of another.
fn spell(position: usize) -> String {
    const MILLION: usize = 1_000_000;
    const SURROGATES: std::ops::Range<u32> = 0xd800..0xe000;
    let code = u32::from(b'0') + (position % MILLION) as u32;
    let code = if code < SURROGATES.start { code } else { code + SURROGATES.len() as u32 };
    std::iter::repeat_n(char::MAX, position / MILLION).chain(char::from_u32(code)).collect()
}

#[test]
fn paths_sort_as_their_positions_do() {
    let positions = [0, 1, 55_247, 55_248, 999_999, 1_000_000, 1_000_001, 2_000_000, 2_999_999];
    for [earlier, later] in positions.array_windows() {
        assert!(spell(*earlier) + &spell(5_000_000) < spell(*later));
    }
}
