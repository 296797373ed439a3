//! What the tests of SQLite and Parquet share.

use tidelog::{Program, Session};

use crate::harness::{Folder, repository, workers};

const EVERY_TYPE: &str = r#"type r(small: i8, large: u64, huge: u128, wide: i128, single: f32, double: f64, truth: bool, letter: char, text: String, symbol: Symbol, at: DateTime, length: Duration)
type unit()
rel unit()
rel r(-1, 18446744073709551615, 340282366920938463463374607431768211455, -5, 0.1, 0.1, true, 'é', "007\0", s"a", t"2020-01-31 10:11:12.000000001", d"1mo 1s")"#;

/// Writes a relation `r` with a column of every type, and one without columns, to these files. Both must read back.
pub fn round_trip(file: &str, file_of_unit: &str) -> Folder {
    let folder = Folder::with(&[]);
    let both = |command| format!(":{command} r {file}\n:{command} unit {file_of_unit}\nr\nunit");
    let written = folder.script("", &format!("{EVERY_TYPE}\n{}", both("export")));
    assert!(written.out.contains("18446744073709551615") && written.err.is_empty(), "{written:?}");
    let (declarations, _) = EVERY_TYPE.split_once("rel unit").unwrap();
    folder.script("", &format!("{declarations}{}", both("import"))).check(0, &written.out, &[]);
    folder
}

/// The contents of a file that `tests/fixtures/generate.py` has written.
pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/fixtures/{name}"))).unwrap()
}

pub fn with_fixture(name: &str) -> Folder {
    let folder = Folder::with(&[]);
    folder.write(name, fixture(name));
    folder
}

/// Imports copies of a fixture that are cut short, which must fail, and copies with wrong bytes, which
/// must not panic. They go by its name in any error.
pub fn damaged(name: &str, options: &str) {
    let (whole, folder, mut random) =
        (fixture(name), Folder::with(&[]), fastrand::Rng::with_seed(1));
    let (mut session, _) =
        Session::start(&Program::default(), &workers(1).max_memory(1 << 32)).unwrap();
    let mut import = |contents: &[u8]| {
        folder.write(name, contents);
        let error = session.begin().import_with("r", folder.path(name), options).err();
        error.inspect(|it| assert!(it.to_string().contains(name), "{it}")).is_some()
    };
    assert!(!import(&whole));
    assert!([20, 200, whole.len() / 2].into_iter().all(|length| import(&whole[..length])));
    let with_wrong_bytes = |_: &usize| {
        let mut contents = whole.clone();
        (0..3).for_each(|_| contents[random.usize(..whole.len())] = random.u8(..));
        import(&contents)
    };
    assert!((0..400).filter(with_wrong_bytes).count() > 20);
}
