//! `tidelog run`.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tidelog::{Language, Options, OutputPlace, Report, Rows};

use crate::arguments::{RunArguments, has_souffle};
use crate::failure::{Failure, Fallible};
use crate::output::{Console, Format, Progress};

pub fn run(arguments: &RunArguments, options: &Options, console: &mut Console) -> Fallible {
    let program = crate::compile(&arguments.program, console)?;
    if let Some(place) = arguments.place_for_directives() {
        let progress = Progress::new(options.monitor());
        let report =
            progress.during(|| program.run_directives(&place, console.stream(), options))?;
        remark_on(&report, console);
        return deliver_others(&place, &report.results, console);
    }
    let shown = arguments.shown(program.outputs());
    let destination = Destination::new(arguments, shown.len(), console)?;
    let progress = Progress::new(options.monitor());
    let names = arguments.queries.iter().map(String::as_str).collect_vec();
    if let exports @ [_, ..] = &destination.files(&shown)[..] {
        program.check_exports(&names, exports, options)?;
    }
    if let Destination::Printed(Format::Sizes) = destination {
        let report = progress.during(|| program.count(&names, options))?;
        remark_on(&report, console);
        remark_on_sizes(&report, console);
        return Ok(report.results.iter().try_for_each(|(name, size)| console.size(name, *size))?);
    }
    let report = progress.during(|| program.run(&names, options))?;
    remark_on(&report, console);
    remark_on_sizes(&report, console);
    let is_usual =
        matches!(destination, Destination::Printed(Format::Table)) && arguments.format.is_none();
    let has_main_module = Language::of_path(&arguments.program.files[0]) == Some(Language::Collins);
    if is_usual && has_main_module && names.is_empty() {
        return show_printed_lines(report.results, console);
    }
    destination.deliver(&report.results, console)
}

fn remark_on<T>(report: &Report<T>, console: &mut Console) {
    console.warn(&report.warnings);
    if !report.plans.is_empty() {
        console.remark(report.plans.trim_end());
    }
}

fn remark_on_sizes<T>(report: &Report<T>, console: &mut Console) {
    report.sizes.iter().for_each(|(name, size)| console.remark(&format!("{name}\t{size}")));
}

/// What `-D` means to a program's directives.
pub fn output_place(folder: &Path) -> OutputPlace {
    if folder == Path::new("-") {
        OutputPlace::Printed
    } else {
        OutputPlace::Folder(folder.to_owned())
    }
}

/// Delivers the results of the other languages in a program that has directives.
fn deliver_others(place: &OutputPlace, results: &[Rows], console: &mut Console) -> Fallible {
    match place {
        OutputPlace::Folder(folder) => write_files(folder, results),
        _ => Ok(console.results(Format::Text, results)?),
    }
}

/// Shows what a Collins program has printed as plain lines, then its errors and any rules' results.
fn show_printed_lines(mut results: Vec<Rows>, console: &mut Console) -> Fallible {
    let printed = results.iter().filter(|rows| rows.relation().name == "collins_print");
    printed.flat_map(Rows::iter).try_for_each(|row| console.line(row[1].plain_text()))?;
    results.retain(|rows| match rows.relation().name.as_str() {
        "collins_error" => !rows.is_empty(),
        name => !name.starts_with("collins_"),
    });
    Ok(console.results(Format::Table, &results)?)
}

impl RunArguments {
    pub fn options(&self) -> Options {
        self.output_dir.iter().fold(self.program.evaluation.options(), Options::allow_write)
    }

    /// Where Soufflé's directives write, unless the relations that they name are to be shown as queries.
    pub fn place_for_directives(&self) -> Option<OutputPlace> {
        let is_plain = self.queries.is_empty() && self.format.is_none();
        self.output_dir
            .as_deref()
            .filter(|_| is_plain && has_souffle(&self.program.files))
            .map(output_place)
    }

    /// The names of what is printed, given those of the program's `outputs`.
    pub fn shown(&self, outputs: Vec<String>) -> Vec<String> {
        if self.queries.is_empty() {
            return outputs;
        }
        self.queries.iter().sorted().dedup().cloned().collect()
    }
}

/// Where results go.
pub enum Destination {
    Printed(Format),
    Folder(PathBuf),
    SpreadsheetFolder(PathBuf),
}

impl Destination {
    pub fn new(arguments: &RunArguments, relations: usize, console: &Console) -> Fallible<Self> {
        match (&arguments.output_dir, arguments.format) {
            (Some(folder), None | Some(Format::Csv)) => Ok(Self::Folder(folder.clone())),
            (Some(folder), Some(Format::Spreadsheet)) => {
                Ok(Self::SpreadsheetFolder(folder.clone()))
            }
            (Some(_), _) => {
                Err(Failure::Usage("-D writes CSV files, so it needs `--format csv`".into()))
            }
            (None, Some(Format::Csv | Format::Spreadsheet)) if relations > 1 => {
                Err(Failure::Usage(format!(
                    "CSV holds one relation, but there are {relations}; \
                 choose one with `-q NAME`, or write a file for each with `-D DIR`"
                )))
            }
            (None, format) => Ok(Self::Printed(format.unwrap_or_else(|| console.default_format()))),
        }
    }

    /// The file that each of the results with these `names` goes to, unless they are printed.
    pub fn files<'a>(&self, names: &'a [String]) -> Vec<(&'a str, PathBuf)> {
        let (Self::Folder(folder) | Self::SpreadsheetFolder(folder)) = self else {
            return Vec::new();
        };
        names.iter().map(|name| (name.as_str(), file_in(folder, name))).collect()
    }

    pub fn deliver(&self, results: &[Rows], console: &mut Console) -> Fallible {
        match self {
            Self::Printed(format) => Ok(console.results(*format, results)?),
            Self::Folder(folder) => write_files(folder, results),
            Self::SpreadsheetFolder(folder) => {
                write_files(folder, &results.iter().map(Rows::spreadsheet_safe).collect_vec())
            }
        }
    }
}

fn write_files(folder: &Path, results: &[Rows]) -> Fallible {
    fs::create_dir_all(folder)
        .map_err(|error| Failure::Input(format!("cannot create {}: {error}", folder.display())))?;
    let exports = results.iter().map(|rows| (rows, file_in(folder, &rows.relation().name)));
    Ok(Rows::export_all(&exports.collect_vec())?)
}

/// The label of a query may hold any character, and must not lead out of the folder.
fn file_in(folder: &Path, label: &str) -> PathBuf {
    let name = label.replace('%', "%25").replace('/', "%2F").replace('\\', "%5C");
    folder.join(format!("{name}.csv"))
}
