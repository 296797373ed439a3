//! Recursion through `min` and `max`.

mod generated;
mod work;
