//! Keeps permissions up to date while group memberships change.

use tidelog::{Language, Options, Program, Session};

const POLICY: &str = r#"
    type member(who: String, group: String)
    type grant(group: String, document: String)

    rel within(who, group) = member(who, group)
    rel within(who, outer) = within(who, inner) and member(inner, outer)
    rel can_read(who, document) = within(who, group) and grant(group, document)
"#;

fn main() -> tidelog::Result<()> {
    let program = Program::from_text(Language::Scallop, POLICY)?;
    let (mut session, _) = Session::start(&program, &Options::default())?;

    session.edit(|edit| {
        edit.insert("member", &["user-1".into(), "editors".into()])?;
        edit.insert("member", &["editors".into(), "staff".into()])?;
        edit.insert("grant", &["staff".into(), "handbook".into()])
    })?;
    if let Some(proof) = session.why(r#"can_read("user-1", "handbook")"#)? {
        println!("{proof}");
    }

    session.subscribe("can_read")?;
    let outcome = session.edit(|edit| edit.retract_matching(r#"member("editors", _)"#))?;
    for lost in outcome.changes.iter().filter_map(|change| change.removed_rows.as_ref()) {
        for row in lost.iter() {
            println!("{} can no longer read {}", row[0], row[1]);
        }
    }
    Ok(())
}
