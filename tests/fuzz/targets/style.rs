//! A Style, alone and over a Domain and a Substance.

#![no_main]

use tidelog::Language;
use tidelog_fuzz::{DOMAIN, SUBSTANCE, check_program};

libfuzzer_sys::fuzz_target!(|text: &str| {
    check_program(&[(Language::Style, text)]);
    check_program(&[DOMAIN, SUBSTANCE, (Language::Style, text)]);
});
