//! The built-in instances.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use tidelog_engine::{Text, Value};

use super::inbox::Delivery;
use crate::collins::code::Code;
use crate::collins::run::{Datum, Failure, Link, Outcome, Sent, wrong};
use crate::{FileLoader, Loader};

/// The module that outside messages come from.
pub const OUTSIDE: &str = "system";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Service {
    Print,
    Input,
    File,
    Relation,
}

impl Service {
    pub const NAMES: [&str; 4] = ["Print", "Input", "File", "Relation"];

    pub fn named(module: Text) -> Option<Self> {
        let position = Self::NAMES.iter().position(|name| *name == module.as_str())?;
        Some([Self::Print, Self::Input, Self::File, Self::Relation][position])
    }
}

/// What has been read. A fold runs many times, and must see one text each time.
#[derive(Default)]
pub struct Files(Mutex<HashMap<(PathBuf, PathBuf), Outcome<String>>>);

impl Files {
    pub fn answer(&self, code: &Code, delivery: &Delivery) -> Outcome<Sent> {
        let (Datum::String(name), Datum::Atom(request)) = (&delivery.id, &delivery.message) else {
            return Err(Failure::NoHandler);
        };
        let Some(folder) = code.modules.get(&delivery.from_module) else {
            return wrong("only a module can read a file");
        };
        let text = || {
            let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            files
                .entry((folder.clone(), name.as_ref().into()))
                .or_insert_with(|| {
                    read(folder, name, code.bounds.steps)
                        .inspect(|_| code.files_read.note(folder.join(&**name)))
                })
                .clone()
        };
        let (tag, contents) = match request.as_str() {
            "read" => ("read_result", Datum::string(&text()?)),
            "read_lines" => (
                "read_lines_result",
                Datum::list(text()?.lines().map(|it| Datum::String(it.trim().into())).collect()),
            ),
            _ => return Err(Failure::NoHandler),
        };
        let message = Datum::list(vec![Datum::atom(tag), contents]).within(&code.bounds)?;
        Ok(Sent { module: delivery.from_module, id: delivery.from_id.clone(), message })
    }
}

fn read(folder: &Path, name: &str, limit: usize) -> Outcome<String> {
    let read = || {
        let folder = Path::new(".").join(folder).canonicalize()?;
        // With links followed, so that none leads out of the folder.
        let path = folder.join(name).canonicalize()?;
        let metadata = path.metadata()?;
        let refusal = match () {
            () if !path.starts_with(&folder) => {
                "it is not at or below the module's folder".to_owned()
            }
            () if !metadata.is_file() => "it is not a plain file".to_owned(),
            () if metadata.len() > limit as u64 => {
                format!("it is larger than the limit of {limit} bytes; `--max-steps N` raises it")
            }
            () => return FileLoader.read(&path),
        };
        Err(std::io::Error::other(refusal))
    };
    read().or_else(|error| wrong(format!("cannot read {name}: {error}")))
}

/// The link that a message to `Relation` asks for and what its two ends are told, unless they are one.
pub fn link(delivery: &Delivery) -> Outcome<Option<(Link, [Sent; 2])>> {
    let (sender, sender_id) =
        (&Datum::String(delivery.from_module.as_str().into()), &delivery.from_id);
    let Some((Datum::Atom(request), args)) = delivery.message.items().and_then(<[_]>::split_first)
    else {
        return Err(Failure::NoHandler);
    };
    let link = match (request.as_str(), args) {
        ("add", [from, from_id, name, to, to_id, ..]) => [from, from_id, name, to, to_id],
        ("add_to", [name, to, to_id, ..]) => [sender, sender_id, name, to, to_id],
        ("add_from", [name, from, from_id, ..]) => [from, from_id, name, sender, sender_id],
        _ => return Err(Failure::NoHandler),
    };
    let [from, from_id, name, to, to_id] = link;
    let notice = |end: [&Datum; 2], side: &str, other: [&Datum; 2]| match end {
        [Datum::String(module), id @ (Datum::Int(_) | Datum::String(_))] => {
            let message =
                [&Datum::atom("relation_added"), &Datum::atom(side), name, other[0], other[1]];
            Ok(Sent {
                module: Text::new(module),
                id: id.clone(),
                message: Datum::list(message.map(Datum::clone).into()),
            })
        }
        _ => wrong("an end of a link is the name of a module and an id"),
    };
    let notices = [
        notice([to, to_id], "from", [from, from_id])?,
        notice([from, from_id], "to", [to, to_id])?,
    ];
    Ok(((from, from_id) != (to, to_id)).then(|| (link.map(Datum::clone), notices)))
}

/// If `delivery` tells an instance of `module` about a link: whether it leads away, and the link.
pub fn noticed_link(module: &Value, delivery: &Delivery) -> Option<(bool, Link)> {
    Service::named(delivery.from_module).filter(|&it| it == Service::Relation)?;
    let [_, Datum::Atom(side), name, other, other_id] = delivery.message.items()? else {
        return None;
    };
    let (own, leads_away) = (&Datum::String(module.as_str()?.into()), side.as_str() == "to");
    let link = if leads_away {
        [own, &delivery.id, name, other, other_id]
    } else {
        [other, other_id, name, own, &delivery.id]
    };
    Some((leads_away, link.map(Datum::clone)))
}
