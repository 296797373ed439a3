//! Support for the end-to-end and property tests.
