//! The functions that every program has.

use itertools::Itertools;

use super::{Datum, Failure, Machine, Outcome, operators, wrong};

/// `None` means that the arguments are not of the types that it takes.
type Body = fn(&mut Machine<'_>, &[Datum]) -> Option<Outcome>;

#[derive(Debug)]
pub struct Builtin {
    pub name: &'static str,
    pub arities: &'static [usize],
    body: Body,
}

impl Builtin {
    pub fn call(&self, machine: &mut Machine<'_>, args: &[Datum]) -> Outcome {
        (self.body)(machine, args)
            .unwrap_or(Err(Failure::NoClause(self.name)))?
            .within(&machine.code.bounds)
    }
}

const fn builtin(name: &'static str, arities: &'static [usize], body: Body) -> Builtin {
    Builtin { name, arities, body }
}

pub static LIBRARY: &[Builtin] = &[
    builtin("Enum.Range", &[1], range),
    builtin("Enum.Map", &[2], |machine, args| Some(images(machine, args)?.map(Datum::list))),
    builtin("Enum.Each", &[2], |machine, args| {
        Some(images(machine, args)?.map(|_| args[0].clone()))
    }),
    builtin("Enum.Filter", &[2], filter),
    builtin("Enum.Any", &[1, 2], any),
    builtin("Enum.Reduce", &[2, 3], reduce),
    builtin("sort", &[1], sort),
    builtin("List.Length", &[1], |_, args| Some(Ok(Datum::Int(args[0].items()?.len() as i64)))),
    builtin("List.Update", &[3], update),
    builtin("String.Split", &[1], split),
    builtin("Convert.ToInt", &[1], to_int),
    builtin("Convert.ToStr", &[1], |machine, args| {
        Some(machine.charge(args[0].size()).map(|()| Datum::string(&args[0].text(machine.code))))
    }),
    builtin("Random.RandomInt", &[1], random_int),
    builtin("Relation.GetTos", &[0, 1], |machine, args| Some(links(machine, true, args.first()))),
    builtin("Relation.GetFroms", &[0, 1], |machine, args| {
        Some(links(machine, false, args.first()))
    }),
];

fn range(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let Datum::Int(count) = args[0] else { return None };
    let length = count.try_into().unwrap_or(0);
    Some(machine.charge(length).and_then(|()| {
        let mut items = Vec::new();
        items.try_reserve_exact(length).or_else(|_| wrong("a list does not fit in memory"))?;
        items.extend((0..count).map(Datum::Int));
        Ok(Datum::list(items))
    }))
}

/// What the second argument makes of each item of the first.
fn images(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome<Vec<Datum>>> {
    Some(args[0].items()?.iter().map(|item| machine.apply(&args[1], vec![item.clone()])).collect())
}

fn filter(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let items = args[0].items()?;
    let kept = |truths: Vec<Datum>| {
        items.iter().zip(truths).filter(|it| it.1.is_true()).map(|it| it.0.clone()).collect()
    };
    Some(images(machine, args)?.map(kept).map(Datum::list))
}

fn any(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let mut truths = args[0].items()?.iter().map(|item| match args.get(1) {
        Some(test) => machine.apply(test, vec![item.clone()]),
        None => machine.charge(1).map(|()| item.clone()),
    });
    Some(
        truths
            .find(|it| it.as_ref().map_or(true, Datum::is_true))
            .unwrap_or(Ok(Datum::truth(false))),
    )
}

fn reduce(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let (function, start) = args[1..].split_last()?;
    let mut items = start.iter().chain(args[0].items()?).cloned();
    let Some(first) = items.next() else {
        return Some(wrong("Enum.Reduce has neither an item nor a start"));
    };
    Some(items.try_fold(first, |so_far, item| machine.apply(function, vec![so_far, item])))
}

fn sort(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let items = args[0].items()?.iter().cloned();
    Some(
        machine
            .charge(args[0].size())
            .map(|()| Datum::list(items.sorted_by(operators::compare).collect())),
    )
}

fn update(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let [Datum::List(items), Datum::Int(index), value] = args else { return None };
    let mut items = items.to_vec();
    let Some(item) = usize::try_from(*index).ok().and_then(|index| items.get_mut(index)) else {
        return Some(wrong(format!("a list has no item {index}")));
    };
    *item = value.clone();
    Some(machine.charge(items.len() / 4).map(|()| Datum::list(items)))
}

fn split(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let Datum::String(text) = &args[0] else { return None };
    let words = || text.split_whitespace().map(|word| Datum::String(word.into())).collect();
    Some(machine.charge(text.len() / 4).map(|()| Datum::list(words())))
}

fn to_int(_: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let number = match &args[0] {
        Datum::Int(number) => Some(*number),
        Datum::Float(number) => (number.0 as i128).try_into().ok(),
        Datum::String(text) => text.trim().parse().ok(),
        _ => return None,
    };
    Some(number.map_or_else(
        || wrong("Convert.ToInt is given no integer of 64 bits"),
        |it| Ok(Datum::Int(it)),
    ))
}

fn random_int(machine: &mut Machine<'_>, args: &[Datum]) -> Option<Outcome> {
    let Datum::Int(bound @ 1..) = args[0] else { return None };
    Some(
        machine
            .random_bits()
            .map(|bits| Datum::Int(((u128::from(bits) * bound as u128) >> 64) as i64)),
    )
}

fn links(machine: &mut Machine<'_>, outgoing: bool, name: Option<&Datum>) -> Outcome {
    let Some(links) = machine.instance.as_ref().map(|it| it.links) else {
        return wrong("only an instance has links");
    };
    machine.charge(links.len())?;
    let wanted = links.iter().filter(|(leads_away, link)| {
        *leads_away == outgoing && name.is_none_or(|it| *it == link[2])
    });
    Ok(Datum::list(wanted.map(|(_, link)| Datum::list(link.to_vec())).collect()))
}
