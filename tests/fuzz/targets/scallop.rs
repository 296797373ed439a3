//! A Scallop program.

#![no_main]

use tidelog::Language;
use tidelog_fuzz::check_program;

libfuzzer_sys::fuzz_target!(|text: &str| {
    check_program(&[(Language::Scallop, text)]);
});
