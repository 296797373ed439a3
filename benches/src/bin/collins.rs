//! How actors grow with their log, what one message costs, and how long a ping-pong takes.
//!
//! `cargo build --release && target/release/collins`. It makes its own messages.

use tidelog::{Language, Options, Program, Session, Value};
use tidelog_benches::{COUNTER_MODULE, Fallible, median, timed};

const MESSAGES_FOR_EACH_INSTANCE: i64 = 10;
const EDITS: i64 = 500;

fn main() -> Fallible {
    [100_000, 1_000_000].into_iter().try_for_each(measure_log)?;
    let mut session = start()?;
    let (_, ping) = timed(|| session.edit(|edit| edit.send("Main:0 [:ping, 1000]").map(drop)))?;
    println!(
        "a ping-pong of 1,000 hops takes {ping:.2?}, with {} errors",
        session.size("collins_error")?
    );
    Ok(())
}

fn start() -> Fallible<Session> {
    let (mut session, _) =
        Session::start(&Program::from_text(Language::Scallop, "")?, &Options::default())?;
    session.edit(|edit| edit.add(Language::Collins, COUNTER_MODULE))?;
    Ok(session)
}

fn measure_log(messages: i64) -> Fallible {
    let instances = messages / MESSAGES_FOR_EACH_INSTANCE;
    let row = |seq: i64| {
        let message = Value::list([Value::Atom("add".into()), (seq % 97).into()]);
        [seq.into(), "Main".into(), (seq * 7919 % instances).into(), message]
    };
    let mut session = start()?;
    let (_, load) = timed(|| {
        session
            .edit(|edit| (0..messages).try_for_each(|seq| edit.insert("collins_send", &row(seq))))
    })?;
    println!(
        "{messages} messages to {} instances load in {load:.2?}",
        session.size("collins_state")?
    );

    let (mut retractions, mut additions) = (Vec::new(), Vec::new());
    for row in (0..EDITS).map(|step| row(step * (messages / EDITS - 1))) {
        retractions.push(timed(|| session.edit(|edit| edit.retract("collins_send", &row)))?.1);
        additions.push(timed(|| session.edit(|edit| edit.insert("collins_send", &row)))?.1);
    }
    for (name, times) in [("retracting", retractions), ("adding", additions)] {
        let median = median(&times);
        println!("  {name} one takes {median:.2?}, 1/{:.0} of that", load.div_duration_f64(median));
    }
    Ok(())
}
