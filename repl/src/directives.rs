//! Carrying out a program's own requests for output, such as Soufflé's `.output` and `.printsize`.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tidelog_engine::{
    Detail, Evaluation, FileError, FileProblem, OutputFile, RelationName, write_file,
};
use tidelog_frontends::{Annotations, Destination, Diagnostic, Framing, Output, Sources};

use crate::guard::{Contents, Guard, Target};
use crate::writer::{Writer, write_rows, writing_queries};
use crate::{Error, Options, Program, Report, Result, Rows, outputs};

/// Where the files go that a program asks for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputPlace {
    /// Into the folder that the program names, or else the working directory.
    #[default]
    Declared,
    /// Into this folder, which is made if need be.
    Folder(PathBuf),
    /// Nowhere: their rows are printed instead.
    Printed,
}

pub(crate) struct Directives<'a> {
    pub annotations: &'a Annotations,
    pub sources: &'a Sources,
}

impl Program {
    /// Evaluates the program, and writes and prints exactly what its directives ask for. What is printed goes
    /// to `out`. The results are those of its [outputs](Self::outputs) that no directive names.
    pub fn run_directives(
        &self,
        place: &OutputPlace,
        out: &mut dyn Write,
        options: &Options,
    ) -> Result<Report<Rows>> {
        let this = self.under(options.reasoning.provenance)?;
        let (program, directives, guard) =
            (&*this.compiled.program, this.directives(), &this.guard(options));
        let (queries, mut others) = (writing_queries(program), outputs::printed(program));
        others.retain(|it| !directives.names(it.relation));
        let mut wanted = directives.wanted();
        wanted.extend(others.iter().map(|it| (it.relation, Detail::Rows)));
        let check = || directives.check(place, &options.writer, guard);
        let found = this.evaluate_and_write(wanted, &queries, check, options, guard)?;
        directives.carry_out(&found.evaluation, place, out, guard)?;
        let sizes = directives.sizes(&found.evaluation);
        Ok(this.report(others, found, sizes, guard))
    }

    pub(crate) fn directives(&self) -> Directives<'_> {
        Directives { annotations: &self.compiled.annotations, sources: &self.sources }
    }
}

impl Directives<'_> {
    fn names(&self, relation: RelationName) -> bool {
        self.annotations.outputs.iter().any(|it| it.relation == relation)
    }

    /// In the order of the relations' names, and then as they are written.
    fn in_order(&self) -> impl Iterator<Item = &Output> {
        self.annotations.outputs.iter().sorted_by_key(|it| it.relation.as_str())
    }

    /// What must be evaluated for all of them.
    pub fn wanted(&self) -> BTreeMap<RelationName, Detail> {
        let written =
            self.in_order().filter(|it| matches!(it.destination, Destination::Rows { .. }));
        let mut wanted = written.map(|it| (it.relation, Detail::Rows)).collect();
        self.want_sizes(&mut wanted);
        wanted
    }

    pub fn want_sizes(&self, wanted: &mut BTreeMap<RelationName, Detail>) {
        for output in &self.annotations.outputs {
            match output.destination {
                Destination::Size(Some(count)) => _ = wanted.insert(count, Detail::Rows),
                Destination::Size(None) => {
                    _ = wanted.entry(output.relation).or_insert(Detail::Size)
                }
                Destination::Rows { .. } => {}
            }
        }
    }

    pub fn sizes(&self, found: &Evaluation) -> Vec<(String, usize)> {
        self.in_order().filter_map(|it| Some((it.relation.to_string(), size(it, found)?))).collect()
    }

    fn folder<'a>(&'a self, place: &'a OutputPlace) -> Option<&'a Path> {
        let folder = match place {
            OutputPlace::Declared => {
                self.annotations.output_folder.as_deref().unwrap_or(Path::new(""))
            }
            OutputPlace::Folder(folder) => folder,
            OutputPlace::Printed => return None,
        };
        Some(folder).filter(|it| *place != OutputPlace::Declared || *it != Path::new("-"))
    }

    fn target(&self, output: &Output, place: &OutputPlace) -> Option<Target> {
        let Destination::Rows { path: Some(path), table, .. } = &output.destination else {
            return None;
        };
        let file = OutputFile {
            path: self.folder(place)?.join(path),
            delimiter: None,
            table: table.clone(),
        };
        Some(Target { file, contents: Contents::OwnFormat(output.relation) })
    }

    /// Fails if one of the files may not be written, or would lose something.
    pub fn check(&self, place: &OutputPlace, writer: &Writer, guard: &Guard) -> Result<()> {
        let mut writer = writer.clone();
        if let OutputPlace::Folder(folder) = place {
            writer.folders.push(folder.clone());
        }
        let targets =
            self.in_order().filter_map(|it| Some((self.target(it, place)?, it.span))).collect_vec();
        targets
            .iter()
            .try_for_each(|(it, span)| writer.check_place(&it.file.path, *span, self.sources))?;
        guard.check(&targets.into_iter().map(|it| it.0).collect_vec())
    }

    /// `found` must have all that is [wanted](Self::wanted), and the [check](Self::check) must have passed.
    pub fn carry_out(
        &self,
        found: &Evaluation,
        place: &OutputPlace,
        out: &mut dyn Write,
        guard: &Guard,
    ) -> Result<()> {
        if let OutputPlace::Folder(folder) = place {
            let failed = |error| format!("cannot create {}: {error}", folder.display());
            fs::create_dir_all(folder).map_err(|it| Error::file(Diagnostic::error(failed(it))))?;
        }
        // A reader that has had enough, as `head` may, must not keep the files from being written.
        let printed = |outcome: io::Result<()>| match outcome {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::file(Diagnostic::error(format!("cannot write the output: {error}"))))
            }
            _ => Ok(()),
        };
        for output in self.in_order() {
            let Destination::Rows { is_compressed, writer, .. } = &output.destination else {
                printed(writeln!(
                    out,
                    "{}\t{}",
                    output.relation,
                    size(output, found).unwrap_or_default()
                ))?;
                continue;
            };
            let rows = &found.rows[&output.relation];
            let Some(target) = self.target(output, place) else {
                let framing = if self.folder(place).is_some() {
                    Framing::Standard
                } else {
                    Framing::Redirected
                };
                printed(writer.write(rows, framing, out))?;
                continue;
            };
            let write = |monitor: &_| {
                if target.file.table.is_some() {
                    let unwritable =
                        |error| FileError::new(&target.file.path, FileProblem::Unwritable(error));
                    let (names, cells) = writer.tabulate(rows).map_err(unwritable)?;
                    return write_rows(
                        &target.file,
                        &names.into_iter().map(Some).collect_vec(),
                        &cells,
                        monitor,
                    );
                }
                write_file(&target.file.path, *is_compressed, monitor, |out| {
                    writer.write(rows, Framing::File, out)
                })
            };
            guard
                .write(&target, write)
                .map_err(|error| Error::named_file(&error, output.span, self.sources))?;
        }
        Ok(())
    }
}

/// The number that `output` prints, if it is one that prints a number.
fn size(output: &Output, found: &Evaluation) -> Option<usize> {
    match output.destination {
        Destination::Size(Some(count)) => {
            let row = found.rows[&count].rows().next();
            Some(row.and_then(|it| it[0].as_i128()?.try_into().ok()).unwrap_or(0))
        }
        Destination::Size(None) => Some(found.sizes[&output.relation]),
        Destination::Rows { .. } => None,
    }
}
