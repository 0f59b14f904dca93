//! The algebraic part of a problem: the equations, made of quotients and roots, that may fix their variables.

use std::collections::BTreeMap;

use super::field::Field;
use super::monomial::MOST_UNKNOWNS;
use super::polynomial::Polynomial;
use super::reader::{Atom, Fraction, Reader, radical};
use crate::interval::{Function, exact};
use crate::ir::{Constraint, Dag, Kind, Node, NodeId, Problem, Relation, VarId};

/// A problem with more equations than this is not looked at.
const MOST_EQUATIONS: usize = 200;

/// Which constants an equation may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coefficients {
    /// Fractions, and roots of them.
    Algebraic,
    Any,
}

pub struct Outline {
    pub dag: Dag,
    /// The problem's conditions, with its fixed variables put in.
    pub conditions: Vec<Constraint>,
    /// The places of the equations among those.
    equations: Vec<usize>,
    /// Theirs, in order.
    pub variables: Vec<VarId>,
    coefficients: Coefficients,
}

pub struct System<N> {
    pub reader: Reader<N>,
    /// The equations with their denominators cleared, and the relations of the roots in them.
    pub generators: Vec<Polynomial<N>>,
    /// The places of the conditions that it has read, and their expressions.
    pub conditions: Vec<(usize, Fraction<N>)>,
    /// The number of the reader's atoms that the generators speak of.
    pub unknowns: usize,
    /// Divisors and the sides of `=\=`, `<` and `>`: none is zero at a solution.
    pub nonzero: Vec<Polynomial<N>>,
}

impl Outline {
    /// `None` if no equations are enough for their variables, or if those are too many.
    pub fn new(problem: &Problem, coefficients: Coefficients) -> Option<Outline> {
        let is_equation = |constraint: &Constraint| constraint.relation == Relation::Equal;
        let count = problem.conditions().filter(is_equation).count();
        (1..=MOST_EQUATIONS).contains(&count).then_some(())?;
        let mut equations: Vec<(usize, Vec<VarId>)> = Vec::new();
        for (place, equation) in problem
            .conditions()
            .enumerate()
            .filter(|(_, c)| is_equation(c))
        {
            let is_open = |variable: &VarId| !problem.variables[variable.index()].domain.is_point();
            let is_float = |variable: &VarId| {
                matches!(problem.variables[variable.index()].kind, Kind::Float(_))
            };
            if let Some(mut variables) =
                algebraic_in(&problem.dag, equation.expression, coefficients)
            {
                variables.retain(is_open);
                equations.extend((!variables.iter().any(is_float)).then_some((place, variables)));
            }
        }
        drop_underdetermined(&mut equations);
        let mut variables: Vec<VarId> =
            equations.iter().flat_map(|(_, own)| own).copied().collect();
        variables.sort_unstable();
        variables.dedup();
        (1..MOST_UNKNOWNS)
            .contains(&variables.len())
            .then_some(())?;

        let mut dag = Dag::new();
        let roots: Vec<NodeId> = problem.conditions().map(|c| c.expression).collect();
        let copies = dag.import(&problem.dag, &roots, |dag, variable| {
            let domain = problem.variables[variable.index()].domain;
            match exact::from_f64(domain.lo()).filter(|_| domain.is_point()) {
                Some(value) => dag.constant(value),
                None => dag.variable(variable),
            }
        });
        // An unknown must stand for each variable, also for one that has cancelled.
        variables
            .iter()
            .for_each(|&variable| _ = dag.variable(variable));
        let condition = |(condition, expression)| Constraint {
            expression,
            ..condition
        };
        Some(Outline {
            dag,
            conditions: problem.conditions().zip(copies).map(condition).collect(),
            equations: equations.into_iter().map(|(place, _)| place).collect(),
            variables,
            coefficients,
        })
    }

    /// Its first unknowns are the variables.
    pub fn read<F: Field>(&mut self, field: &mut F) -> Option<System<F::Number>> {
        let mut reader = Reader::new();
        for &variable in &self.variables {
            reader.atoms.insert(Atom::Node(self.dag.variable(variable)));
        }
        let is_own = |variable: &VarId| self.variables.contains(variable);
        let is_within = |&place: &usize| {
            algebraic_in(
                &self.dag,
                self.conditions[place].expression,
                self.coefficients,
            )
            .is_some_and(|variables| variables.iter().all(is_own))
        };
        let mut system = System {
            generators: Vec::new(),
            conditions: Vec::new(),
            nonzero: Vec::new(),
            unknowns: 0,
            reader,
        };
        let is_read = |place: usize| {
            let Constraint {
                expression,
                relation,
            } = self.conditions[place];
            let is_plain = |id| {
                radical(&self.dag, self.dag.node(id)).is_none()
                    && !matches!(self.dag.node(id), Node::Apply(..))
            };
            // Another root would double the work, for a condition that intervals mostly decide.
            self.equations.contains(&place)
                || relation != Relation::Equal
                    && self.dag.reachable([expression]).into_iter().all(is_plain)
        };
        for place in (0..self.conditions.len())
            .filter(is_within)
            .filter(|&place| is_read(place))
        {
            let Constraint {
                expression,
                relation,
            } = self.conditions[place];
            let fraction = system.reader.read(&self.dag, expression, field)?;
            match relation {
                Relation::Equal => system.generators.push(fraction[0].clone()),
                Relation::Unequal | Relation::Below => system.nonzero.push(fraction[0].clone()),
                Relation::AtMost => {}
            }
            system.conditions.push((place, fraction));
        }
        system
            .generators
            .extend(system.reader.relations.iter().cloned());
        system.generators.sort_by_key(Polynomial::degree);
        system
            .nonzero
            .extend(system.reader.divisors.iter().cloned());
        system.unknowns = system.reader.atoms.len();
        Some(system)
    }
}

impl<N: Clone + PartialEq> System<N> {
    /// Takes away the roots at which something must not be zero, by a new unknown that is the inverse of
    /// their product.
    pub fn saturate(&mut self, field: &mut impl Field<Number = N>) -> Option<()> {
        self.nonzero.first()?;
        let first = Polynomial::unknown(self.unknowns, field)?;
        let product = (self.nonzero.iter())
            .try_fold(first, |product, factor| product.times(factor, field))?;
        self.generators
            .push(product.minus(&Polynomial::one(field)?, field)?);
        self.unknowns += 1;
        Some(())
    }
}

/// The variables of an expression that is made of sums, products, quotients and roots.
fn algebraic_in(dag: &Dag, root: NodeId, coefficients: Coefficients) -> Option<Vec<VarId>> {
    let mut variables = Vec::new();
    for id in dag.reachable([root]) {
        match dag.node(id) {
            Node::Variable(variable) => variables.push(*variable),
            Node::Constant(_)
            | Node::Sum { .. }
            | Node::Product(_)
            | Node::Quotient(..)
            | Node::Apply(Function::Abs, _) => {}
            _ if coefficients == Coefficients::Any && dag.fixed(id).is_some() => {}
            node => drop(radical(dag, node)?),
        }
    }
    Some(variables)
}

/// Drops the equations that can be met by moving a variable to spare: those that an alternating path
/// joins to a variable which a greatest matching leaves out.
fn drop_underdetermined(equations: &mut Vec<(usize, Vec<VarId>)>) {
    fn augment(
        equations: &[(usize, Vec<VarId>)],
        equation: usize,
        owners: &mut BTreeMap<VarId, usize>,
        seen: &mut Vec<VarId>,
    ) -> bool {
        let own = &equations[equation].1;
        let free = own.iter().find(|variable| !owners.contains_key(variable));
        let found = free.or_else(|| {
            own.iter().find(|&&variable| {
                let is_new = !seen.contains(&variable);
                seen.extend(is_new.then_some(variable));
                is_new && augment(equations, owners[&variable], owners, seen)
            })
        });
        found
            .map(|&variable| owners.insert(variable, equation))
            .is_some()
    }
    let mut owners = BTreeMap::new();
    for equation in 0..equations.len() {
        augment(equations, equation, &mut owners, &mut Vec::new());
    }
    // A dropped equation frees its own variable in turn.
    let mut is_kept = vec![true; equations.len()];
    while let Some(equation) = (0..equations.len()).find(|&equation| {
        let is_spare = |variable| owners.get(variable).is_none_or(|&owner| !is_kept[owner]);
        is_kept[equation] && equations[equation].1.iter().any(is_spare)
    }) {
        is_kept[equation] = false;
    }
    let mut is_kept = is_kept.into_iter();
    equations.retain(|_| is_kept.next().unwrap_or(false));
}
