//! Which side of a box to split, and where.
//!
//! Each step is blamed for the error that it brings into the bound, and passes its blame down to
//! its operands in proportion to how much of its own width each causes.

use crate::contract::{Linear, Nlp};
use crate::interval::Interval;
use crate::ir::Kind;
use crate::relax::{Ranges, Relaxation, Slot, Step};

/// A side is split in the middle of its orders of magnitude when its ends differ by this factor.
const VAST: f64 = 1e4;
/// Without a precision, a side is split until it is this narrow relative to its magnitude.
const FINEST: f64 = 1e-14;
/// Below this magnitude a side is split as vast ones are, to reach a pole at zero in few steps.
const TINY: f64 = 1e-12;
const SMALLEST: f64 = 1e-300;
/// Stands for an infinite width or slope when blame is shared out.
const HUGE: f64 = 1e100;

/// What a row with no multiplier weighs, beside the whole gap.
const IDLE_ROW: f64 = 0.01;
/// The share of a step's slab that counts as error even where the optimum lies on the curve.
const SLAB_SHARE: f64 = 0.1;
/// The blame that starts from the roots, beside 1 for all the relaxation's errors.
const SMEAR: f64 = 0.1;
const LINEAR_SHARE: f64 = 1e-3;
/// The blame for a wide side, which decides only when nothing else does.
const TIE_BREAK: f64 = 1e-9;
/// How far a split moves from the middle to the relaxation's optimum, and to a fractional one.
const PULL: f64 = 0.2;
const FRACTION_PULL: f64 = 0.8;

/// A large relaxation tightens the bounds of only so many variables in a round.
const MOST_SUSPECTS: usize = 10;

pub struct Brancher {
    /// For each variable, whether it occurs in a nonlinear step.
    nonlinear: Vec<bool>,
    /// By how much the blame of each variable is multiplied.
    emphasis: Vec<f64>,
    /// Each step's error in the last relaxation, or nothing if there was none.
    errors: Vec<f64>,
    weights: Vec<f64>,
    blames: Vec<f64>,
    shares: Vec<(Slot, f64)>,
}

/// A finite stand-in for a size that may be infinite or undefined.
fn capped(size: f64) -> f64 {
    size.min(HUGE)
}

/// A fit has a few parameters in most of its equations, and variables that belong to one observation each. Once
/// the parameters are narrow it falls apart, so they weigh far more.
fn emphasis(nlp: &Nlp) -> Vec<f64> {
    const FEWEST_OBSERVATIONS: usize = 5;
    let mut counts = vec![0; nlp.size()];
    for variable in nlp
        .constraints
        .iter()
        .flat_map(|condition| condition.function.variables())
    {
        counts[variable.index()] += 1;
    }
    let is_parameter =
        |count: usize| count >= FEWEST_OBSERVATIONS && 2 * count > nlp.constraints.len();
    let is_fit = 2 * counts.iter().filter(|&&count| count == 1).count() > nlp.size();
    let weight = |count: usize| {
        if is_fit && is_parameter(count) {
            (count * count) as f64
        } else {
            1.0
        }
    };
    counts.into_iter().map(weight).collect()
}

impl Brancher {
    pub fn new(nlp: &Nlp, linear: &Linear) -> Brancher {
        Brancher {
            nonlinear: linear.form.nonlinear_variables(),
            emphasis: emphasis(nlp),
            errors: Vec::new(),
            weights: Vec::new(),
            blames: Vec::new(),
            shares: Vec::new(),
        }
    }

    /// Whether a relaxation has been blamed since it last forgot.
    pub fn has_relaxation(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn forget(&mut self) {
        self.errors.clear();
    }

    /// Weighs each step's error at the relaxation's optimum by what it costs the objective.
    pub fn blame_relaxation(&mut self, linear: &Linear, relaxation: &Relaxation) {
        let (form, ranges, values) = (&linear.form, &linear.ranges, &linear.cuts.values);
        self.errors.clear();
        self.errors.resize(form.steps.len(), 0.0);
        self.weights.clone_from(&self.errors);
        for (root, row) in form.roots.iter().zip(&relaxation.rows) {
            let weight = row.map_or(0.0, |row| relaxation.program.row_weight(row, IDLE_ROW));
            self.weights[root.slot] += capped(weight);
        }
        for slot in (form.variables..form.steps.len()).rev() {
            let (weight, slab) = (capped(self.weights[slot]), &relaxation.slabs[slot]);
            let at = |operand: Slot| {
                values[operand]
                    .max(ranges.of[operand].lo())
                    .min(ranges.of[operand].hi())
            };
            let truth = match form.steps[slot] {
                Step::Sum(_, ref summands) => {
                    summands
                        .iter()
                        .for_each(|s| self.weights[s.slot] += weight * s.factor.abs());
                    continue;
                }
                _ if weight == 0.0 => continue,
                Step::Product(a, b) => at(a) * at(b),
                Step::Quotient(a, b) => at(a) / at(b),
                Step::Curve(curve, a) => curve.image(Interval::point(at(a))).mid(),
                Step::Min(a, b) => at(a).min(at(b)),
                Step::Max(a, b) => at(a).max(at(b)),
                Step::Variable | Step::Other(..) => f64::NAN,
            };
            let width = capped(slab.remainder.width());
            let error = (truth - values[slot]).abs().min(width) + SLAB_SHARE * width;
            self.errors[slot] = weight * error;
            (0..2).for_each(|k| self.weights[slab.operands[k]] += weight * slab.slopes[k].abs());
        }
    }

    fn blame_variables(&mut self, nlp: &Nlp, linear: &Linear, sides: &[Interval], point: &[f64]) {
        let (form, size) = (&linear.form, nlp.size());
        self.blames.clear();
        self.blames.resize(form.steps.len(), 0.0);
        let total: f64 = self.errors.iter().sum();
        if total > 0.0 {
            self.blames
                .iter_mut()
                .zip(&self.errors)
                .for_each(|(blame, error)| *blame = error / total);
        }
        // The roots' own blame is the relative smear, which keeps every variable in the running.
        for root in &form.roots[..nlp.constraints.len()] {
            self.blames[root.slot] += SMEAR / form.roots.len() as f64;
        }
        self.blames[form.roots[nlp.constraints.len()].slot] += SMEAR;
        for slot in (form.variables..form.steps.len()).rev() {
            if self.blames[slot] > 0.0 {
                self.pass_blame(&form.steps[slot], self.blames[slot], &linear.ranges, size);
            }
        }
        let relaxed = self.has_relaxation();
        for (variable, blame) in self.blames[..size].iter_mut().enumerate() {
            // The relaxation is exact in a variable that occurs only linearly.
            if relaxed && !self.nonlinear[variable] && nlp.kind(variable) == Kind::Real {
                *blame *= LINEAR_SHARE;
            }
            if relaxed && nlp.kind(variable) == Kind::Integer {
                *blame += 2.0 * (point[variable] - point[variable].round()).abs();
            }
            *blame *= self.emphasis[variable];
            let side = sides[variable];
            *blame += TIE_BREAK * capped(side.width()) / capped(side.mag()).max(1.0);
        }
    }

    /// The variables of nonlinear steps that bear most of the blame.
    pub fn suspects(
        &mut self,
        nlp: &Nlp,
        linear: &Linear,
        sides: &[Interval],
        point: &[f64],
    ) -> Vec<usize> {
        self.blame_variables(nlp, linear, sides, point);
        let is_suspect = |&at: &usize| {
            self.nonlinear[at]
                && !sides[at].is_point()
                && (nlp.kind(at) == Kind::Real || sides[at].width() > 1.0)
        };
        let mut suspects: Vec<usize> = (0..nlp.size()).filter(is_suspect).collect();
        suspects.sort_by(|&a, &b| self.blames[b].total_cmp(&self.blames[a]));
        suspects.truncate(MOST_SUSPECTS);
        suspects
    }

    /// The variable to split and the point to split it at, or `None` if no side can be split.
    pub fn choose(
        &mut self,
        nlp: &Nlp,
        linear: &Linear,
        sides: &[Interval],
        point: &[f64],
        precision: Option<f64>,
    ) -> Option<(usize, f64)> {
        self.blame_variables(nlp, linear, sides, point);
        let splittable = (0..nlp.size()).filter(|&v| can_split(nlp.kind(v), sides[v], precision));
        let variable = splittable
            .rev()
            .max_by(|&a, &b| self.blames[a].total_cmp(&self.blames[b]))?;
        let (side, x) = (sides[variable], point[variable]);
        let fractional = nlp.kind(variable) == Kind::Integer && (x - x.round()).abs() > 1e-6;
        let pulled = self.has_relaxation() && side.contains(x) && !is_vast(side);
        let pull = if fractional { FRACTION_PULL } else { PULL };
        let at = if pulled {
            pull * x + (1.0 - pull) * side.mid()
        } else {
            middle(side)
        };
        Some((variable, at))
    }

    fn pass_blame(&mut self, step: &Step, blame: f64, ranges: &Ranges, level: Slot) {
        self.shares.clear();
        let mut share = |operand: Slot, slope: f64| {
            let width = ranges.of[operand].width();
            if operand != level && width > 0.0 {
                self.shares
                    .push((operand, capped(slope) * capped(width) + f64::MIN_POSITIVE));
            }
        };
        match *step {
            Step::Sum(_, ref summands) => {
                summands.iter().for_each(|s| share(s.slot, s.factor.abs()))
            }
            Step::Product(a, b) | Step::Quotient(a, b) => {
                share(a, ranges.of[b].mag());
                share(b, ranges.of[a].mag());
            }
            _ => step.for_each_operand(|operand| share(operand, 1.0)),
        }
        let total: f64 = self.shares.iter().map(|share| share.1).sum();
        for &(operand, share) in &self.shares {
            self.blames[operand] += blame * (share / total);
        }
    }
}

pub fn can_split(kind: Kind, side: Interval, precision: Option<f64>) -> bool {
    let (lo, hi) = (side.lo().max(f64::MIN), side.hi().min(f64::MAX));
    let least = match (kind, precision) {
        (Kind::Real, Some(precision)) => precision * side.mag().clamp(1.0, f64::MAX),
        (Kind::Real, None) => SMALLEST,
        _ => 0.0,
    };
    // Past 2^53 the doubles skip whole numbers, so those are split as reals are.
    let coarse = kind == Kind::Real || kind == Kind::Integer && side.mag() > Kind::LAST_EXACT_WHOLE;
    hi - lo > least && (!coarse || hi - lo > FINEST * lo.abs().max(hi.abs()))
}

fn is_vast(side: Interval) -> bool {
    let (near, far) = (side.mig(), side.mag());
    far / VAST > near.max(1.0) || far < TINY && far > VAST * near
}

/// Where to halve a side: by magnitude if it spans many orders of it, and by length otherwise.
pub fn middle(side: Interval) -> f64 {
    if !is_vast(side) {
        return side.mid();
    }
    if side.lo() < 0.0 && side.hi() > 0.0 {
        return 0.0;
    }
    let least = if side.mag() < TINY {
        SMALLEST * 1e-10
    } else {
        1.0
    };
    let near = side.mig().max(least);
    let far = side.mag().min(near.max(100.0).powi(3)).min(f64::MAX);
    (near.sqrt() * far.sqrt()).copysign(side.mid())
}

/// A typical point of a side: its middle, or a point of modest size if the side is vast.
pub fn anchor(side: Interval) -> f64 {
    if side.is_bounded() && (!is_vast(side) || side.mag() < TINY) {
        side.mid()
    } else if side.lo() < 0.0 && side.hi() > 0.0 {
        0.0
    } else {
        (2.0 * side.mig()).clamp(1.0, f64::MAX).copysign(side.mid())
    }
}
