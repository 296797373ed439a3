//! A Substance, with a Domain and without.

#![no_main]

use tidelog::Language;
use tidelog_fuzz::{DOMAIN, check_program};

libfuzzer_sys::fuzz_target!(|text: &str| {
    check_program(&[(Language::Substance, text)]);
    check_program(&[DOMAIN, (Language::Substance, text)]);
});
