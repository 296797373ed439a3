//! A Soufflé program, with its preprocessor.

#![no_main]

use tidelog::Language;
use tidelog_fuzz::{check_program, enter_scratch_folder};

libfuzzer_sys::fuzz_target!(|text: &str| {
    enter_scratch_folder();
    check_program(&[(Language::Souffle, text)]);
});
