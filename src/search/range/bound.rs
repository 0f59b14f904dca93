//! Bounds a program over a box of arguments: from outside by FP2B and by the mean-value form of its
//! ideal plus its round-off, and from inside by runs at points.

use super::candidate::Candidate;
use super::precondition::Precondition;
use crate::contract::Features;
use crate::interval::Interval;
use crate::ir::Computation;
use crate::ir::float::{Analysis, Span};

/// What a box costs besides its steps, counted in steps.
const BOX_WORK: u64 = 10;
/// How often a face is narrowed by the signs of the gradient.
const ROUNDS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// The greatest result times this sign.
    End(f64),
    Nonfinite,
    Error,
    SpecificationError,
}

pub struct Bounder<'a> {
    pub computation: &'a Computation,
    precondition: Precondition,
    spans: Vec<Span>,
    /// The hull of the finite results of the runs so far.
    pub attained: Interval,
    pub has_nonfinite_run: bool,
    pub boxes: u64,
}

impl<'a> Bounder<'a> {
    pub fn new(computation: &'a Computation, features: Features) -> Self {
        Bounder {
            computation,
            precondition: Precondition::new(&computation.problem, features),
            spans: Vec::new(),
            attained: Interval::EMPTY,
            has_nonfinite_run: false,
            boxes: 0,
        }
    }

    /// The count of boxes at which this much more work, in boxes times steps, is done.
    pub fn last_box(&self, work: u64) -> u64 {
        let steps = self.computation.program.steps().len() as u64;
        self.boxes + work / (BOX_WORK + self.precondition.cost() + steps)
    }

    /// Narrows and bounds a box. `None` if it has no run that matters to the goal.
    pub fn judge(
        &mut self,
        goal: Goal,
        mut sides: Vec<Interval>,
        depth: usize,
    ) -> Option<Candidate> {
        self.boxes += 1;
        self.precondition.contract(&mut sides).ok()?;
        let value = self.sweep(&sides);
        let mut candidate = Candidate {
            bound: 0.0,
            ..Candidate::unbounded(sides, depth)
        };
        match goal {
            Goal::Nonfinite if value.is_finite() => return None,
            Goal::Nonfinite => {
                self.sample(&candidate.sides, |_, side| side.mid());
                self.sample(&candidate.sides, |index, side| {
                    if depth >> (index % 8) & 1 == 0 {
                        side.hi()
                    } else {
                        side.lo()
                    }
                });
            }
            _ if value.finite().is_empty() => return None,
            Goal::Error | Goal::SpecificationError => {
                let analysis = self.analyse(&candidate.sides);
                candidate.error = analysis.round_off();
                if goal == Goal::SpecificationError {
                    // Where the ideal may be undefined, the specification may yet be real.
                    let deviation = self
                        .deviation(&candidate.sides)
                        .filter(|_| analysis.is_defined());
                    candidate.error += deviation.unwrap_or(Interval::ENTIRE);
                }
                candidate.bound = candidate.error.mag().max(0.0);
            }
            Goal::End(sign) => {
                let grid = self.computation.program.steps().last()?.rounding.grid;
                let reach = self.bound_end(sign, &mut candidate);
                candidate.bound = grid
                    .snap(
                        value
                            .finite()
                            .scale(sign)
                            .meet(reach + Interval::NONPOSITIVE),
                    )
                    .hi();
            }
        }
        (!candidate.bound.is_nan()).then_some(candidate)
    }

    /// An interval whose upper end bounds the results times `sign`. It also samples the box.
    fn bound_end(&mut self, sign: f64, candidate: &mut Candidate) -> Interval {
        let (program, sides) = (&self.computation.program, &candidate.sides);
        let mut analysis = self.analyse(sides);
        let round_off = analysis.round_off();
        self.sample(sides, |_, side| side.mid());
        // The ideal peaks on the face that the signs of its slopes point to.
        let (mut face, mut slopes) = (sides.clone(), Vec::new());
        for _ in 0..ROUNDS {
            let Some(gradient) = analysis.gradient(program, face.len()) else {
                return Interval::ENTIRE;
            };
            slopes = gradient
                .into_iter()
                .map(|slope| slope.scale(sign))
                .collect();
            let before = face.clone();
            for (side, slope) in face.iter_mut().zip(&slopes) {
                if slope.lo() >= 0.0 || slope.hi() <= 0.0 {
                    *side = Interval::point(if slope.lo() >= 0.0 {
                        side.hi()
                    } else {
                        side.lo()
                    });
                }
            }
            if face == before {
                break;
            }
            self.sweep(&face);
            analysis = self.analyse(&face);
        }
        self.sample(sides, |index, side| {
            if slopes[index].mid() > 0.0 {
                side.hi()
            } else {
                side.lo()
            }
        });
        let centre: Vec<Interval> = face
            .iter()
            .map(|side| Interval::point(side.mid()))
            .collect();
        let spread = |index: usize| slopes[index] * (face[index] - centre[index]);
        self.sweep(&centre);
        let at_centre = self.analyse(&centre).ideal().scale(sign);
        let mean_value = (0..face.len()).fold(at_centre, |sum, index| sum + spread(index));
        if self.precondition.holds(sides) {
            let open = (0..face.len()).filter(|&index| !face[index].is_point());
            candidate.culprit = open.max_by(|&a, &b| spread(a).mag().total_cmp(&spread(b).mag()));
        }
        mean_value.meet(analysis.ideal().scale(sign)) + round_off.scale(sign)
    }

    /// Encloses the ideal less the specification, also by its mean-value form, since the two are much alike.
    fn deviation(&mut self, sides: &[Interval]) -> Option<Interval> {
        let program = self.computation.deviation.as_ref()?.as_ref()?;
        let mut analyse = |sides: &[Interval]| {
            program.forward(sides, &mut self.spans);
            Analysis::new(program, sides, &self.spans)
        };
        let (whole, centre) = (
            analyse(sides),
            sides
                .iter()
                .map(|side| Interval::point(side.mid()))
                .collect::<Vec<_>>(),
        );
        let Some(gradient) = whole.gradient(program, sides.len()) else {
            return Some(whole.ideal());
        };
        let spread = (0..sides.len()).map(|index| gradient[index] * (sides[index] - centre[index]));
        Some(
            spread
                .fold(analyse(&centre).ideal(), |sum, term| sum + term)
                .meet(whole.ideal()),
        )
    }

    fn sweep(&mut self, sides: &[Interval]) -> Span {
        self.computation.program.forward(sides, &mut self.spans);
        self.spans[self.spans.len() - 1]
    }

    /// The analysis of the box that was swept last.
    fn analyse(&self, sides: &[Interval]) -> Analysis {
        Analysis::new(&self.computation.program, sides, &self.spans)
    }

    /// Runs the program at the arguments next to those that `pick` gives, if they are allowed.
    fn sample(&mut self, sides: &[Interval], pick: impl Fn(usize, Interval) -> f64) {
        let argument = |(index, side): (usize, &Interval)| {
            let kind = self.computation.problem.variables[index].kind;
            kind.snap(Interval::new(pick(index, *side), side.hi())).lo()
        };
        let point: Vec<f64> = sides.iter().enumerate().map(argument).collect();
        if self.precondition.holds(
            &point
                .iter()
                .copied()
                .map(Interval::point)
                .collect::<Vec<_>>(),
        ) {
            let result = self.computation.program.run(&point);
            self.has_nonfinite_run |= !result.is_finite();
            self.attained = self.attained.hull(Interval::point(result));
        }
    }
}
