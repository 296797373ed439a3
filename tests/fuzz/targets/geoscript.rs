//! A script, some of whose points have a place.

#![no_main]

use tidelog::Language;
use tidelog_fuzz::check_program;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let points = r#"rel point = {("A", 0.0, 0.0), ("B", 4.0, 0.0), ("C", 1.0, 3.0)}"#;
    check_program(&[(Language::GeoScript, text), (Language::Scallop, points)]);
});
