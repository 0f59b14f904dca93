//! Which steps are ordered, by facts about rounding that no range can show.
//!
//! Rounding is monotone, so what is ordered over the reals stays ordered. "At most" always means: in every run
//! that the spans and the given pairs allow, and in which neither value is NaN.

use rustc_hash::FxHashMap;

use super::routine::{Course, course};
use super::{FloatProgram, Operation, Routine, Source, Span};
use crate::interval::{Empty, Interval, Mode};
use crate::runtime::poll;

/// How many operations deep two values are compared, and how many pairs in all.
const DEEPEST: usize = 40;
const MOST_PAIRS: usize = 20_000;

pub struct Order<'a> {
    program: &'a FloatProgram,
    spans: &'a [Span],
    /// For a step, those that it is known to be at most. Neither is NaN.
    above: FxHashMap<usize, Vec<usize>>,
    known: FxHashMap<(usize, usize), bool>,
}

impl<'a> Order<'a> {
    /// `given` are pairs of numbers in order. The comparisons that the spans have decided add more.
    pub fn new(
        program: &'a FloatProgram,
        spans: &'a [Span],
        given: &[(usize, usize)],
    ) -> Order<'a> {
        let mut above = FxHashMap::<usize, Vec<usize>>::default();
        let mut add = |a: usize, b: usize| above.entry(a).or_default().push(b);
        given.iter().for_each(|&(a, b)| add(a, b));
        for (step, span) in program.steps.iter().zip(spans) {
            let Source::Apply(operation, [a, b, _]) = step.source else {
                continue;
            };
            let are_numbers = !spans[a].has_nan && !spans[b].has_nan;
            match (operation, span.truths()) {
                (Operation::Less | Operation::AtMost, (true, false)) => add(a, b),
                (Operation::Less | Operation::AtMost, (false, true)) if are_numbers => add(b, a),
                (Operation::Equal | Operation::Same, (true, false)) if are_numbers => {
                    [(a, b), (b, a)].into_iter().for_each(|(a, b)| add(a, b))
                }
                _ => {}
            }
        }
        Order {
            program,
            spans,
            above,
            known: FxHashMap::default(),
        }
    }

    pub fn is_at_most(&mut self, a: usize, b: usize) -> bool {
        self.at_most(a, b, DEEPEST)
    }

    fn at_most(&mut self, a: usize, b: usize, depth: usize) -> bool {
        if a == b || self.spans[a].hi() <= self.spans[b].lo() {
            return true;
        }
        if let Some(&known) = self.known.get(&(a, b)) {
            return known;
        }
        if depth == 0 || self.known.len() >= MOST_PAIRS {
            return false;
        }
        poll(200);
        // An argument must not rest on itself.
        self.known.insert((a, b), false);
        let above = self.above.get(&a).cloned().unwrap_or_default();
        let holds = above
            .into_iter()
            .any(|between| self.at_most(between, b, depth - 1))
            || self.are_alike(a, b, depth - 1)
            || self
                .bounded_by_operand(a, true)
                .is_some_and(|operand| self.at_most(operand, b, depth - 1))
            || self
                .bounded_by_operand(b, false)
                .is_some_and(|operand| self.at_most(a, operand, depth - 1));
        self.known.insert((a, b), holds);
        holds
    }

    /// Whether no number of a step has a minus sign, or with `is_plus` false whether all have.
    fn has_sign(&self, place: usize, is_plus: bool) -> bool {
        !self.spans[place].by_sign()[usize::from(!is_plus)].has_numbers()
    }

    /// Whether both are the same monotone operation on ordered operands.
    fn are_alike(&mut self, first: usize, second: usize, depth: usize) -> bool {
        let (left, right) = (&self.program.steps[first], &self.program.steps[second]);
        let (&Source::Apply(operation, [a, b, _]), &Source::Apply(other, [c, d, _])) =
            (&left.source, &right.source)
        else {
            return false;
        };
        if operation != other || left.rounding != right.rounding {
            return false;
        }
        let is_nonnegative = |this: &Self, place: usize| this.spans[place].lo() >= 0.0;
        match operation {
            Operation::Convert | Operation::Sqrt | Operation::Whole(_) => self.at_most(a, c, depth),
            Operation::Negate => self.at_most(c, a, depth),
            Operation::Square | Operation::Abs => {
                is_nonnegative(self, a) && self.at_most(a, c, depth)
            }
            Operation::Call(Routine::Function(function), 0) => match course(function) {
                Some((Course::Rising, _)) => self.at_most(a, c, depth),
                Some((Course::Falling, _)) => self.at_most(c, a, depth),
                _ => false,
            },
            Operation::Subtract => self.at_most(a, c, depth) && self.at_most(d, b, depth),
            Operation::Add => [(c, d), (d, c)]
                .into_iter()
                .any(|(c, d)| self.at_most(a, c, depth) && self.at_most(b, d, depth)),
            Operation::Divide => b == d && self.scales_in_order(a, c, b, depth),
            Operation::Multiply => [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)]
                .into_iter()
                .any(|(a, b, c, d)| match b == d {
                    true => self.scales_in_order(a, c, b, depth),
                    false => {
                        is_nonnegative(self, a)
                            && is_nonnegative(self, b)
                            && self.at_most(a, c, depth)
                            && self.at_most(b, d, depth)
                    }
                }),
            _ => false,
        }
    }

    /// Whether `a` is at most `c` once both are multiplied or divided by `scale`.
    fn scales_in_order(&mut self, a: usize, c: usize, scale: usize, depth: usize) -> bool {
        self.has_sign(scale, true) && self.at_most(a, c, depth)
            || self.has_sign(scale, false) && self.at_most(c, a, depth)
    }

    /// An operand that a step is never above, or with `is_below` false never below. It is on the step's grid,
    /// so rounding cannot cross it.
    fn bounded_by_operand(&self, place: usize, is_below: bool) -> Option<usize> {
        let step = &self.program.steps[place];
        let Source::Apply(operation, [a, b, c]) = step.source else {
            return None;
        };
        if operation == Operation::Select {
            return match self.spans[a].truths() {
                (true, false) => Some(b),
                (false, true) => Some(c),
                _ => None,
            };
        }
        let lies = |place: usize, lo: f64, hi: f64| {
            lo <= self.spans[place].lo() && self.spans[place].hi() <= hi
        };
        let (plus, minus) = (
            |place| lies(place, 0.0, f64::INFINITY),
            |place| lies(place, f64::NEG_INFINITY, 0.0),
        );
        let adds = |place: usize, is_negative: bool| {
            if is_negative {
                minus(place)
            } else {
                plus(place)
            }
        };
        let bounds = |own: usize, other: usize| match operation {
            Operation::Add => adds(other, is_below),
            Operation::Subtract => adds(other, !is_below),
            Operation::Multiply | Operation::Square => {
                lies(other, 0.0, 1.0) && adds(own, !is_below)
                    || lies(other, 1.0, f64::INFINITY) && adds(own, is_below)
            }
            Operation::Abs => !is_below,
            Operation::Whole(mode) => mode == if is_below { Mode::Down } else { Mode::Up },
            _ => false,
        };
        let pairs = [(a, b), (b, a)]
            .into_iter()
            .take(1 + usize::from(operation.commutes()));
        let fits = |own: usize| {
            self.program.steps[own]
                .rounding
                .grid
                .fits_in(step.rounding.grid)
        };
        pairs
            .filter(|&(own, other)| fits(own) && bounds(own, other))
            .map(|(own, _)| own)
            .next()
    }

    /// The signs that the first step less the second may have.
    pub fn difference(&mut self, a: usize, b: usize) -> Interval {
        let side =
            |is_ordered: bool, side: Interval| if is_ordered { side } else { Interval::ENTIRE };
        side(self.is_at_most(a, b), Interval::NONPOSITIVE)
            .meet(side(self.is_at_most(b, a), Interval::NONNEGATIVE))
    }

    /// The spans, with what follows for comparisons and differences.
    pub fn narrowed(&mut self) -> Result<Vec<Span>, Empty> {
        let mut spans = self.spans.to_vec();
        for (step, span) in self.program.steps.iter().zip(&mut spans) {
            let Source::Apply(operation, [a, b, _]) = step.source else {
                continue;
            };
            let are_numbers = !self.spans[a].has_nan && !self.spans[b].has_nan;
            *span = span.meet(match operation {
                Operation::Less if self.is_at_most(b, a) => Span::truth(false),
                Operation::AtMost if are_numbers && self.is_at_most(a, b) => Span::truth(true),
                Operation::Equal if are_numbers && self.difference(a, b) == Interval::ZERO => {
                    Span::truth(true)
                }
                // Only the zeros are equal and not the same.
                Operation::Same
                    if are_numbers
                        && !self.spans[a]
                            .meet(Span::enclosing(Interval::ZERO))
                            .has_numbers()
                        && self.difference(a, b) == Interval::ZERO =>
                {
                    Span::truth(true)
                }
                Operation::Subtract => Span::enclosing(self.difference(a, b)).hull(Span::NAN),
                _ => continue,
            });
            Empty::unless(!span.is_empty())?;
        }
        Ok(spans)
    }
}
