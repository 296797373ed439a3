//! `order by` and `limit`.

use tidelog::{Language, Program, Session};

use crate::harness::{Folder, workers};

const TOWNS: &str = r#"
    type town(name: String, size: i32), limit(order: i32)
    rel town = {("Ayr", 46), ("Bath", 94), ("Cork", 222), ("Deal", 46)}
    rel limit = {1, 2}"#;

fn session() -> Session {
    Session::start(&Program::from_text(Language::Scallop, TOWNS).unwrap(), &workers(3)).unwrap().0
}

#[test]
fn an_answer_is_ordered_by_variables_columns_or_numbers() {
    let session = session();
    for (query, first_column) in [
        ("town order by size desc limit 2", "Cork Bath"),
        ("town(size, n) order by size DESC", "Deal Cork Bath Ayr"),
        ("town(n, _) order by 2, n desc", "Deal Ayr Bath Cork"),
        ("town order by size", "Ayr Deal Bath Cork"),
        ("?- town(N, S), S < 100, N \\= 'Ayr' order by S desc limit 9.", "Bath Deal"),
        ("?- s > 50 and town(n, s) order by n desc", "222 94"),
        ("town limit 1", "Ayr"),
        ("town order by name limit 0", ""),
        ("limit(order) order by order desc limit 1", "2"),
        ("?- limit(limit) and limit > 1", "2"),
    ] {
        let rows = session.query(query).unwrap();
        assert_eq!(
            Vec::from_iter(rows.iter().map(|it| it[0].plain_text().into_owned())).join(" "),
            first_column,
            "{query}"
        );
    }
}

#[test]
fn a_wrong_clause_is_refused() {
    let session = session();
    for (query, message) in [
        ("town order by people", "no column `people`"),
        ("town order by 3", "`name`, `size`, a number from 1 to 2"),
        ("town order by size down", "cannot read `order by size down`"),
        ("town limit 2 order by size", "cannot read"),
        ("town limit 1.5", "cannot read"),
    ] {
        assert!(session.query(query).unwrap_err().to_string().contains(message), "{query}");
    }
}

#[test]
fn the_order_holds_in_each_format_and_language() {
    let folder = Folder::with(&[
        ("t.scl", TOWNS),
        ("n.dl", ".decl n(a: number, b: number)\nn(1, 9). n(2, 8)."),
    ]);
    folder.script("t.scl --format csv", "town\n  order by size desc\n  limit 2").check(
        0,
        "Cork,222\nBath,94\n",
        &[],
    );
    folder.script("n.dl --format json", ":lang souffle\n?- n(b, a) order by a.").check(
        0,
        "{\"n(b, a) order by a\": [[2, 8], [1, 9]]}\n",
        &[],
    );
}
