//! The program while it is being rewritten.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    Atom, Datasets, Expr, Head, Literal, LiteralKind, Program, Relation, RelationName, Relations,
    Rule, Span, Term, Type, Var, Variable, Visibility,
};

pub(super) struct Rules<'a> {
    relations: Relations,
    by_head: HashMap<RelationName, Vec<Rule>>,
    /// For each relation, the heads of the rules that read it or once did.
    readers: HashMap<RelationName, BTreeSet<RelationName>>,
    roots: HashSet<RelationName>,
    /// The relations whose turn is yet to come. They read only each other, as they did in the program.
    pub unvisited: HashSet<RelationName>,
    facts: &'a mut Datasets,
}

impl<'a> Rules<'a> {
    pub fn new(
        program: &Program,
        needed: &HashSet<RelationName>,
        roots: &[RelationName],
        facts: &'a mut Datasets,
    ) -> Self {
        let (relations, roots) = (program.relations.clone(), roots.iter().copied().collect());
        let mut rules = Self {
            relations,
            by_head: HashMap::default(),
            readers: HashMap::default(),
            roots,
            unvisited: needed.clone(),
            facts,
        };
        let kept = program.rules.iter().filter(|rule| needed.contains(&rule.head.relation));
        kept.for_each(|rule| rules.add(rule.clone()));
        rules
    }

    pub fn into_program(mut self) -> Program {
        let rules =
            self.relations.keys().filter_map(|it| self.by_head.remove(it)).flatten().collect();
        Program { relations: self.relations, rules, ..Program::default() }
    }

    pub fn of(&self, relation: RelationName) -> &[Rule] {
        self.by_head.get(&relation).map_or(&[], Vec::as_slice)
    }

    pub fn take(&mut self, relation: RelationName) -> Vec<Rule> {
        self.by_head.remove(&relation).unwrap_or_default()
    }

    pub fn add(&mut self, rule: Rule) {
        for read in rule.body.iter().flat_map(|it| it.kind.reads()) {
            self.readers.entry(read).or_default().insert(rule.head.relation);
        }
        self.by_head.entry(rule.head.relation).or_default().push(rule);
    }

    pub fn is_root(&self, relation: RelationName) -> bool {
        self.roots.contains(&relation)
    }

    pub fn types(&self, relation: RelationName) -> Vec<Type> {
        self.relations[&relation].types().collect()
    }

    /// The rules of other relations that may read one of `members`.
    pub fn readers_of(&self, members: &[RelationName]) -> impl Iterator<Item = &Rule> {
        let heads: BTreeSet<_> =
            members.iter().filter_map(|it| self.readers.get(it)).flatten().collect();
        heads.into_iter().filter(|it| !members.contains(it)).flat_map(|&it| self.of(it))
    }

    /// `members` and all that depends on them.
    pub fn above(&self, members: &[RelationName]) -> HashSet<RelationName> {
        let (mut above, mut todo) = (HashSet::from_iter(members.iter().copied()), members.to_vec());
        while let Some(next) = todo.pop() {
            todo.extend(
                self.readers.get(&next).into_iter().flatten().filter(|&&it| above.insert(it)),
            );
        }
        above
    }

    /// Adds an internal relation that serves `owner` in some `role`.
    pub fn declare(&mut self, owner: RelationName, role: &str, types: &[Type]) -> RelationName {
        let name = RelationName::new(&format!("{owner} {role}"));
        let (columns, span) =
            (types.iter().map(|&ty| ty.into()).collect(), self.relations[&owner].span);
        self.relations.insert(name, Relation { columns, visibility: Visibility::Internal, span });
        name
    }

    /// Makes the stated facts of `relation` one more rule, which can be guarded as the others can.
    pub fn separate_facts(&mut self, relation: RelationName) {
        if let Some(facts) = self.facts.remove(&relation) {
            let stated = self.declare(relation, "as stated", &self.types(relation));
            self.facts.insert(stated, facts);
            self.add(self.copying(stated, relation, self.relations[&relation].span));
        }
    }

    /// The rule that gives `to` the rows of `from`.
    pub fn copying(&self, from: RelationName, to: RelationName, span: Span) -> Rule {
        let mut rule = Rule::empty(to, span);
        let vars: Vec<Var> = self.types(to).into_iter().map(|ty| rule.fresh(ty)).collect();
        rule.head.args = vars.iter().map(|&var| var.into()).collect();
        rule.require(atom(from, vars.into_iter().map(Term::Var)));
        rule
    }
}

pub(super) fn atom(relation: RelationName, args: impl IntoIterator<Item = Term>) -> LiteralKind {
    LiteralKind::Atom(Atom { relation, args: args.into_iter().collect() })
}

impl Rule {
    pub(super) fn empty(relation: RelationName, span: Span) -> Self {
        Self {
            head: Head { relation, args: Vec::new() },
            body: Vec::new(),
            variables: Vec::new(),
            span,
        }
    }

    pub(super) fn fresh(&mut self, ty: Type) -> Var {
        Variable::add_fresh(&mut self.variables, ty)
    }

    pub(super) fn require(&mut self, kind: LiteralKind) {
        self.body.push(Literal { kind, span: self.span });
    }

    pub(super) fn reads_any(&self, relations: &[RelationName]) -> bool {
        self.body.iter().flat_map(|it| it.kind.reads()).any(|it| relations.contains(&it))
    }

    /// The variable that stands as it is in this `column` of the head, whose type is `ty`.
    pub(super) fn head_var(&self, column: usize, ty: Type) -> Option<Var> {
        let Expr::Var(var) = self.head.args[column] else { return None };
        (self.variables[var.index()].ty == ty).then_some(var)
    }

    /// As [`head_var`](Self::head_var), which is brought in if there is none.
    pub(super) fn name_column(&mut self, column: usize, ty: Type) -> Var {
        self.head_var(column, ty).unwrap_or_else(|| {
            let var = self.fresh(ty);
            let value = std::mem::replace(&mut self.head.args[column], var.into());
            self.require(LiteralKind::Bind(var, value));
            var
        })
    }
}
