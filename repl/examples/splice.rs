//! Puts a program in the middle of a differential dataflow, which feeds it and consumes its changes.

use tidelog::differential_0_26::differential_dataflow::input::Input;
use tidelog::differential_0_26::{Row, Splice, timely};
use tidelog::{Language, Options, Program};

const RULES: &str = r#"
    type link(from: String, to: String)

    rel reached("gateway")
    rel reached(to) = reached(from) and link(from, to)
    rel cut_off(host) = link(_, host) and not reached(host)
"#;

/// Lines of a log: the minute, a link, and whether it came up or went down.
const LOG: [(u64, &str, isize); 5] = [
    (0, "gateway>switch", 1),
    (0, "switch>printer", 1),
    (0, "switch>camera", 1),
    (1, "gateway>switch", -1),
    (2, "gateway>camera", 1),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = Program::from_text(Language::Scallop, RULES)?;
    let splice = Splice::new(&program, &["cut_off"], &Options::default())?;

    let workers = timely::execute(timely::Config::process(2), move |worker| {
        let (mut log, probe) = worker.dataflow(|scope| {
            let (log, lines) = scope.new_collection::<&str, isize>();
            let links = lines.map(|line| line.split('>').map(Into::into).collect::<Row>());

            let outputs = splice.render(scope, [("link", links)])?;

            let alerts = outputs["cut_off"].clone().inspect(|(row, minute, diff)| {
                let news = if *diff > 0 { "is cut off" } else { "is back" };
                println!("minute {minute}: {} {news}", row[0]);
            });
            Ok::<_, tidelog::Error>((log, alerts.probe().0))
        })?;

        for minute in 0..3 {
            if worker.index() == 0 {
                let lines = LOG.iter().filter(|(at, ..)| *at == minute);
                lines.for_each(|&(_, link, diff)| log.update(link, diff));
            }
            log.advance_to(minute + 1);
            log.flush();
            worker.step_while(|| probe.less_than(log.time()));
            splice.check()?;
        }
        Ok::<_, tidelog::Error>(())
    })?;
    for outcome in workers.join() {
        outcome??;
    }
    Ok(())
}
