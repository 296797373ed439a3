//! The languages that tidelog reads.
