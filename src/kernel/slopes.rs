//! Turns the tape of `f` into one for its slopes, by reverse accumulation.
//!
//! For a box `X` and a centre `C` inside it, the new tape gives `f(C)` and intervals `S`
//! such that `f(x) - f(c)` lies in the sum of `S[i] * (x[i] - c[i])` for all `x` in `X` and `c` in
//! `C`. Slopes about a point are about half as wide as derivatives; with `C = X` they are the
//! interval gradient.

use rustc_hash::FxHashMap;

use super::call::Operation;
use super::tape::{Literal, Op, Operand, Slot, Tape, ZERO};
use crate::interval::Interval;

/// Where a slope tape leaves its results.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub centre: Slot,
    pub slopes: Box<[Slot]>,
    /// The slopes hold only if none of these has a zero.
    pub divisors: Box<[Slot]>,
}

/// An adjoint: a signed slot, or a signed 1 if there is no slot.
#[derive(Clone, Copy)]
struct Adjoint {
    slot: Option<Slot>,
    negated: bool,
}

struct Builder {
    tape: Tape,
    known: FxHashMap<Op, Slot>,
}

pub fn slope_tape(source: &Tape) -> (Tape, Outputs) {
    let mut builder = Builder {
        tape: Tape::new(source.variables, true),
        known: FxHashMap::default(),
    };
    let over_box = builder.copy(source, 0);
    let at_centre = builder.copy(source, source.variables);
    let mut shares: Vec<Vec<Adjoint>> = vec![Vec::new(); over_box.len()];
    shares[source.root as usize].push(Adjoint {
        slot: None,
        negated: false,
    });
    let mut divisors = Vec::new();
    for slot in (source.inputs()..source.first_spare()).rev() {
        let op = source.op(slot);
        if matches!(op, Op::Constant(_) | Op::Literal(_)) {
            continue;
        }
        let adjoint = builder.total(&shares[slot as usize]);
        let (wide, thin) = (
            |slot: Slot| over_box[slot as usize],
            |slot: Slot| at_centre[slot as usize],
        );
        let mut give = |slot: Slot, share: Adjoint| shares[slot as usize].push(share);
        match *op {
            Op::Constant(_) | Op::Literal(_) => {}
            Op::Sum { ref terms, .. } => {
                for term in terms {
                    give(
                        term.slot,
                        Adjoint {
                            negated: adjoint.negated != term.negated,
                            ..adjoint
                        },
                    );
                }
            }
            Op::Scale {
                operand,
                constant,
                exact,
            } => {
                let scaled = adjoint
                    .slot
                    .map_or(Op::Constant(constant), |operand| Op::Scale {
                        operand,
                        constant,
                        exact,
                    });
                give(
                    operand,
                    Adjoint {
                        slot: Some(builder.push(scaled)),
                        ..adjoint
                    },
                );
            }
            Op::Multiply(a, b) => {
                give(a, builder.times(adjoint, thin(b)));
                give(b, builder.times(adjoint, wide(a)));
            }
            Op::Divide(a, b) => {
                divisors.push(wide(b));
                let above = builder.slot(adjoint);
                let share = Adjoint {
                    slot: Some(builder.push(Op::Divide(above, wide(b)))),
                    ..adjoint
                };
                give(a, share);
                give(
                    b,
                    builder.times(
                        Adjoint {
                            negated: !share.negated,
                            ..share
                        },
                        thin(slot),
                    ),
                );
            }
            Op::Square(a) => {
                let slope = builder.add(&[wide(a), thin(a)]);
                give(a, builder.times(adjoint, slope));
            }
            Op::OddPower(a, exponent) => {
                let slope = builder.power_slope(wide(a), thin(a), exponent);
                give(a, builder.times(adjoint, slope));
            }
            Op::Call(ref call) => {
                let inputs: Box<[Slot]> = call.inputs.iter().map(|&input| wide(input)).collect();
                let flat = matches!(call.operation, Operation::Truth(_) | Operation::Float(_));
                // One slope of a flat operation is enough to check that it is continuous.
                for place in 0..if flat { 1 } else { inputs.len() } {
                    let slope = builder.tape.push_call(
                        call.operation.clone(),
                        Some(place as u32),
                        inputs.clone(),
                    );
                    if let Some(&input) = call.inputs.get(place) {
                        give(input, builder.times(adjoint, slope));
                    }
                }
            }
        }
    }
    let slopes = shares[..source.variables as usize]
        .iter()
        .map(|shares| builder.signed_total(shares))
        .collect();
    let outputs = Outputs {
        centre: at_centre[source.root as usize],
        slopes,
        divisors: divisors.into(),
    };
    (builder.tape, outputs)
}

impl Builder {
    fn push(&mut self, op: Op) -> Slot {
        *self
            .known
            .entry(op)
            .or_insert_with_key(|op| self.tape.push(op.clone()))
    }

    /// Appends `source` over the inputs from `first`, and gives the new place of each slot.
    fn copy(&mut self, source: &Tape, first: Slot) -> Vec<Slot> {
        let mut places: Vec<Slot> = (first..first + source.variables).collect();
        for op in &source.ops {
            let at = |slot: Slot| places[slot as usize];
            let place = match *op {
                Op::Constant(_) | Op::Literal(_) => self.push(op.clone()),
                Op::Sum {
                    constant,
                    ref terms,
                    ..
                } => {
                    let terms = terms.iter().map(|term| Operand {
                        slot: at(term.slot),
                        ..*term
                    });
                    self.tape.push_sum(constant, terms.collect())
                }
                Op::Scale {
                    operand,
                    constant,
                    exact,
                } => self.tape.push(Op::Scale {
                    operand: at(operand),
                    constant,
                    exact,
                }),
                Op::Multiply(a, b) => self.push(Op::Multiply(at(a), at(b))),
                Op::Divide(a, b) => self.push(Op::Divide(at(a), at(b))),
                Op::Square(a) => self.push(Op::Square(at(a))),
                Op::OddPower(a, exponent) => self.push(Op::OddPower(at(a), exponent)),
                Op::Call(ref call) => {
                    let inputs = call.inputs.iter().map(|&input| at(input)).collect();
                    self.tape.push_call(call.operation.clone(), None, inputs)
                }
            };
            places.push(place);
        }
        places
    }

    fn literal(&mut self, value: f64) -> Slot {
        self.push(Op::Literal(Literal(Interval::point(value))))
    }

    fn add(&mut self, slots: &[Slot]) -> Slot {
        self.tape.push_sum(
            ZERO,
            slots
                .iter()
                .map(|&slot| Operand {
                    slot,
                    negated: false,
                })
                .collect(),
        )
    }

    /// `x**2 + x*c + c**2` as `((2x + c)**2 + 3c**2) / 4`, which does not overestimate.
    fn cube_slope(&mut self, x: Slot, c: Slot) -> Slot {
        let shifted = self.add(&[x, x, c]);
        let (first, second) = (self.push(Op::Square(shifted)), self.push(Op::Square(c)));
        let (sum, quarter) = (
            self.add(&[first, second, second, second]),
            self.literal(0.25),
        );
        self.push(Op::Multiply(sum, quarter))
    }

    /// Beyond the cube, `x**n - c**n = x**2 * (x**(n-2) - c**(n-2)) + c**(n-2) * (x**2 - c**2)`.
    fn power_slope(&mut self, x: Slot, c: Slot, exponent: u32) -> Slot {
        if exponent == 3 {
            return self.cube_slope(x, c);
        }
        let (lower, square) = (
            self.power_slope(x, c, exponent - 2),
            self.push(Op::Square(x)),
        );
        let (power, both) = (self.push(Op::OddPower(c, exponent - 2)), self.add(&[x, c]));
        let terms = [
            self.push(Op::Multiply(square, lower)),
            self.push(Op::Multiply(power, both)),
        ];
        self.add(&terms)
    }

    /// The slot of an adjoint, without its sign.
    fn slot(&mut self, adjoint: Adjoint) -> Slot {
        adjoint.slot.unwrap_or_else(|| self.literal(1.0))
    }

    fn times(&mut self, adjoint: Adjoint, factor: Slot) -> Adjoint {
        let product = adjoint
            .slot
            .map_or(factor, |slot| self.push(Op::Multiply(slot, factor)));
        Adjoint {
            slot: Some(product),
            ..adjoint
        }
    }

    fn total(&mut self, shares: &[Adjoint]) -> Adjoint {
        match shares {
            [only] => *only,
            _ => Adjoint {
                slot: Some(self.signed_total(shares)),
                negated: false,
            },
        }
    }

    fn signed_total(&mut self, shares: &[Adjoint]) -> Slot {
        let operand = |share: &Adjoint| Operand {
            slot: self.slot(*share),
            negated: share.negated,
        };
        let terms: Vec<Operand> = shares.iter().map(operand).collect();
        match terms[..] {
            [
                Operand {
                    slot,
                    negated: false,
                },
            ] => slot,
            _ => self.tape.push_sum(ZERO, terms),
        }
    }
}
