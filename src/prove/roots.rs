//! Proofs about a box whose integers and floats are decided.

use std::sync::Arc;

use super::checker::{Checker, Witness};
use super::guess::Guess;
use super::touching::Touching;
use super::{CLUSTER_WIDTH, Doubt, Leaf, Precision, Reason, Status, reduce};
use crate::contract::Rows;
use crate::interval::boxes::{self, are_apart, is_inside};
use crate::interval::{Interval, Rational};
use crate::ir::{Node, Problem, Relation, Variable};

/// A proved root is tried as a fraction with a denominator of up to so many bits, to print it well.
const PLAIN_BITS: usize = 8;
/// An undecided one is worth a longer search.
const HARD_BITS: usize = 26;
/// A box counts as blurred if this many scattered points are.
const BLUR_SAMPLES: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attempt {
    /// The box can still be cut.
    Quick,
    /// The box is a leaf either way.
    Full,
    /// It is a leaf however wide, because rounding errors hide all that is in it.
    Blurred,
}

pub enum Finding {
    /// The box holds no solution.
    Nothing,
    /// The box holds no solution but the one that this leaf may hold.
    Isolated(Leaf),
    /// The box holds a solution with variables to spare.
    Continuum(Leaf),
    /// The box holds a solution, and perhaps more.
    Undecided(Leaf),
    Unknown,
}

#[derive(Clone)]
pub struct Prover {
    checker: Checker,
    /// The variables that are real and not fixed by their domains.
    movable: Vec<bool>,
    has_logic: bool,
    sample: Vec<Interval>,
    touching: Touching,
}

impl Prover {
    /// `rows` are those of the problem's constraints.
    pub fn new(problem: Arc<Problem>, rows: Rows) -> Prover {
        let movable = problem
            .variables
            .iter()
            .map(Variable::is_free_real)
            .collect();
        let nodes = problem.dag.reachable(
            problem
                .constraints
                .iter()
                .map(|constraint| constraint.expression),
        );
        let has_logic = nodes
            .into_iter()
            .any(|id| matches!(problem.dag.node(id), Node::Truth(_)));
        Prover {
            checker: Checker::new(problem, rows),
            movable,
            has_logic,
            sample: Vec::new(),
            touching: Touching::default(),
        }
    }

    /// Whether the box holds nothing but solutions, given an expansion over a box around it.
    pub fn is_inner(&mut self, rows: &Rows, sides: &[Interval]) -> bool {
        let varies = |index: usize| {
            rows.relation(index) == Relation::Equal
                && rows.row(index).is_some_and(|row| {
                    row.variables
                        .iter()
                        .zip(row.slopes)
                        .any(|(variable, slope)| {
                            !slope.contains(0.0) && !sides[variable.index()].is_point()
                        })
                })
        };
        !(0..rows.count()).any(varies) && self.checker.conditions.all_hold(sides)
    }

    /// Whether cutting cannot help, because even single points of the box are left undecided by
    /// overflow or rounding. The rows are an expansion over a box around it.
    pub fn is_blurred(&mut self, rows: &Rows, sides: &[Interval]) -> bool {
        let refutes_centre = |index: usize| {
            rows.row(index)
                .is_some_and(|row| rows.relation(index).decide(row.value) == Some(false))
        };
        !(0..rows.count()).any(refutes_centre)
            && (0..BLUR_SAMPLES).all(|sample| {
                self.sample.clear();
                self.sample.extend(
                    sides
                        .iter()
                        .enumerate()
                        .map(|(index, &side)| sample_of(side, sample, index)),
                );
                self.checker.is_undecided(&self.sample)
            })
    }

    pub fn problem(&self) -> &Arc<Problem> {
        &self.checker.conditions.problem
    }

    /// Whether proofs use more digits than doubles have.
    pub fn set_precise(&mut self, is_precise: bool) {
        let Checker {
            rows, conditions, ..
        } = &mut self.checker;
        rows.set_precise(is_precise.then_some(&*conditions.problem));
    }

    /// Whether rounding alone keeps the centre of an expansion from being refuted.
    pub fn wants_digits(&self, rows: &Rows) -> bool {
        let mut blurred = Vec::new();
        for index in 0..rows.count() {
            match rows
                .row(index)
                .map(|row| rows.relation(index).decide(row.value))
            {
                Some(Some(false)) => return false,
                Some(None) => blurred.push(self.problem().constraints[index]),
                _ => {}
            }
        }
        let roots = blurred.iter().map(|constraint| constraint.expression);
        let balls =
            self.problem()
                .dag
                .balls(roots, |variable| rows.centre[variable.index()], &mut 0);
        blurred.iter().any(|constraint| {
            (balls.get(&constraint.expression))
                .is_some_and(|ball| constraint.relation.decide(ball.range()) == Some(false))
        })
    }

    /// Whether terms cancel so far that a series refutes a much wider box than this, which doubles have not.
    pub fn wants_series(&mut self, rows: &Rows, sides: &[Interval]) -> bool {
        const MOST_VARIABLES: usize = 4;
        const CANCELLED: f64 = 1e-11;
        const WIDER: f64 = 16.0;
        let has_cancelled = |index| {
            rows.row(index)
                .is_some_and(|row| row.value.width() > CANCELLED * row.value.mig())
        };
        if sides.len() > MOST_VARIABLES || !(0..rows.count()).any(has_cancelled) {
            return false;
        }
        let widen = |&side: &Interval| side + Interval::new(-WIDER, WIDER).scale(side.width());
        let wider: Vec<Interval> = sides.iter().map(widen).collect();
        self.set_precise(true);
        let rows = &mut self.checker.rows;
        rows.expand(&wider);
        let is_refuted = (0..rows.count()).any(|index| {
            rows.row(index).is_some_and(|row| {
                let terms = row.variables.iter().zip(row.slopes);
                let range = terms.fold(row.value, |sum, (at, slope)| {
                    sum + *slope * (wider[at.index()] - rows.centre[at.index()])
                });
                rows.relation(index).decide(range) == Some(false)
            })
        });
        self.set_precise(false);
        is_refuted
    }

    /// Forgets how much a visit has spent on simple points.
    pub fn begin_visit(&mut self) {
        self.touching.begin_visit();
    }

    /// Examines a narrow box that Newton cannot, by the simple points near it. The rows are an expansion
    /// over a box around it.
    pub fn examine_touching(&mut self, rows: &Rows, sides: &[Interval]) -> Finding {
        let (touching, conditions) = (&mut self.touching, &mut self.checker.conditions);
        let may_have_pole = !self.has_logic && rows.wanted().any(|row| rows.row(row).is_none());
        match touching.examine(conditions, sides) {
            Finding::Unknown
                if may_have_pole && touching.refutes_pole(&conditions.problem, sides) =>
            {
                Finding::Nothing
            }
            finding => finding,
        }
    }

    /// About how many nanoseconds its expansions have taken, counted and not timed.
    pub fn work(&self) -> u64 {
        self.checker.rows.work()
    }

    /// Why a box is undecided.
    pub fn diagnose(&mut self, sides: &[Interval], is_far: bool) -> Doubt {
        let mut variables = sides.iter().zip(&self.movable);
        if is_far
            || !boxes::is_bounded(sides)
            || variables.any(|(side, movable)| !movable && !side.is_point())
        {
            return Reason::Overflow.into();
        }
        let rows = &mut self.checker.rows;
        rows.expand(sides);
        let is_bounded = |row: usize| rows.row(row).is_none_or(|row| row.value.is_bounded());
        if !(0..rows.count()).all(is_bounded) {
            return Reason::Overflow.into();
        }
        if rows.wanted().any(|row| rows.row(row).is_none()) {
            return Reason::Pole.into();
        }
        let equations = (0..rows.count())
            .filter(|&row| rows.relation(row) == Relation::Equal)
            .count();
        let unknowns = self.movable.iter().filter(|movable| **movable).count();
        let is_narrow = Precision::new(CLUSTER_WIDTH).admits_all(sides);
        let witness = is_narrow
            .then(|| self.checker.witness(sides, &self.movable))
            .flatten();
        let at_most_one = witness
            .as_ref()
            .is_some_and(|witness| witness.region.is_some());
        let is_regular = witness.is_some_and(|witness| witness.equations.len() == equations);
        let reason = match () {
            () if equations > unknowns => Reason::Overdetermined,
            () if equations == 0 || is_regular && (at_most_one || equations < unknowns) => {
                Reason::Edge
            }
            () if is_narrow || equations == unknowns => Reason::Singular,
            () => Reason::Coarse,
        };
        Doubt {
            reason,
            at_most_one,
        }
    }

    pub fn examine(&mut self, sides: &[Interval], attempt: Attempt) -> Finding {
        // Whole numbers too large to list stay undecided, and a root for each is not one root.
        if sides
            .iter()
            .zip(&self.movable)
            .any(|(side, movable)| !movable && !side.is_point())
        {
            return Finding::Unknown;
        }
        let is_point = sides.iter().all(|side| side.is_point());
        let witness = if self.checker.is_square() && !self.has_logic {
            self.checker.square_witness(sides)
        } else {
            self.checker.witness(sides, &self.movable)
        };
        let is_on_continuum = match witness {
            Some(witness) if witness.region.is_some() => return self.settle(witness, sides),
            _ if is_point || !self.is_loose(sides) => false,
            Some(Witness {
                root,
                verdict: Some(holds),
                ..
            }) => holds && is_inside(&root, sides),
            Some(Witness { root, .. }) => self.has_solution_on_face(&root, sides),
            None => self.is_underdetermined() && self.has_solution_on_face(sides, sides),
        };
        if is_on_continuum {
            return Finding::Continuum(Leaf::paving(Status::Exists, sides));
        }
        let narrow = Precision::new(CLUSTER_WIDTH).admits_all(sides);
        if attempt == Attempt::Blurred || attempt == Attempt::Full && narrow {
            self.examine_exactly(sides)
        } else {
            Finding::Unknown
        }
    }

    /// Whether the box is more than the blur of one root, or the equations are too few to fix one.
    fn is_loose(&self, sides: &[Interval]) -> bool {
        self.is_underdetermined() || !Precision::new(CLUSTER_WIDTH).admits_all(sides)
    }

    fn is_underdetermined(&self) -> bool {
        let constraints = self.problem().constraints.iter();
        let equations = constraints.filter(|constraint| constraint.relation == Relation::Equal);
        equations.count() < self.movable.iter().filter(|movable| **movable).count()
    }

    /// Whether the box holds a solution with the fractions that the narrow sides of `near` suggest. A
    /// continuum along a bound, or one where the equations are singular, has no other proof.
    fn has_solution_on_face(&self, near: &[Interval], sides: &[Interval]) -> bool {
        let value = |(&near, &side): (&Interval, &Interval)| {
            let is_narrow =
                Precision::new(CLUSTER_WIDTH).admits(near) && (!near.is_point() || side.is_point());
            Guess::fraction(near, PLAIN_BITS)
                .filter(|guess| is_narrow && guess.side().is_subset(side))
        };
        let values: Vec<Option<Guess>> = near.iter().zip(sides).map(value).collect();
        let is_new = |(value, movable): (&Option<Guess>, &bool)| *movable && value.is_some();
        values.iter().zip(&self.movable).any(is_new)
            && (self.reduced_witness(&values, sides)).is_some_and(|(witness, _)| {
                witness.verdict == Some(true) && is_inside(&witness.root, sides)
            })
    }

    /// Decides the only candidate in the witness's region.
    fn settle(&mut self, witness: Witness, sides: &[Interval]) -> Finding {
        if witness.verdict == Some(false) || are_apart(&witness.root, sides) {
            return Finding::Nothing;
        }
        let Witness {
            root,
            region,
            equations,
            verdict,
            ..
        } = witness;
        let values: Option<Vec<Option<Guess>>> = match verdict {
            Some(_) if root.iter().all(|side| side.is_point()) => None,
            Some(_) => root
                .iter()
                .map(|&side| Guess::fraction(side, PLAIN_BITS).map(Some))
                .collect(),
            // Contraction may have left a single double, such as the result of a computation.
            None => Some(
                (root.iter().zip(sides))
                    .map(|(&near, &side)| {
                        Guess::any(near, HARD_BITS).or_else(|| Guess::known(near.meet(side)))
                    })
                    .collect(),
            ),
        };
        let mut leaf = Leaf::new(
            if verdict.is_some() {
                Status::Unique
            } else {
                Status::Possible
            },
            &root,
        );
        // The reduced problem's point is the candidate if it lies in the region and meets its equations.
        if let Some(values) = values
            && let Some((second, needed)) = self.reduced_witness(&values, &root)
            && region
                .as_ref()
                .is_some_and(|region| is_inside(&second.root, region))
            && equations.iter().all(|&equation| second.holds[equation])
        {
            match second.verdict {
                Some(true) => leaf = proved_leaf(&second.root, values),
                Some(false) if needed => return Finding::Nothing,
                _ => {}
            }
        }
        if leaf.status == Status::Unique && leaf.sides.iter().all(|side| side.is_point()) {
            leaf.status = Status::Exact;
        }
        for (side, variable) in leaf
            .sides
            .iter_mut()
            .zip(&self.checker.conditions.problem.variables)
        {
            *side = side.meet(variable.domain);
        }
        Finding::Isolated(Leaf { region, ..leaf })
    }

    /// Tries the box with its known values put in exactly, then with guessed ones too.
    fn examine_exactly(&mut self, sides: &[Interval]) -> Finding {
        let known: Vec<Option<Guess>> = sides.iter().map(|&side| Guess::known(side)).collect();
        if (self.has_logic || known.iter().any(Option::is_some))
            && let Some((witness, needed)) = self.reduced_witness(&known, sides)
        {
            // The assumed equations are known to be needed only inside the box.
            let only = witness.region.is_some() && needed;
            if only && (witness.verdict == Some(false) || are_apart(&witness.root, sides)) {
                return Finding::Nothing;
            }
            if witness.verdict == Some(true) && !are_apart(&witness.root, sides) {
                let root = &witness.root;
                return if only && (!self.has_logic || self.is_needed_on(&known, root)) {
                    Finding::Isolated(proved_leaf(root, known))
                } else {
                    Finding::Undecided(Leaf::new(
                        Status::Exists,
                        &boxes::hull(sides.len(), [sides, root]),
                    ))
                };
            }
        }
        let guessed: Vec<Option<Guess>> = sides
            .iter()
            .map(|&side| Guess::any(side, HARD_BITS))
            .collect();
        let witness = (guessed != known)
            .then(|| self.reduced_witness(&guessed, sides))
            .flatten();
        match witness {
            Some((
                Witness {
                    root,
                    verdict: Some(true),
                    ..
                },
                _,
            )) if !are_apart(&root, sides) => Finding::Undecided(Leaf::new(
                Status::Exists,
                &boxes::hull(sides.len(), [sides, &root]),
            )),
            _ => Finding::Unknown,
        }
    }

    fn is_needed_on(&self, values: &[Option<Guess>], sides: &[Interval]) -> bool {
        reduce::assume_equations(
            &mut reduce::fix(&self.checker.conditions.problem, values),
            sides,
        )
    }

    /// A witness of the problem with `values` put in and open equations assumed, and whether every
    /// solution in the box with those values satisfies the assumed ones.
    fn reduced_witness(
        &self,
        values: &[Option<Guess>],
        sides: &[Interval],
    ) -> Option<(Witness, bool)> {
        let sides: Vec<Interval> = sides
            .iter()
            .zip(values)
            .map(|(&side, value)| value.as_ref().map_or(side, Guess::side))
            .collect();
        let movable: Vec<bool> = self
            .movable
            .iter()
            .zip(values)
            .map(|(movable, value)| *movable && value.is_none())
            .collect();
        let mut reduced = reduce::fix(&self.checker.conditions.problem, values);
        let needed = !self.has_logic || reduce::assume_equations(&mut reduced, &sides);
        let rows = Rows::new(&reduced.dag, &reduced.constraints, false);
        Some((
            Checker::new(Arc::new(reduced), rows).witness(&sides, &movable)?,
            needed,
        ))
    }
}

/// The leaf of a unique root, which is exact if all its values are known.
pub(super) fn proved_leaf(root: &[Interval], values: Vec<Option<Guess>>) -> Leaf {
    let fraction = |value: Option<Guess>| match value? {
        Guess::Fraction(value) => Some(value),
        Guess::TimesPi(_) => None,
    };
    let exact: Option<Vec<Rational>> = values.into_iter().map(fraction).collect();
    let doubles = root.iter().all(|side| side.is_point());
    let status = if doubles || exact.is_some() {
        Status::Exact
    } else {
        Status::Unique
    };
    Leaf {
        exact: exact.filter(|_| !doubles),
        ..Leaf::new(status, root)
    }
}

/// The point of a side nearest zero, one beside it, and then points that no curve through a box is likely to meet.
fn sample_of(side: Interval, sample: usize, index: usize) -> Interval {
    let (lo, hi) = (side.lo().max(f64::MIN), side.hi().min(f64::MAX));
    let share = (sample as f64 * (std::f64::consts::E + index as f64).sqrt()).fract();
    let nearest = 0.0_f64.clamp(lo, hi);
    let point = match sample {
        0 => nearest,
        // Contraction often leaves a root at the near end of a side that is blurred only far away.
        1 => {
            nearest
                + (0.37 * nearest.abs().max(1.0))
                    .min(0.01 * (hi - lo))
                    .copysign(lo + hi)
        }
        _ => (1.0 - share) * lo + share * hi,
    };
    Interval::point(point.clamp(lo, hi))
}
