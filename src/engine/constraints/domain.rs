//! Declaring domains, and reading them.

use super::lower::{Locals, Lowering, infinity};
use crate::engine::Partial;
use crate::engine::arithmetic::Number;
use crate::engine::machine::{Machine, Signal, Success};
use crate::engine::store::Bound;
use crate::engine::term::{Cell, View};
use crate::interval::{Format, Interval, exact};
use crate::ir::{Dag, Kind, NodeId};
use crate::syntax::boxlog::Constant;
use std::cmp::Ordering;

/// Declaring a variable costs about as much as making this many cells.
const DECLARATION_CELLS: usize = 16;

const DOMAINS: [&str; 5] = [
    "real(Lo, Hi)",
    "integer(Lo, Hi)",
    "boolean",
    "float32(Lo, Hi)",
    "float64(Lo, Hi)",
];

const KINDS: [(&str, Kind); 4] = [
    ("real", Kind::Real),
    ("integer", Kind::Integer),
    ("float32", Kind::Float(Format::Single)),
    ("float64", Kind::Float(Format::Double)),
];

/// `Vars :: Domain`.
pub fn declare(machine: &mut Machine) -> Success {
    let leaves = machine.leaves(machine.argument(0))?;
    machine.store.mark_nodes();
    match machine.with_dag(|machine, dag| machine.read_domain(machine.argument(1), dag))? {
        Some((kind, bounds)) => machine.declare_all(leaves, kind, &bounds),
        None => Ok(false),
    }
}

pub fn boolean_bounds(dag: &mut Dag) -> Vec<Bound> {
    [false, true]
        .map(|is_upper| Bound {
            limit: dag.integer(is_upper.into()),
            is_upper,
        })
        .to_vec()
}

/// `range(X, [Lo, Hi])`.
pub fn range(machine: &mut Machine) -> Success {
    let subject = machine.argument(0);
    let ends = if machine.heap.is_number(subject) && machine.range_of(subject)?.is_point() {
        [subject; 2]
    } else {
        machine.ends(subject)?
    };
    // An end that is given is compared as a number, so that 5 matches 5.0.
    let given = machine.heap.items(machine.argument(1)).0;
    let number = |cell: Cell| Number::of(&machine.heap.as_constant(cell)?);
    let matched = |place: usize| {
        let (&given, own) = (given.get(place)?, number(ends[place])?);
        let is_same = infinity(machine, given).map_or_else(
            || number(given)?.compare(&own).map(Ordering::is_eq),
            |sign| Some(sign * f64::INFINITY == own.to_float()),
        );
        is_same?.then_some(given)
    };
    let ends = [0, 1].map(|place| matched(place).unwrap_or(ends[place]));
    let list = machine.heap.list(&ends);
    machine.give(1, list)
}

/// `midpoint(X, M)` and `delta(X, Width)`.
pub fn measure(machine: &mut Machine, measure: fn(Interval) -> f64) -> Success {
    let value = measure(machine.range_of(machine.argument(0))?);
    let value = machine.heap.float(value);
    machine.give(1, value)
}

/// `'$at_end'(X, End)`, which narrows `X` to its `lower` or `upper` bound.
pub fn at_end(machine: &mut Machine) -> Success {
    let subject = machine.argument(0);
    let is_upper = machine.choose(
        "an_end",
        machine.argument(1),
        &[("lower", false), ("upper", true)],
    )?;
    let View::Unknown(variable) = subject.view() else {
        return machine.range_of(subject).and(Ok(true));
    };
    let end = machine.store.take_end(variable, is_upper);
    if end.is_guess {
        machine.record.partial.get_or_insert(Partial::GuessedEnd);
    }
    Ok(machine.adopt(end.holds))
}

/// `domain(X, Domain)`.
pub fn domain(machine: &mut Machine) -> Success {
    let domain = machine.domain_of(machine.argument(0))?;
    machine.give(1, domain)
}

impl Machine {
    pub(super) fn domain_of(&mut self, subject: Cell) -> Result<Cell, Signal> {
        let (kind, ends) = (self.kind_of(subject), self.ends(subject)?);
        Ok(match KINDS.iter().find(|(_, other)| *other == kind) {
            Some((_, Kind::Integer)) if self.range_of(subject)? == Interval::new(0.0, 1.0) => {
                self.atom("boolean")
            }
            named => self.compound(named.map_or("real", |(name, _)| name), &ends),
        })
    }

    /// The range of a constrained variable, or the enclosure of a number.
    pub fn range_of(&mut self, term: Cell) -> Result<Interval, Signal> {
        match self.heap.view(term) {
            View::Unknown(variable) => Ok(self.store.range(variable)),
            View::Reference(_) => Err(self.without_domain()),
            _ => {
                let value = self
                    .heap
                    .as_constant(term)
                    .and_then(|number| number.exact());
                value
                    .map(|value| Interval::from_rational(&value))
                    .ok_or_else(|| self.type_error("interval_or_number", term))
            }
        }
    }

    pub(super) fn without_domain(&mut self) -> Signal {
        self.instantiation_error(Some("a variable here has no domain and is in no constraint: check its spelling, or declare it as in `X :: real(0, 1)`"))
    }

    fn kind_of(&self, term: Cell) -> Kind {
        match (term.view(), self.heap.as_constant(term)) {
            (View::Unknown(variable), _) => self.store.kind(variable),
            (_, Some(Constant::Small(_) | Constant::Big(_))) => Kind::Integer,
            _ => Kind::Real,
        }
    }

    /// The ends of a range: integers for a finite end of a whole one, and otherwise floats.
    fn ends(&mut self, term: Cell) -> Result<[Cell; 2], Signal> {
        let (range, is_whole) = (self.range_of(term)?, self.kind_of(term) == Kind::Integer);
        Ok(
            [range.lo(), range.hi()].map(|end| match exact::from_f64(end).filter(|_| is_whole) {
                Some(whole) => self.number(whole),
                None => self.heap.float(end + 0.0),
            }),
        )
    }

    /// Declares each of some variables and numbers.
    pub(super) fn declare_all(
        &mut self,
        leaves: Vec<Cell>,
        kind: Kind,
        bounds: &[Bound],
    ) -> Success {
        self.record.over_floats |= matches!(kind, Kind::Float(_));
        for leaf in leaves {
            let leaf = self.heap.resolve(leaf);
            let variable = if leaf.is_variable() {
                self.unknown_for(leaf)
            } else {
                self.new_unknown()
            };
            let holds = self.store.declare(
                variable,
                kind,
                bounds,
                !matches!(leaf.view(), View::Unknown(_)),
            );
            let holds = holds
                && (leaf.is_variable()
                    || self
                        .heap
                        .as_constant(leaf)
                        .and_then(|number| number.exact())
                        .is_some_and(|value| self.store.equate(variable, value)));
            if !self.adopt(holds) {
                return Ok(false);
            }
            self.reserve_cells(self.store.bytes() / size_of::<Cell>())?;
            self.count_store_work();
            self.pace(DECLARATION_CELLS)?;
        }
        Ok(true)
    }

    /// The kind and the bounds of a domain, or `None` if an infinity on the wrong side empties it.
    pub(super) fn read_domain(
        &mut self,
        domain: Cell,
        dag: &mut Dag,
    ) -> Result<Option<(Kind, Vec<Bound>)>, Signal> {
        let (name, limits) = self.parts(domain).unwrap_or_default();
        let (kind, limits) = match (KINDS.iter().find(|(known, _)| *known == name), limits) {
            (Some(&(_, kind)), [] | [_, _]) => (kind, limits.to_vec()),
            (None, []) if name == "boolean" => {
                return Ok(Some((Kind::Integer, boolean_bounds(dag))));
            }
            _ => return Err(self.not_one_of("a_domain", domain, &DOMAINS)),
        };
        let mut bounds = Vec::new();
        for (limit, is_upper) in limits.into_iter().zip([false, true]) {
            match infinity(self, limit) {
                Some(sign) if (sign > 0.0) == is_upper => {}
                Some(_) => return Ok(None),
                None => bounds.push(Bound {
                    limit: self.lower_bound(limit, dag)?,
                    is_upper,
                }),
            }
        }
        Ok(Some((kind, bounds)))
    }

    fn lower_bound(&mut self, limit: Cell, dag: &mut Dag) -> Result<NodeId, Signal> {
        let mut lowering = Lowering::new(self, dag, Some(Locals::default()));
        let (node, variables) = (
            lowering.lower(limit, false),
            lowering.locals.unwrap_or_default(),
        );

        match node? {
            _ if !variables.is_empty() => Err(self.instantiation_error(Some("a bound is a constant expression: write `inf` for no bound, and a constraint for one that varies"))),
            node if dag.fixed(node).is_some() => Ok(node),
            _ => Err(self.domain_error("a_bound_that_is_defined", limit)),
        }
    }
}
