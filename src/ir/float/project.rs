//! Backward projections, exact in every format and mode.
//!
//! An end of an operand moves past a stretch of values only when the image of that whole stretch
//! misses the result. Real arithmetic says where to look, but has no part in the proof.

use super::Routine;
use super::{Operation, Rounding, Span};
use crate::interval::{Grid, Interval, reverse};

impl Operation {
    /// What is left of operand `place`, whose values lie on `grid`, if the result is in `result`.
    pub fn project(
        self,
        operands: [Span; 3],
        place: usize,
        grid: Grid,
        rounding: Rounding,
        result: Span,
    ) -> Span {
        let own = operands[place];
        let reaches = |part: Span| {
            let mut operands = operands;
            let end = if place + 1 == self.arity() {
                3
            } else {
                place + 1
            };
            operands[place..end].fill(part);
            !self.image(operands, rounding, result).is_empty()
        };
        let nan = if own.has_nan && reaches(Span::NAN) {
            Span::NAN
        } else {
            Span::EMPTY
        };
        if !own.has_numbers() {
            return nan;
        }
        let (mut lo, mut hi) = (own.lo(), own.hi());
        let (keeps_lo, keeps_hi) = (reaches(Span::of(lo)), reaches(Span::of(hi)));
        if keeps_lo && keeps_hi {
            return own.numbers().hull(nan);
        }
        if !keeps_lo && !keeps_hi && !reaches(own.numbers()) {
            return nan;
        }
        let guess = self.estimate(operands, place, rounding.grid.cell(result.finite()));
        if !keeps_lo {
            lo = first_reached(grid, lo, hi, guess.lo(), |end| reaches(Span::new(lo, end)));
        }
        if !keeps_hi {
            if !keeps_lo && !reaches(Span::new(lo, hi)) {
                return nan;
            }
            hi = -first_reached(grid, -hi, -lo, -guess.hi(), |end| {
                reaches(Span::new(-end, hi))
            });
        }
        Span::new(lo, hi).hull(nan)
    }

    /// The projection over the reals.
    fn estimate(self, operands: [Span; 3], place: usize, result: Interval) -> Interval {
        let (own, other) = (
            operands[place].finite(),
            operands[usize::from(place == 0)].finite(),
        );
        match (self, place) {
            (Self::Negate, _) => -result,
            (Self::Abs, _) => own.meet(result).hull(own.meet(-result)),
            (Self::Sqrt, _) => result.sqr(),
            (Self::Square, _) => reverse::powi(result, 2, own),
            (Self::Add, _) => result - other,
            (Self::Subtract, 0) => result + other,
            (Self::Subtract, _) => other - result,
            (Self::Multiply, _) => reverse::mul(result, other, own),
            (Self::Divide, 0) => result * other,
            (Self::Divide, _) => reverse::mul(other, result, own),
            (Self::Less | Self::AtMost | Self::Equal | Self::Same, _) => other,
            (Self::Call(Routine::Function(function), _), _) => function.preimage(result, own),
            _ => result,
        }
    }
}

/// The least number of the grid up to `to` that passes a test which `to` passes, and which stays
/// passed from there on. It gallops out from the guess and then bisects.
fn first_reached(grid: Grid, from: f64, to: f64, guess: f64, passes: impl Fn(f64) -> bool) -> f64 {
    let (mut failed, mut passed) = (grid.rank(from) - 1, grid.rank(to));
    let mut probe = if guess.is_nan() {
        failed
    } else {
        grid.rank(guess)
    };
    let mut stride = 1u64;
    while passed.abs_diff(failed) > 1 {
        probe = probe.clamp(failed + 1, passed - 1);
        let does_pass = passes(grid.at_rank(probe));
        *(if does_pass { &mut passed } else { &mut failed }) = probe;
        let step = stride.min(passed.abs_diff(failed) / 2) as i64;
        probe = if does_pass {
            probe - step
        } else {
            probe + step
        };
        stride = stride.saturating_mul(4);
    }
    grid.at_rank(passed)
}
