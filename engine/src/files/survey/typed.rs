//! Surveying the formats that mark the types of their values, or of their fields.

use std::fmt;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::header::{Evidence, Verdict};
use super::profile::{Profile, Sort};
use super::{Found, SurveyedColumn};
use crate::files::binary::{StoredField, StoredTable};
use crate::files::error::{FileProblem, LocatedProblem};
use crate::files::exchange::{Grammar, for_each_record};
use crate::files::findings::Guess;
use crate::files::json_rows::{Blame, elements, for_each_row, parse};
use crate::files::layout::{HeaderRow, Layout};
use crate::files::mapping::position;
use crate::files::text::FileText;
use crate::files::{FactReader, FileSplit, json};
use crate::{FactFile, FieldSelection, FileKind, FilePart, GapPolicy, Type, Value};

pub(super) fn exchange(
    text: &FileText<'_>,
    kind: FileKind,
    grammar: &mut dyn Grammar,
    file: &FactFile,
    layout: Layout<'_>,
) -> Result<Found, LocatedProblem> {
    let mut profiles = Vec::<Profile>::new();
    let (heading, _) = for_each_record(text, grammar, &mut |heading, record| {
        profiles.resize(record.len(), Profile::default());
        for ((profile, text), (_, ty)) in profiles.iter_mut().zip(record).zip(heading.fields) {
            if ty.is_none() {
                profile.add(Sort::of_marked_number(text, &layout), || (*text).to_owned());
            }
        }
        Ok(())
    })?;
    let field = |(at, &(name, ty)): (usize, &(&str, Option<Type>))| match (ty, profiles.get(at)) {
        (None, Some(profile)) => SurveyedColumn::of(name, profile, layout),
        _ => SurveyedColumn::new(name, ty.unwrap_or(Type::I64)),
    };
    let fields = heading.fields.iter().enumerate().map(field).collect();
    let file = FactFile { kind: Some(kind), ..file.clone() };
    Ok(Found { extras: heading.extras, ..Found::new(file, fields) })
}

/// Only the fields whose types the file leaves open are read.
pub(super) fn binary(
    stored: &dyn StoredTable,
    file: &FactFile,
    layout: Layout<'_>,
    settings: &FactReader,
) -> Result<Found, FileProblem> {
    let (fields, keeps_gaps) = (stored.fields(), layout.gaps.policy == GapPolicy::KeepAsText);
    let names = fields.iter().map(|it| it.name.clone()).collect_vec();
    let wanted = match layout.selection {
        FieldSelection::All => (0..names.len()).collect(),
        FieldSelection::Named(wanted) | FieldSelection::Unpivot { keys: wanted, .. } => {
            wanted.iter().map(|name| position(&names, name)).collect::<Result<Vec<_>, _>>()?
        }
    };
    let open = wanted.into_iter().filter(|&at| !fields[at].is_certain || keeps_gaps);
    let (open, mut profiles) =
        (open.sorted().dedup().collect_vec(), vec![Profile::default(); fields.len()]);
    for piece in (0..stored.pieces()).filter(|_| !open.is_empty()) {
        stored.read(piece, &open, &mut |batch| {
            for (&field, cells) in open.iter().zip(batch.columns) {
                for value in (0..batch.rows).map(|row| cells.get(row)) {
                    let sort = match &value {
                        None => Sort::Gap,
                        Some(Value::I64(0 | 1)) if fields[field].ty == Type::Bool => Sort::Truth,
                        Some(value) => Sort::of_value(value, &layout),
                    };
                    profiles[field].add(sort, || value.iter().map(Value::plain_text).collect());
                }
            }
            // The rows are about to be loaded, and a query may give them without end.
            let least_bytes = (batch.start + batch.rows) * open.len() * size_of::<u32>();
            match settings.max_memory.filter(|&limit| least_bytes > limit) {
                Some(limit) => Err(FileProblem::Limit(crate::Limit::Memory(limit))),
                None => settings.unless_stopped(),
            }
        })?;
    }
    let column = |(field, profile): (&StoredField, &Profile)| match field.ty {
        _ if keeps_gaps && profile.has(Sort::Gap) => SurveyedColumn::new(&field.name, Type::String),
        ty if field.is_certain || holds(ty, profile) => SurveyedColumn::new(&field.name, ty),
        _ => SurveyedColumn::of(&field.name, profile, layout),
    };
    let part = file.part.clone().or(stored.name().map(|it| FilePart::Table(it.to_owned())));
    Ok(Found::new(
        FactFile { part, ..file.clone() },
        fields.iter().zip(&profiles).map(column).collect(),
    ))
}

/// Whether a field that is declared as `ty` should keep that type, although its values alone would get another.
fn holds(ty: Type, profile: &Profile) -> bool {
    profile.family().is_none() || ty == Type::F64 && profile.has_only(&[Sort::Integer])
}

/// The entries of a JSON object, in the order in which they are written.
struct Entries<'t>(Vec<(String, &'t RawValue)>);

impl<'t> Deserialize<'t> for Entries<'t> {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(Vec::new()))
    }
}

impl<'t> Visitor<'t> for Entries<'t> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'t>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// The rows of a JSON file so far.
#[derive(Default)]
struct JsonRows {
    objects: usize,
    /// For each key, how many objects have it, and its values.
    keys: IndexMap<String, (usize, Profile)>,
    /// The elements of the first array, which may be names.
    first: Option<Vec<String>>,
    /// Those of the other arrays.
    profiles: Vec<Profile>,
}

fn add_json(profile: &mut Profile, json: &str, layout: &Layout<'_>) {
    let sort = match json.as_bytes()[0] {
        _ if profile.has(Sort::Text) => Sort::Text,
        b'"' => Sort::of_string(&json::plain_text(json), layout),
        b'{' if json::parse(Type::F64, json, layout.spelling).is_some() => Sort::Fraction,
        _ => Sort::of_marked_number(json, layout),
    };
    profile.add(sort, || json.to_owned());
}

impl JsonRows {
    fn add<'t>(&mut self, row: &'t str, layout: &Layout<'_>) -> Result<(), Blame<'t>> {
        if row.starts_with('{') {
            self.objects += 1;
            for (key, value) in parse::<Entries<'_>>(row)?.0 {
                let (count, profile) = self.keys.entry(key).or_default();
                *count += 1;
                add_json(profile, value.get(), layout);
            }
        } else if self.first.is_none() {
            let first = elements(row)?.iter().map(|it| it.get().to_owned()).collect_vec();
            (self.profiles, self.first) = (vec![Profile::default(); first.len()], Some(first));
        } else {
            for (profile, value) in self.profiles.iter_mut().zip(elements(row)?) {
                add_json(profile, value.get(), layout);
            }
        }
        if self.objects > 0 && self.first.is_some() {
            let problem =
                "some rows are objects and others are not, so the columns must be declared";
            return Err((row, FileProblem::Misread(problem.into())));
        }
        Ok(())
    }

    fn of_objects(mut self, file: FactFile, layout: Layout<'_>) -> Result<Found, FileProblem> {
        for (_, profile) in self.keys.values_mut().filter(|(count, _)| *count < self.objects) {
            profile.add(Sort::Gap, String::new);
        }
        let fields =
            self.keys.iter().map(|(key, (_, it))| SurveyedColumn::of(key, it, layout)).collect();
        // A key need not be a valid name for its column.
        let selection = match file.selection {
            FieldSelection::All => {
                let mut keys = self.keys.into_keys().collect_vec();
                if let Some(tag) = layout.tag_among_all(&keys)?.filter(|&at| at < keys.len()) {
                    keys.remove(tag);
                }
                FieldSelection::Named(keys)
            }
            declared => declared,
        };
        Ok(Found::new(FactFile { selection, ..file }, fields))
    }

    /// Only values of another type below them show the strings of the first array to be names.
    fn of_arrays(mut self, file: FactFile, layout: Layout<'_>) -> Found {
        let (written, profiles) = (self.first.unwrap_or_default(), &self.profiles);
        let first = &written.iter().map(|it| json::plain_text(it).into_owned()).collect_vec();
        let evidence = Evidence {
            first,
            sample: &[],
            profiles,
            is_repeated: false,
            is_header_usual: false,
            layout,
        };
        let has_header = match layout.header {
            HeaderRow::Undeclared => {
                first.len() > 1
                    && written.iter().all(|it| it.starts_with('"'))
                    && evidence.verdict() == Verdict::Header
            }
            declared => declared == HeaderRow::Present,
        };
        for (profile, json) in self.profiles.iter_mut().zip(&written).filter(|_| !has_header) {
            add_json(profile, json, &layout);
        }
        let field = |(name, it): (&String, _)| {
            SurveyedColumn::of(if has_header { name } else { "" }, it, layout)
        };
        let fields = first.iter().zip(&self.profiles).map(field).collect();
        Found::new(FactFile { header: Some(has_header), ..file }, fields)
    }
}

pub(super) fn json(
    text: &FileText<'_>,
    kind: FileKind,
    file: &FactFile,
    layout: Layout<'_>,
) -> Result<Found, LocatedProblem> {
    let mut rows = JsonRows::default();
    let guess =
        for_each_row(text, kind, layout, FileSplit::WHOLE, &mut |row| rows.add(row, &layout))?;
    let part = if let Some(Guess::Member(key)) = &guess {
        Some(FilePart::Table(key.clone()))
    } else {
        file.part.clone()
    };
    let file = FactFile { kind: Some(kind), part, ..file.clone() };
    let found = if rows.objects > 0 {
        rows.of_objects(file, layout)?
    } else {
        rows.of_arrays(file, layout)
    };
    Ok(Found { guesses: Vec::from_iter(guess), ..found })
}
