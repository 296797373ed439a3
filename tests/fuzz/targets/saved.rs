//! A saved session without its last line. That is added, or no change would get past the checksum.

#![no_main]

use tidelog::ErrorKind;
use tidelog_fuzz::{check_message, enter_scratch_folder, may_leave_folder, session};

libfuzzer_sys::fuzz_target!(init: enter_scratch_folder(), |body: &str| {
    if may_leave_folder(body) {
        return;
    }
    let checksum = crc32fast::hash(body.as_bytes());
    std::fs::write("saved", format!("{body}end {checksum:08x}\n")).unwrap();
    let Some(mut session) = session("") else { return };
    match session.edit(|step| step.open("saved")) {
        Ok(_) => {
            session.relations().iter().for_each(|it| drop(session.rows(&it.name).unwrap()));
            session.save("again").unwrap();
        }
        Err(error) => {
            assert_ne!(error.kind(), ErrorKind::Workers, "{error}");
            check_message(&error.to_string());
        }
    }
});
