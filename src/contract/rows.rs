//! The first-order expansions of a list of constraints: a sparse interval matrix, row by row.

use std::sync::{Arc, OnceLock};

use super::digits::Digits;
use crate::interval::Interval;
use crate::ir::{Constraint, Dag, Problem, Relation, VarId};
use crate::kernel::{Expander, Scratch};
use crate::runtime::poll;

/// Nanoseconds of bookkeeping around one expansion.
const OVERHEAD: u64 = 10;

struct Layout {
    expanders: Vec<Expander>,
    relations: Vec<Relation>,
    starts: Vec<usize>,
    /// Made when first needed.
    digits: OnceLock<Digits>,
}

#[derive(Clone)]
pub struct Rows {
    layout: Arc<Layout>,
    /// The point that the last expansion was about.
    pub centre: Vec<Interval>,
    /// Each row's value at the centre; empty if it is not continuous on the box.
    values: Vec<Interval>,
    slopes: Vec<Interval>,
    /// Whether rows are expanded with more digits than doubles have.
    is_precise: bool,
    scratch: Scratch,
    wanted: Arc<[usize]>,
    work: u64,
}

/// `value + slopes . (x - centre)` encloses the expression over the box.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub value: Interval,
    pub variables: &'a [VarId],
    pub slopes: &'a [Interval],
}

impl Rows {
    pub fn new(dag: &Dag, constraints: &[Constraint], jit: bool) -> Rows {
        let expanders: Vec<Expander> = constraints
            .iter()
            .map(|constraint| Expander::new(dag, constraint.expression, jit))
            .collect();
        let mut starts = vec![0];
        expanders.iter().for_each(|expander| {
            starts.push(starts[starts.len() - 1] + expander.variables().len())
        });
        Rows {
            centre: Vec::new(),
            values: vec![Interval::EMPTY; expanders.len()],
            slopes: vec![Interval::ENTIRE; starts[expanders.len()]],
            is_precise: false,
            wanted: (0..expanders.len()).collect(),
            scratch: Scratch::default(),
            work: 0,
            layout: Arc::new(Layout {
                relations: constraints
                    .iter()
                    .map(|constraint| constraint.relation)
                    .collect(),
                expanders,
                starts,
                digits: OnceLock::new(),
            }),
        }
    }

    /// These rows are never expanded, as if they were not continuous.
    pub fn without(self, is_left_out: &[bool]) -> Rows {
        Rows {
            wanted: (0..self.count()).filter(|&row| !is_left_out[row]).collect(),
            ..self
        }
    }

    /// From now on expands with more digits, given the problem that the rows are of, or else with doubles.
    pub fn set_precise(&mut self, problem: Option<&Problem>) {
        self.is_precise = problem.is_some();
        if let Some(problem) = problem {
            (self.layout.digits).get_or_init(|| Digits::new(&problem.dag, &problem.constraints));
        }
    }

    /// The rows that are expanded.
    pub fn wanted(&self) -> impl Iterator<Item = usize> {
        self.wanted.iter().copied()
    }

    pub fn count(&self) -> usize {
        self.values.len()
    }

    pub fn relation(&self, row: usize) -> Relation {
        self.layout.relations[row]
    }

    pub fn expander(&self, row: usize) -> &Expander {
        &self.layout.expanders[row]
    }

    pub fn variables(&self, row: usize) -> &[VarId] {
        self.layout.expanders[row].variables()
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// The row, if its expression is continuous on the box of the last expansion.
    #[inline]
    pub fn row(&self, row: usize) -> Option<Row<'_>> {
        let slopes = &self.slopes[self.layout.starts[row]..self.layout.starts[row + 1]];
        let value = self.values[row];
        (!value.is_empty()).then(|| Row {
            value,
            variables: self.variables(row),
            slopes,
        })
    }

    pub fn set_centre(&mut self, sides: &[Interval]) {
        let middle = |side: &Interval| {
            if side.is_bounded() {
                side.mid()
            } else {
                0.0_f64.clamp(side.lo(), side.hi())
            }
        };
        self.centre.clear();
        self.centre
            .extend(sides.iter().map(|side| Interval::point(middle(side))));
    }

    /// Expands with slopes about the middle of the box, which prune best.
    pub fn expand(&mut self, sides: &[Interval]) {
        self.set_centre(sides);
        self.expand_about_centre(sides);
    }

    /// Expands about `self.centre`, which must lie in the box.
    pub fn expand_about_centre(&mut self, sides: &[Interval]) {
        for place in 0..self.wanted.len() {
            let row = self.wanted[place];
            self.values[row] = self
                .expand_row(row, sides, false)
                .unwrap_or(Interval::EMPTY);
        }
    }

    /// Expands with the interval Jacobian, which a proof of uniqueness needs.
    pub fn differentiate(&mut self, sides: &[Interval]) {
        self.expand(sides);
        for row in 0..self.count() {
            if self.expand_row(row, sides, true).is_none() {
                self.values[row] = Interval::EMPTY;
            }
        }
    }

    /// Stores a row's slopes, about the centre or about the whole box, and gives its values there.
    #[inline]
    fn expand_row(&mut self, row: usize, sides: &[Interval], about_box: bool) -> Option<Interval> {
        let expander = &self.layout.expanders[row];
        let cost = u64::from(expander.cost()) + OVERHEAD;
        poll(cost as usize);
        self.work += cost;
        let centre = if about_box { sides } else { &self.centre };
        let expansion = expander.expand(sides, centre, &mut self.scratch)?;
        let entries = self.slopes[self.layout.starts[row]..].iter_mut();
        entries
            .zip(expansion.slopes())
            .for_each(|(entry, slope)| *entry = slope);
        let value = expansion.centre;
        Some(if self.is_precise {
            self.refine_row(row, sides).unwrap_or(value)
        } else {
            value
        })
    }

    /// Replaces a row's slopes by derivatives that have more digits, and gives its value at the centre.
    #[cold]
    fn refine_row(&mut self, row: usize, sides: &[Interval]) -> Option<Interval> {
        let (layout, centre) = (&*self.layout, &self.centre[..]);
        let (digits, variables) = (layout.digits.get()?, layout.expanders[row].variables());
        let slopes = &mut self.slopes[layout.starts[row]..layout.starts[row + 1]];
        let spread = |slopes: &[Interval]| -> f64 {
            (slopes.iter().zip(variables))
                .map(|(slope, at)| slope.width() * sides[at.index()].width().max(f64::MIN_POSITIVE))
                .sum()
        };
        if let Some(gradient) = digits.gradient(row, variables, [sides, centre], &mut self.work)
            && spread(&gradient) < spread(slopes)
        {
            slopes.copy_from_slice(&gradient);
        }
        digits.value(row, centre, &mut self.work)
    }
}
