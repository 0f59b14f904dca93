//! The linear program that holds every solution of a form within given ranges.
//!
//! Its columns are the variables and some of the steps' remainders. A remainder that has no column
//! widens the rows that it occurs in. One that has a column takes the same value in all of them,
//! so that a monomial shared by two equations can cancel.

use super::basis::{Basis, Cut};
use super::lp::{Program, Standing};
use super::slab::Slab;
use super::{Form, Ranges, Root, Slot, Step};
use crate::interval::Interval;

/// Covers what underflow in a sweep can lose, while magnitudes stay below `LARGEST_WEIGHT`.
const UNDERFLOW: f64 = 1e-280;
const LARGEST_WEIGHT: f64 = 1e30;
/// Beyond this many steps in all its rows, a problem goes without a relaxation.
const MOST_TERMS: usize = 1 << 21;
const NO_COLUMN: usize = usize::MAX;

/// What a floating-point sweep needs to know of a step.
#[derive(Clone, Copy, Debug, Default)]
struct Bulk {
    /// The remainder as a middle and a radius, or zeros if it has a column.
    middle: f64,
    radius: f64,
    /// The sum of the magnitudes of the step's linear terms and remainder; infinite if that may be too much
    /// for the sweep's error bound.
    weight: f64,
}

#[derive(Clone, Debug)]
pub struct Relaxation {
    pub program: Program,
    pub slabs: Vec<Slab>,
    bulks: Vec<Bulk>,
    columns: Vec<usize>,
    /// For each constraint, the slots that it depends on, users first.
    cones: Vec<Vec<Slot>>,
    /// For each constraint, its row, unless that would say nothing.
    pub rows: Vec<Option<usize>>,
    adjoints: Vec<f64>,
    pub(super) terms: Vec<(usize, f64)>,
    pub(super) bounds: Vec<Interval>,
    /// The slot of each column.
    pub(super) slots: Vec<Slot>,
    /// The cuts that the program has, each with its row.
    pub(super) cuts: Vec<(Cut, usize)>,
    wide_adjoints: Vec<Interval>,
    /// A bit for each slot, and the list, of a cone that is being found.
    pub(super) marks: Vec<u64>,
    pub(super) cone: Vec<Slot>,
    pub work: u64,
}

impl Relaxation {
    /// With `for_cuts`, every remainder gets a column, so that later rows can refine it. The program is sparse
    /// if its tableau would have more than `most_dense` entries, and there is none if it is too large even so.
    pub fn new(form: &Form, for_cuts: bool, most_dense: usize) -> Option<Relaxation> {
        let mut size = 0;
        let cone = |root: &Root| {
            let cone = form.cone(root.slot);
            size += cone.len();
            (size <= MOST_TERMS).then_some(cone)
        };
        let cones: Vec<Vec<Slot>> = form.roots.iter().map(cone).collect::<Option<_>>()?;
        let mut uses = vec![0; form.steps.len()];
        cones.iter().flatten().for_each(|&slot| uses[slot] += 1);

        let mut columns = vec![NO_COLUMN; form.steps.len()];
        let mut slots = Vec::new();
        for (slot, step) in form.steps.iter().enumerate() {
            let remains = form.required[slot] && !step.is_linear();
            if slot < form.variables || remains && (for_cuts || uses[slot] > 1) {
                columns[slot] = slots.len();
                slots.push(slot);
            }
        }
        Some(Relaxation {
            program: match form.roots.len() * slots.len() > most_dense {
                true => Program::sparse(),
                false => Program::default(),
            },
            slabs: vec![Slab::flat(Interval::ZERO); form.steps.len()],
            bulks: vec![Bulk::default(); form.steps.len()],
            columns,
            cones,
            rows: Vec::new(),
            adjoints: vec![0.0; form.steps.len()],
            terms: Vec::new(),
            bounds: vec![Interval::ZERO; slots.len()],
            slots,
            cuts: Vec::new(),
            wide_adjoints: Vec::new(),
            marks: vec![0; form.steps.len().div_ceil(64)],
            cone: Vec::new(),

            work: 0,
        })
    }

    /// The column of a variable or of a step's remainder.
    pub fn column(&self, slot: Slot) -> Option<usize> {
        Some(self.columns[slot]).filter(|&column| column != NO_COLUMN)
    }

    /// A deterministic count of the work done so far, in about nanoseconds.
    pub fn work(&self) -> u64 {
        self.work + self.program.work()
    }

    /// Starts the program afresh, with one row for each constraint.
    pub fn build(&mut self, form: &Form, ranges: &Ranges) {
        self.build_from(form, ranges, &Basis::default());
    }

    /// The same with the cuts of a box that holds this one, starting where its program ended.
    pub fn build_from(&mut self, form: &Form, ranges: &Ranges, basis: &Basis) {
        self.bounds[..form.variables].copy_from_slice(&ranges.of[..form.variables]);

        for slot in form.variables..form.steps.len() {
            if form.required[slot] {
                self.linearise(form, slot, ranges);
            }
        }
        self.program.reset_from(&self.bounds, &basis.columns);
        let cones = std::mem::take(&mut self.cones);
        self.rows.clear();
        for (place, (root, cone)) in form.roots.iter().zip(&cones).enumerate() {
            let standing = basis.rows.get(place).copied().unwrap_or(Standing::Basic);
            let row = self.add_row(
                form,
                ranges,
                &[(root.slot, 1.0)],
                cone,
                root.relation.target(),
                standing,
            );
            self.rows.push(row);
        }
        self.cones = cones;
        self.cuts.clear();
        for (cut, standing) in &basis.cuts {
            self.add_cut(form, ranges, cut.clone(), *standing);
        }
    }

    #[inline]
    fn linearise(&mut self, form: &Form, slot: Slot, ranges: &Ranges) {
        let step = &form.steps[slot];
        let mut weight = 0.0;
        let mut size = 0.0;
        let mut weigh = |factor: f64, operand: Slot| {
            if factor != 0.0 {
                weight += factor.abs() * ranges.of[operand].mag();
                size += ranges.of[operand].mag();
            }
        };
        let mut radius = 0.0;
        let slab = if let Step::Sum(constant, summands) = step {
            for summand in summands {
                weigh(summand.factor, summand.slot);
                if !summand.coefficient.is_point() {
                    radius += summand.coefficient.rad() * ranges.of[summand.slot].mag();
                }
            }
            self.work += 6 * summands.len() as u64;
            Slab::flat(*constant)
        } else {
            let mut slab = Slab::of(step, slot, ranges);
            if let Some(square) = form.squares[slot] {
                slab = slab.or_parabola(step, square, ranges);
                self.work += 100;
            }
            weigh(slab.slopes[0], slab.operands[0]);
            weigh(slab.slopes[1], slab.operands[1]);
            self.work += match step {
                Step::Product(..) | Step::Curve(super::Curve::Whole(2), _) => 20,
                _ => 200,
            };
            slab
        };
        let mut middle = 0.0;
        if let Some(column) = self.column(slot) {
            self.bounds[column] = slab.remainder;
        } else {
            middle = slab.remainder.mid();
            radius += slab.remainder.rad();
        }
        weight += middle.abs() + radius;
        let weight = if weight + size < LARGEST_WEIGHT {
            weight
        } else {
            f64::INFINITY
        };
        self.slabs[slot] = slab;
        self.bulks[slot] = Bulk {
            middle,
            radius,
            weight,
        };
    }

    /// Requires a combination of steps to lie in `target`. `slots` must list, users first, every
    /// step that the combination depends on.
    pub(super) fn add_row(
        &mut self,
        form: &Form,
        ranges: &Ranges,
        seeds: &[(Slot, f64)],
        slots: &[Slot],
        target: Interval,
        standing: Standing,
    ) -> Option<usize> {
        let mut weight = 0.0;
        if seeds.len() > 1 {
            weight = seeds
                .iter()
                .map(|&(slot, f)| f.abs() * ranges.of[slot].mag())
                .sum();
        }
        match (weight < LARGEST_WEIGHT)
            .then(|| self.sweep(form, seeds, slots, weight))
            .flatten()
        {
            Some(rest) => {
                let range = self.tighten_coefficients(form, target - rest);
                self.program.add_row_from(&self.terms, range, standing)
            }
            None => self.add_row_in_intervals(form, seeds, slots, target, standing),
        }
    }

    /// Reverse accumulation in floating point: fills `terms`, and encloses all that they leave out.
    #[inline]
    fn sweep(
        &mut self,
        form: &Form,
        seeds: &[(Slot, f64)],
        slots: &[Slot],
        mut weight: f64,
    ) -> Option<Interval> {
        seeds
            .iter()
            .for_each(|&(slot, factor)| self.adjoints[slot] += factor);
        self.terms.clear();
        let (mut middle, mut radius, mut depth) = (0.0, 0.0, seeds.len() + 4);
        for &slot in slots {
            let adjoint = std::mem::take(&mut self.adjoints[slot]);
            if adjoint == 0.0 {
                continue;
            }
            if self.columns[slot] != NO_COLUMN {
                self.terms.push((self.columns[slot], adjoint));
            }
            if slot < form.variables {
                continue;
            }
            let bulk = &self.bulks[slot];
            middle += adjoint * bulk.middle;
            radius += adjoint.abs() * bulk.radius;
            weight += adjoint.abs() * bulk.weight;
            depth += 2;
            if let Step::Sum(_, summands) = &form.steps[slot] {
                depth += summands.len();
                for summand in summands {
                    self.adjoints[summand.slot] += adjoint * summand.factor;
                }
            } else {
                let Slab {
                    operands, slopes, ..
                } = self.slabs[slot];
                for k in (0..2).filter(|&k| slopes[k] != 0.0) {
                    self.adjoints[operands[k]] += adjoint * slopes[k];
                }
            }
        }
        self.work += 2 * depth as u64;
        // Each adjoint, the middle and the radius are sums of fewer than `depth` rounded products,
        // and `weight` bounds what all those products multiply.
        radius += depth as f64 * f64::EPSILON * weight + UNDERFLOW;
        let finite = (middle + radius).is_finite() && self.terms.iter().all(|t| t.1.is_finite());
        finite.then(|| Interval::new(middle - radius, middle + radius))
    }

    /// The slow path, for unbounded ranges: coefficients are intervals, and each side of the row
    /// takes the ends that keep it valid far out.
    fn add_row_in_intervals(
        &mut self,
        form: &Form,
        seeds: &[(Slot, f64)],
        slots: &[Slot],
        mut target: Interval,
        standing: Standing,
    ) -> Option<usize> {
        let mut adjoints = std::mem::take(&mut self.wide_adjoints);
        adjoints.resize(form.steps.len(), Interval::ZERO);
        for &(slot, factor) in seeds {
            adjoints[slot] += Interval::point(factor);
        }
        let mut coefficients = Vec::new();
        for &slot in slots {
            let adjoint = std::mem::replace(&mut adjoints[slot], Interval::ZERO);
            if adjoint == Interval::ZERO {
                continue;
            }
            self.work += 40;
            match self.column(slot) {
                Some(column) => coefficients.push((column, adjoint)),
                None => target -= adjoint * self.slabs[slot].remainder,
            }
            let mut pass = |to: Slot, slope: Interval| adjoints[to] += adjoint * slope;
            match &form.steps[slot] {
                Step::Variable => {}
                Step::Sum(_, summands) => summands.iter().for_each(|s| pass(s.slot, s.coefficient)),
                _ => {
                    let Slab {
                        operands, slopes, ..
                    } = self.slabs[slot];
                    (0..2).for_each(|k| pass(operands[k], Interval::point(slopes[k])));
                }
            }
        }
        self.wide_adjoints = adjoints;
        if coefficients
            .iter()
            .any(|(_, coefficient)| !coefficient.is_bounded())
        {
            return None;
        }
        let mut first = None;
        let exact = coefficients.iter().all(|&(column, coefficient)| {
            coefficient.is_point() || self.bounds[column].mag() < LARGEST_WEIGHT
        });
        for high in [true, false].into_iter().take(if exact { 1 } else { 2 }) {
            self.terms.clear();
            let mut range = target;
            for &(column, coefficient) in &coefficients {
                let bound = self.bounds[column];
                let rising = bound.hi() > -bound.lo();
                let factor = if rising == high {
                    coefficient.hi()
                } else {
                    coefficient.lo()
                };
                range -= (coefficient - Interval::point(factor)) * bound;
                self.terms.push((column, factor));
            }
            if range != Interval::ENTIRE {
                let standing = if first.is_none() {
                    standing
                } else {
                    Standing::Basic
                };
                first = first.or(self.program.add_row_from(&self.terms, range, standing));
            }
        }
        first
    }
}
