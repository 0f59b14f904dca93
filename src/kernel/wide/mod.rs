//! HC4-revise on eight boxes at once, in the widest vectors that the processor has.
//!
//! Cranelift has no vectors that wide. But one step is so much work that interpreting costs little, and
//! it has no branch on any one box's signs.

mod arithmetic;
mod functions;
mod program;
#[cfg(test)]
mod tests;

use fearless_simd::{f64x8, prelude::*};

use self::arithmetic::{TINY, Wide, up};
pub use self::program::WideReviser;
use self::program::{Step, Term, halves};
use super::call::Operation;
use crate::interval::Interval;
use crate::linalg::lanes::{Lanes, WIDTH, below, lesser, set_bits};

/// A result is projected if some box has left it with less than this share of its width.
const PROJECTED_SHARE: f64 = 0.97;

/// Eight boxes. Each place holds the upper bounds of `-x`, and then those of `x`.
#[derive(Clone, Default)]
pub struct Sheaf {
    places: Vec<[Lanes; 2]>,
    /// The result of each step of a revise, before it was narrowed.
    results: Vec<[Lanes; 2]>,
    dimension: usize,
    /// One bit for each box that is not yet refuted.
    pub alive: u32,
    /// About how many nanoseconds its calls have taken, counted and not timed.
    pub work: u64,
}

impl Sheaf {
    /// Makes all the boxes this one, with room for so many steps.
    pub fn reset(&mut self, sides: &[Interval], room: usize) {
        self.dimension = sides.len();
        self.places.resize(sides.len() + room, Default::default());
        self.results.resize(room, Default::default());
        (sides.iter().enumerate()).for_each(|(index, &side)| self.fill(index, side));
        self.alive = (1 << WIDTH) - 1;
    }

    #[inline(always)]
    pub fn fill(&mut self, index: usize, side: Interval) {
        let [minus, plus] = halves(side);
        self.places[index] = [Lanes([minus; WIDTH]), Lanes([plus; WIDTH])];
    }

    #[inline(always)]
    pub fn get(&self, index: usize, lane: usize) -> Interval {
        let [minus, plus] = &self.places[index];
        Interval::new(-minus.0[lane], plus.0[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, lane: usize, side: Interval) {
        let [minus, plus] = &mut self.places[index];
        [minus.0[lane], plus.0[lane]] = halves(side);
    }

    /// Cuts a bounded side at the given points, and gives one piece to each box.
    #[inline(always)]
    pub fn slice<S: Simd>(&mut self, lows: f64x8<S>, highs: f64x8<S>, index: usize) {
        Wide {
            minus: -lows,
            plus: highs,
        }
        .store(&mut self.places[index]);
    }

    /// The widths of a side, which are negative where it is empty.
    #[inline(always)]
    pub fn widths<S: Simd>(&self, simd: S, index: usize) -> f64x8<S> {
        self.load(simd, index as u32).width()
    }

    /// The hull of a side over the living boxes, of which there is at least one. Each lies in `outer`.
    #[inline(always)]
    pub fn hull<S: Simd>(&self, simd: S, index: usize, outer: Interval) -> Interval {
        let (side, mut bounds) = (self.load(simd, index as u32), halves(outer));
        for (bound, lanes) in bounds.iter_mut().zip([side.minus, side.plus]) {
            if self.alive & !below(lanes, *bound) == 0 {
                let alive = fearless_simd::mask64x8::from_bitmask(simd, self.alive.into());
                *bound = alive
                    .select(lanes, f64x8::splat(simd, f64::NEG_INFINITY))
                    .reduce_max();
            }
        }
        Interval::new(-bounds[0], bounds[1])
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, place: u32) -> Wide<S> {
        Wide::load(simd, &self.places[place as usize])
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, place: u32, value: Wide<S>) {
        value.store(&mut self.places[place as usize]);
    }

    /// Narrows all the boxes in place. A side may be left empty in a box that is still alive.
    #[inline(always)]
    pub fn revise<S: Simd>(&mut self, simd: S, reviser: &WideReviser) {
        let (first, steps) = (self.dimension, &*reviser.steps);
        for (index, step) in steps.iter().enumerate() {
            let value = Wide::entire(simd).meet(self.evaluate(simd, step, first + index));
            value.store(&mut self.places[first + index]);
            value.store(&mut self.results[index]);
        }
        let root = (first + steps.len() - 1) as u32;
        self.store(
            root,
            self.load(simd, root)
                .meet(Wide::splat(simd, reviser.target)),
        );
        let mut least = f64x8::splat(simd, 0.0);
        for (index, step) in steps.iter().enumerate().rev() {
            let z = Wide::load(simd, &self.places[first + index]);
            let result = Wide::load(simd, &self.results[index]);
            least = lesser(least, z.width());
            let narrowed = self.alive & below(z.width(), result.width() * PROJECTED_SHARE);
            if narrowed != 0 {
                self.project(simd, step, [z, result], first + index, narrowed);
            }
        }
        self.alive &= !below(least, 0.0);
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&mut self, simd: S, step: &Step, place: usize) -> Wide<S> {
        match *step {
            Step::Constant(value) => Wide::splat(simd, value),
            Step::Sum {
                constant,
                ref terms,
                error,
            } => {
                let Wide {
                    mut minus,
                    mut plus,
                } = Wide::splat(simd, constant);
                let mut sizes = [minus.abs(), plus.abs()];
                for term in terms {
                    let (halves, flip) =
                        (&self.places[term.place as usize], usize::from(term.negated));
                    let (low, high) = (
                        halves[flip].load(simd) * term.factor,
                        halves[1 - flip].load(simd) * term.factor,
                    );
                    (minus, plus) = (minus + low, plus + high);
                    sizes = [sizes[0] + low.abs(), sizes[1] + high.abs()];
                }
                Wide {
                    minus: minus + (sizes[0] * error + TINY),
                    plus: plus + (sizes[1] * error + TINY),
                }
            }
            Step::Multiply(a, b) => self.load(simd, a).multiply(self.load(simd, b)),
            Step::Divide(a, b) => Wide::entire(simd).factor(self.load(simd, a), self.load(simd, b)),
            Step::Square(a) => self.load(simd, a).square(),
            Step::OddPower(a, exponent) => self.load(simd, a).odd_power(exponent),
            Step::Apply(function, a) => function.image(self.load(simd, a)),
            Step::Call(ref operation, inputs) => {
                self.call_forward(operation, inputs, place);
                self.load(simd, place as u32)
            }
        }
    }

    #[inline(always)]
    fn project<S: Simd>(
        &mut self,
        simd: S,
        step: &Step,
        [z, result]: [Wide<S>; 2],
        place: usize,
        narrowed: u32,
    ) {
        match *step {
            Step::Constant(_) => {}
            // No term can rise above its least value by more than the sum can.
            Step::Sum { ref terms, .. } => {
                let (rise, fall) = (up(z.plus + result.minus), up(z.minus + result.plus));
                for &Term {
                    place,
                    negated,
                    reciprocal,
                    ..
                } in terms
                {
                    let (halves, flip) = (&mut self.places[place as usize], usize::from(negated));
                    let (low, high) = (halves[flip].load(simd), halves[1 - flip].load(simd));
                    halves[flip].store(lesser(low, fall * reciprocal - high));
                    halves[1 - flip].store(lesser(high, rise * reciprocal - low));
                }
            }
            Step::Multiply(a, b) => {
                let (x, y) = (self.load(simd, a), self.load(simd, b));
                self.store(a, x.factor(z, y));
                self.store(b, y.factor(z, x));
            }
            Step::Divide(a, b) => {
                let (x, y) = (self.load(simd, a), self.load(simd, b));
                self.store(a, x.meet(z.multiply(y)));
                self.store(b, y.factor(x, z));
            }
            Step::Square(a) => self.store(a, self.load(simd, a).square_root(z)),
            Step::OddPower(a, exponent) => {
                self.store(a, self.load(simd, a).meet(z.odd_root(exponent)))
            }
            Step::Apply(function, a) => {
                let x = self.load(simd, a);
                self.store(a, x.meet(function.preimage(z, x)))
            }
            Step::Call(ref operation, inputs) => {
                self.call_backward(operation, inputs, place, narrowed)
            }
        }
    }

    /// Neighbouring boxes often have the same operands, and then share a call.
    #[inline(never)]
    fn call_forward(&mut self, operation: &Operation, inputs: [u32; 2], place: usize) {
        self.fill(place, Interval::ENTIRE);
        let mut last = ([Interval::ENTIRE; 2], Interval::ENTIRE);
        for lane in set_bits(self.alive) {
            let operands = inputs.map(|input| self.get(input as usize, lane));
            if operands.iter().any(|operand| operand.is_empty()) {
                last = (operands, Interval::EMPTY);
            } else if operands != last.0 {
                self.work += u64::from(operation.cost());
                last = (operands, operation.image(&operands, &mut []));
            }
            self.narrow(place, lane, last.1);
        }
    }

    #[inline(never)]
    fn call_backward(
        &mut self,
        operation: &Operation,
        inputs: [u32; 2],
        place: usize,
        narrowed: u32,
    ) {
        let mut last = ([Interval::ENTIRE; 3], [Interval::ENTIRE; 2]);
        for lane in set_bits(narrowed) {
            let given =
                [inputs[0] as usize, inputs[1] as usize, place].map(|at| self.get(at, lane));
            if given.iter().any(|operand| operand.is_empty()) {
                last = (given, [Interval::EMPTY; 2]);
            } else if given != last.0 {
                self.work += u64::from(operation.cost());
                last = (given, [given[0], given[1]]);
                operation.project(given[2], &mut last.1, &mut []);
            }
            for (input, allowed) in inputs.into_iter().zip(last.1) {
                self.narrow(input as usize, lane, allowed);
            }
        }
    }

    fn narrow(&mut self, place: usize, lane: usize, allowed: Interval) {
        match self.get(place, lane).meet(allowed) {
            left if left.is_empty() => self.alive &= !(1 << lane),
            left => self.set(place, lane, left),
        }
    }
}
