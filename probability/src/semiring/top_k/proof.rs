//! Proofs: conjunctions of literals, with their order.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::literals::{Literal, Literals, Version};

/// Between so few pairs of literals, looking at each pair is the quickest way to find those of one choice.
const FEW_PAIRS: usize = 64;

#[derive(Clone)]
pub(super) struct Proof {
    pub weight: f64,
    /// How many outcomes it rules out.
    pub excluded: u64,
    pub footprint: Footprint,
    /// Whether each literal says that the only member of its choice holds. Two such proofs never conflict.
    is_plain: bool,
    /// One for each choice, in ascending order of mass.
    pub literals: Arc<[Literal]>,
}

/// Stands for a set of choices, and for some others too.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Footprint {
    /// Many choices share each bit.
    bits: u64,
    /// The least and the greatest version. Those of one relation mostly lie together.
    range: (u32, u32),
}

impl Footprint {
    pub const NONE: Self = Self { bits: 0, range: (u32::MAX, 0) };

    fn of(Version(choice): Version) -> Self {
        Self { bits: 1 << (choice % u64::BITS), range: (choice, choice) }
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self {
            bits: self.bits | other.bits,
            range: (self.range.0.min(other.range.0), self.range.1.max(other.range.1)),
        }
    }

    /// Whether the two may have a choice in common.
    #[inline]
    pub fn meets(self, other: Self) -> bool {
        self.bits & other.bits != 0
            && self.range.0 <= other.range.1
            && other.range.0 <= self.range.1
    }
}

impl PartialEq for Proof {
    fn eq(&self, other: &Self) -> bool {
        self.weight == other.weight && self.literals == other.literals
    }
}

/// Works on proofs.
#[derive(Default)]
pub(super) struct Prover {
    pub literals: Literals,
    joined: Vec<Literal>,
    /// For each choice, its literal in the proof that is being looked through.
    by_choice: Vec<Option<Literal>>,
}

impl Proof {
    pub fn empty() -> Self {
        Self {
            weight: 1.0,
            excluded: 0,
            footprint: Footprint::NONE,
            is_plain: true,
            literals: Arc::default(),
        }
    }
}

impl Prover {
    /// The proof that says only `literal`, unless its weight is 0.
    pub fn single(&self, literal: Literal) -> Option<Proof> {
        let (measure, is_member) =
            (self.literals.measure(literal), self.literals.allowed(literal).single() == Some(0));
        (measure.mass > 0.0).then(|| Proof {
            weight: measure.mass,
            excluded: measure.excluded.into(),
            footprint: Footprint::of(measure.choice),
            is_plain: is_member && measure.excluded == 1,
            literals: [literal].into(),
        })
    }

    /// The proof that says what both do, unless they conflict or its weight is 0 or below `floor`.
    pub fn join(&mut self, a: &Proof, b: &Proof, floor: f64) -> Option<Proof> {
        let (short, long) = if a.literals.len() < b.literals.len() { (a, b) } else { (b, a) };
        if short.literals.is_empty() {
            return (long.weight >= floor).then(|| long.clone());
        }
        let is_plain = a.is_plain && b.is_plain;
        match is_plain || !a.footprint.meets(b.footprint) {
            true => self.merge(&short.literals, &long.literals),
            false => self.intersect(&short.literals, &long.literals)?,
        }
        let (mut weight, mut excluded) = (1.0, 0);
        for measure in self.joined.iter().map(|&it| self.literals.measure(it)) {
            weight *= measure.mass;
            excluded += u64::from(measure.excluded);
        }
        let footprint = a.footprint.with(b.footprint);
        (weight > 0.0 && weight >= floor).then(|| Proof {
            weight,
            excluded,
            footprint,
            is_plain,
            literals: self.joined[..].into(),
        })
    }

    /// Makes `joined` the literals of both, each once.
    fn merge(&mut self, short: &[Literal], mut long: &[Literal]) {
        self.joined.clear();
        for &literal in short {
            // The proofs of one row have most of their literals in common.
            if long.first() != Some(&literal) {
                let (before, rest) = long.split_at(position(&self.literals, long, literal));
                self.joined.extend_from_slice(before);
                long = rest;
            }
            self.joined.push(literal);
            long = long.strip_prefix(&[literal]).unwrap_or(long);
        }
        self.joined.extend_from_slice(long);
    }

    /// As `merge`, where both may say something else about one choice. `None` means that they conflict.
    fn intersect(&mut self, short: &[Literal], long: &[Literal]) -> Option<()> {
        let rivals = self.rivals(short, long);
        let mut narrowed = SmallVec::<[Literal; 8]>::new();
        for &(a, b) in &rivals {
            narrowed.push(self.literals.intersection(a, b)?);
        }
        self.merge(short, long);
        for ((a, b), narrow) in rivals.into_iter().zip(narrowed) {
            self.joined.retain(|it| *it != a && *it != b);
            self.joined.insert(position(&self.literals, &self.joined, narrow), narrow);
        }
        Some(())
    }

    /// The pairs of different literals of one choice, with the first from `a` and the second from `b`.
    pub fn rivals(&mut self, a: &[Literal], b: &[Literal]) -> SmallVec<[(Literal, Literal); 4]> {
        let mut rivals = SmallVec::new();
        self.pair_up(a, b, |own, other| rivals.extend((own != other).then_some((own, other))));
        rivals
    }

    /// Calls `visit` for each choice that both name, with their literals.
    fn pair_up(&mut self, a: &[Literal], b: &[Literal], mut visit: impl FnMut(Literal, Literal)) {
        let choice = |literal| self.literals.measure(literal).choice.0 as usize;
        if a.len() * b.len() <= FEW_PAIRS {
            for &own in a {
                b.iter()
                    .find(|&&it| choice(it) == choice(own))
                    .into_iter()
                    .for_each(|&it| visit(own, it));
            }
            return;
        }
        self.by_choice.resize(self.literals.version_bound(), None);
        a.iter().for_each(|&it| self.by_choice[choice(it)] = Some(it));
        for &other in b {
            self.by_choice[choice(other)].into_iter().for_each(|own| visit(own, other));
        }
        a.iter().for_each(|&it| self.by_choice[choice(it)] = None);
    }

    /// Whether `b` holds in every world in which `a` does.
    pub fn implies(&mut self, a: &Proof, b: &Proof) -> bool {
        if a.footprint.with(b.footprint) != a.footprint
            || b.excluded > a.excluded
            || b.weight < a.weight
        {
            return false;
        }
        // Whatever says more rules out more. The proofs of a count all rule out as much, and are long.
        if b.excluded == a.excluded {
            return a == b;
        }
        if b.is_plain {
            let mut own = a.literals.iter();
            let mass = |literal| self.literals.measure(literal).mass;
            return b.literals.iter().all(|&wanted| {
                own.find(|&&it| it == wanted || mass(it) > mass(wanted)) == Some(&wanted)
            });
        }
        let mut pairs = SmallVec::<[_; 16]>::new();
        self.pair_up(&a.literals, &b.literals, |own, other| pairs.push((own, other)));
        pairs.len() == b.literals.len()
            && pairs.iter().all(|&(own, other)| self.literals.implies(own, other))
    }

    /// The better proof is less. A join is never better than one of its parts.
    pub fn order(&self, a: &Proof, b: &Proof) -> Ordering {
        b.weight.total_cmp(&a.weight).then(a.excluded.cmp(&b.excluded)).then_with(|| {
            // As sorted lists, they differ first at the least literal that only one of them has.
            match (self.least_lacking(a, b), self.least_lacking(b, a)) {
                (Some(own), Some(other)) => self.literals.by_content(own, other),
                _ => Ordering::Equal,
            }
        })
    }

    /// The least literal of `a` that `b` lacks.
    fn least_lacking(&self, a: &Proof, b: &Proof) -> Option<Literal> {
        let mut rest = &b.literals[..];
        let lacking = a.literals.iter().copied().filter(|&literal| {
            let is_before =
                |&&it: &&Literal| place(&self.literals, it) < place(&self.literals, literal);
            rest = &rest[rest.iter().take_while(is_before).count()..];
            rest.first() != Some(&literal)
        });
        lacking.min_by(|&a, &b| self.literals.by_content(a, b))
    }

    /// The distinct choices that the `proofs` name, by one literal of each, in the order in which they come.
    pub fn choices_in<'a>(&self, proofs: impl Iterator<Item = &'a Proof>) -> Vec<Literal> {
        let mut seen = HashSet::default();
        let all = proofs.flat_map(|it| it.literals.iter().copied());
        all.filter(|&it| seen.insert(self.literals.measure(it).choice)).collect()
    }
}

/// What the literals of a proof are sorted by. The bits of a mass order as it does.
#[inline]
fn place(literals: &Literals, literal: Literal) -> (u64, Literal) {
    (literals.measure(literal).mass.to_bits(), literal)
}

/// Where `literal` belongs. It gallops, since that is often near the start.
#[inline]
fn position(literals: &Literals, sorted: &[Literal], literal: Literal) -> usize {
    let (wanted, mut end) = (place(literals, literal), 1);
    let is_before = |&it: &Literal| place(literals, it) < wanted;
    while sorted.get(end - 1).is_some_and(is_before) {
        end *= 2;
    }
    end / 2 + sorted[end / 2..sorted.len().min(end - 1)].partition_point(is_before)
}
