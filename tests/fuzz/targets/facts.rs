//! A fact file, after a byte that picks its options and three that pick its columns. Whatever loads
//! must read back the same once it is written.

#![no_main]

use tidelog_engine::{LeadingTag, 
    Column, Encoding, FactFile, FactReader, FieldSelection, Monitor, Reading, Span, Table, Type, write_table,
};
use tidelog_fuzz::enter_scratch_folder;

fn reader() -> FactReader {
    FactReader { max_memory: Some(1 << 30), ..FactReader::default() }
}

libfuzzer_sys::fuzz_target!(init: enter_scratch_folder(), |input: &[u8]| {
    let Some((&[options, ref types @ ..], contents)) = input.split_first_chunk::<4>() else { return };
    let column = |(&ty, name): (&u8, &str)| {
        let ty = Type::ALL.get(usize::from(ty % 32))?;
        Some(Column { name: Some(name.into()), ty: *ty })
    };
    let columns: Vec<_> = types.iter().zip(["a", "b", "c"]).filter_map(column).collect();
    let file = declared(options);
    std::fs::write(&file.path, contents).unwrap();
    match reader().read(&file.path, &file, &columns, Reading::Imported, &mut Vec::new()) {
        Ok(rows) => check_round_trip(&rows, &columns),
        Err(error) => drop(error.to_string()),
    }
});

fn plain(name: &str) -> FactFile {
    FactFile { header: Some(false), ..FactFile::new("r".into(), name, Span::default()) }
}

fn declared(options: u8) -> FactFile {
    let has = |bit: u8| options >> bit & 1 == 1;
    let names = |names: &str| names.split(' ').map(str::to_owned).collect();
    FactFile {
        header: has(2).then_some(true),
        day_first: has(3).then_some(true),
        leading_tag: if has(4) { LeadingTag::Dropped } else { LeadingTag::Absent },
        encoding: Encoding::named("shift_jis").filter(|_| has(5)),
        selection: match (has(6), has(7)) {
            (true, false) => FieldSelection::Named(names("b a")),
            (true, true) => FieldSelection::Unpivot { keys: names("a"), fields: None },
            (false, _) => FieldSelection::All,
        },
        ..plain(["in.csv", "in.tsv", "in.jsonl", "in.csv"][usize::from(options % 4)])
    }
}

fn check_round_trip(rows: &Table, columns: &[Column]) {
    let has_any = columns.iter().any(|column| column.ty == Type::Any);
    for name in ["out.jsonl", "out.csv", "out.tsv"].into_iter().take(if has_any { 1 } else { 3 }) {
        let file = plain(name);
        write_table(&file.path, None, rows, &Monitor::default()).unwrap();
        let again = reader().read(&file.path, &file, columns, Reading::Imported, &mut Vec::new()).unwrap();
        assert_eq!(Vec::from_iter(again.rows()), Vec::from_iter(rows.rows()), "{name}");
    }
}
