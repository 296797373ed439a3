//! Edits of the rules give what a fresh compilation gives, and cost what they change.

mod compiled;
mod lines;
mod live;
mod state;
mod work;
