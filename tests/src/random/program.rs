//! Random relations in levels. A rule negates and groups only what lies on a lower level.

use fastrand::Rng;
use tidelog_engine::{
    Head, Literal, LiteralKind, Program, Relation, RelationName, Rule, Span, Type, Variable,
    Visibility,
};

use super::{Feature, extremum, rule, values};

/// A program in the making.
pub struct Builder<'a> {
    pub random: &'a mut Rng,
    pub features: &'a [Feature],
    pub program: Program,
    /// The types that most columns have.
    pub palette: Vec<Type>,
    /// The relations of lower levels.
    pub below: Vec<RelationName>,
    /// The relations of the level that is being defined.
    pub level: Vec<RelationName>,
    spans: u32,
}

pub fn generate(random: &mut Rng, features: &[Feature]) -> Program {
    let changes_many_rules = features.contains(&Feature::ManyRuleChanges);
    let types = if changes_many_rules { 1 } else { random.usize(1..4) };
    // With no other type at hand, a comparison would get constants of different types.
    let usable = values::TYPES.iter().filter(|&&ty| !changes_many_rules || ty != Type::Any);
    let usable = Vec::from_iter(usable.copied());
    let palette = (0..types).map(|_| *random.choice(&usable).unwrap()).collect();
    let mut builder = Builder::new(random, features, palette);
    for _ in 0..builder.random.usize(1..4) {
        let input = builder.random_relation(Visibility::Shown);
        builder.below.push(input);
    }
    for _ in 0..builder.random.usize(1..4) {
        if builder.uses(Feature::RecursiveExtrema, 2) {
            extremum::add(&mut builder);
        }
        builder.add_level();
    }
    builder.program
}

impl<'a> Builder<'a> {
    pub fn new(random: &'a mut Rng, features: &'a [Feature], palette: Vec<Type>) -> Self {
        let (program, below, level) = Default::default();
        Self { random, features, program, palette, below, level, spans: 0 }
    }

    pub fn one_in(&mut self, odds: u8) -> bool {
        self.random.u8(..odds) == 0
    }

    pub fn uses(&mut self, feature: Feature, odds: u8) -> bool {
        self.features.contains(&feature) && self.one_in(odds)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.random.choice(choices).expect("a choice").clone()
    }

    pub fn column_type(&mut self) -> Type {
        *self.random.choice(&self.palette).unwrap()
    }

    pub fn types_of(&self, name: RelationName) -> Vec<Type> {
        self.program.relations[&name].types().collect()
    }

    pub fn declare(&mut self, types: &[Type], visibility: Visibility) -> RelationName {
        let name = RelationName::new(&format!("r{}", self.program.relations.len()));
        let columns = types.iter().map(|&ty| ty.into()).collect();
        self.program
            .relations
            .insert(name, Relation { columns, visibility, span: Span::default() });
        name
    }

    pub fn add_rule(&mut self, head: Head, mut body: Vec<LiteralKind>, variables: &[Type]) {
        self.random.shuffle(&mut body);
        let body = body.into_iter().map(|kind| Literal { kind, span: self.span() }).collect();
        let variable = |(at, &ty)| Variable { name: format!("v{at}"), ty };
        let variables = variables.iter().enumerate().map(variable).collect();
        let span = self.span();
        self.program.rules.push(Rule { head, body, variables, span });
    }

    fn span(&mut self) -> Span {
        self.spans += 1;
        Span { start: self.spans, end: self.spans + 1, ..Span::default() }
    }

    fn random_relation(&mut self, visibility: Visibility) -> RelationName {
        let arity = self.pick(&[0, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 6]);
        let types: Vec<Type> = (0..arity).map(|_| self.column_type()).collect();
        self.declare(&types, visibility)
    }

    fn add_level(&mut self) {
        use Visibility::*;
        for _ in 0..self.random.usize(1..4) {
            let visibility = self.pick(&[Shown, Shown, Shown, Hidden, Internal]);
            let name = self.random_relation(visibility);
            self.level.push(name);
        }
        for head in self.level.clone() {
            // With spare rules, a loop is more often edited than made or broken.
            let spare = if self.features.contains(&Feature::ManyRuleChanges) { 3 } else { 0 };
            for number in 0..self.random.usize(1..4) + spare {
                let is_recursive = number > 0 && self.features.contains(&Feature::Recursion);
                rule::add(self, head, is_recursive);
            }
        }
        self.below.append(&mut self.level);
    }
}
