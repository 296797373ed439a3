//! `tidelog bench`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde::{Serialize, Serializer};
use tidelog::{Options, Program, Session};

use crate::arguments::{BenchArguments, BenchFormat};
use crate::checksum::Checksum;
use crate::failure::{Failure, Fallible};
use crate::output::{Console, bytes, duration};

#[derive(Serialize)]
struct Figures {
    batch: Option<Batch>,
    live: Option<Live>,
    /// Of the whole process, where the system tells it.
    peak_bytes: Option<usize>,
}

#[derive(Serialize)]
struct Batch {
    runs: usize,
    median_seconds: Seconds,
    sizes: BTreeMap<String, usize>,
    checksum: Option<Checksum>,
}

#[derive(Serialize)]
struct Live {
    load_seconds: Seconds,
    edits: usize,
    median_edit_seconds: Seconds,
    p99_edit_seconds: Seconds,
    max_edit_seconds: Seconds,
    /// After the last edit.
    sizes: BTreeMap<String, usize>,
    checksums: Option<LiveChecksums>,
}

#[derive(Serialize)]
struct LiveChecksums {
    loaded: Checksum,
    /// Edits often end in the first state, which a session that ignored them would have too.
    half_way: Checksum,
    edited: Checksum,
}

#[derive(Clone, Copy)]
struct Seconds(Duration);

impl Serialize for Seconds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.0.as_secs_f64())
    }
}

pub fn run(arguments: &BenchArguments, options: &Options, console: &mut Console) -> Fallible {
    if arguments.runs == 0 && arguments.edits.is_none() {
        return Err(Failure::Usage(
            "`--runs 0` without `--edits` leaves nothing to measure".into(),
        ));
    }
    let program = crate::compile(&arguments.program, console)?;
    let edits = arguments.edits.as_deref().map(read_edits).transpose()?;
    let figures = Figures {
        batch: (arguments.runs > 0).then(|| batch(&program, arguments, options)).transpose()?,
        live: edits.map(|edits| live(&program, &edits, arguments, options, console)).transpose()?,
        peak_bytes: peak_bytes(),
    };
    let text = match arguments.format {
        BenchFormat::Json => serde_json::to_string(&figures).map_err(std::io::Error::from)?,
        BenchFormat::Text => figures.lines().join("\n"),
    };
    Ok(console.line(text)?)
}

fn batch(program: &Program, arguments: &BenchArguments, options: &Options) -> Fallible<Batch> {
    let names = arguments.queries.iter().map(String::as_str).collect_vec();
    let (mut times, mut sizes) = (Vec::new(), Vec::new());
    for _ in 0..arguments.runs {
        let started = Instant::now();
        let report = program.count(&names, options)?;
        times.push(started.elapsed());
        sizes = [report.results, report.sizes].concat();
    }
    let median_seconds = percentile(&mut times, 50);
    let checksum = match arguments.checksum {
        true => Some(Checksum::of(&program.run(&names, options)?.results)?),
        false => None,
    };
    Ok(Batch { runs: times.len(), median_seconds, sizes: sizes.into_iter().collect(), checksum })
}

fn read_edits(path: &Path) -> Fallible<Vec<String>> {
    let fail = |reason: String| Failure::Input(format!("{}: {reason}", path.display()));
    let text = fs::read_to_string(path).map_err(|error| fail(error.to_string()))?;
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
    let edits = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with("//"));
    let checked = edits.map(|(number, line)| match line.starts_with(['+', '-']) {
        true => Ok(line.to_owned()),
        false => Err(fail(format!("line {number} is neither `+fact` nor `-fact`"))),
    });
    let edits: Vec<String> = checked.try_collect()?;
    if edits.is_empty() { Err(fail("there is no edit".into())) } else { Ok(edits) }
}

fn live(
    program: &Program,
    edits: &[String],
    arguments: &BenchArguments,
    options: &Options,
    console: &mut Console,
) -> Fallible<Live> {
    let started = Instant::now();
    let (mut session, _) = Session::start(program, options)?;
    let (load_seconds, mut times) = (Seconds(started.elapsed()), Vec::new());
    let loaded = checksum(&session, arguments)?;
    let mut apply = |edits: &[String]| {
        for edit in edits {
            let started = Instant::now();
            let outcome = session.edit(|transaction| match edit.split_at(1) {
                ("+", atom) => transaction.insert_atom(atom),
                (_, atom) => transaction.retract_matching(atom),
            })?;
            times.push(started.elapsed());
            console.warn(&outcome.warnings);
        }
        checksum(&session, arguments)
    };
    let (first_half, second_half) = edits.split_at(half_way(edits));
    let checksums = loaded.zip(apply(first_half)?).zip(apply(second_half)?);
    let sized = |name: String| session.size(&name).map(|size| (name, size));
    Ok(Live {
        load_seconds,
        edits: times.len(),
        median_edit_seconds: percentile(&mut times, 50),
        p99_edit_seconds: percentile(&mut times, 99),
        max_edit_seconds: percentile(&mut times, 100),
        sizes: session
            .outputs()
            .into_iter()
            .map(sized)
            .chain(session.sizes()?.into_iter().map(Ok))
            .try_collect()?,
        checksums: checksums.map(|((loaded, half_way), edited)| LiveChecksums {
            loaded,
            half_way,
            edited,
        }),
    })
}

/// How many `edits` come before the checksum that is taken half way. Facts are often retracted and put back
/// in turns, which may restore the first state at the very middle. So it waits for an insertion that follows
/// a retraction, if there is one.
fn half_way(edits: &[String]) -> usize {
    let middle = edits.len().div_ceil(2);
    let turns = |&at: &usize| edits[at - 1].starts_with('-') && edits[at].starts_with('+');
    (middle..edits.len()).find(turns).unwrap_or(middle)
}

/// Of the relations that a batch run gives, if checksums are asked for.
fn checksum(session: &Session, arguments: &BenchArguments) -> Fallible<Option<Checksum>> {
    if !arguments.checksum {
        return Ok(None);
    }
    let names = if arguments.queries.is_empty() { &session.outputs() } else { &arguments.queries };
    let relations: Vec<_> = names.iter().unique().map(|name| session.rows(name)).try_collect()?;
    Ok(Some(Checksum::of(&relations)?))
}

/// By nearest rank, of at least one time.
fn percentile(times: &mut [Duration], percent: usize) -> Seconds {
    Seconds(*times.select_nth_unstable((times.len() * percent).div_ceil(100) - 1).1)
}

fn peak_bytes() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<usize>().ok()? * 1024)
}

impl Figures {
    fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let mut add = |name: &str, figure: String| lines.push(format!("{name:<12} {figure}"));
        let list =
            |sizes: &BTreeMap<_, _>| sizes.iter().map(|(it, n)| format!("{it} {n}")).join(", ");
        if let Some(Batch { runs, median_seconds, sizes, checksum }) = &self.batch {
            add("batch run", format!("{} (median of {runs})", duration(median_seconds.0)));
            add("sizes", list(sizes));
            checksum.iter().for_each(|checksum| add("checksum", checksum.to_string()));
        }
        if let Some(live) = &self.live {
            let [median, p99, max] =
                [live.median_edit_seconds, live.p99_edit_seconds, live.max_edit_seconds]
                    .map(|time| duration(time.0));
            add("live load", duration(live.load_seconds.0));
            let name = format!("{} edits", live.edits);
            add(&name, format!("median {median}, 99th percentile {p99}, maximum {max}"));
            add("sizes after", list(&live.sizes));
            if let Some(LiveChecksums { loaded, half_way, edited }) = &live.checksums {
                add("checksums", format!("loaded {loaded}, half way {half_way}, edited {edited}"));
            }
        }
        if let Some(peak) = self.peak_bytes {
            add("peak memory", bytes(peak));
        }
        lines
    }
}
