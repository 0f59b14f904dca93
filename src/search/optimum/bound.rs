//! Bounds the objective over one box: from below by the contractors, and from above by points that
//! are tried between them.

use std::sync::Arc;

use super::aim::{Aim, cut_off};
use super::branch::{Brancher, anchor};
use super::dive::dive;
use super::frontier::Cell;
use super::frontier::{Frontier, Gap};
use super::integers::Branch;
use super::points::Finder;
use super::points::Source;
use crate::contract::{Caller, Context, Feature, Linear, Nlp, Pipeline, bound_by_leading_terms};
use crate::interval::{Empty, Interval, boxes, exact};
use crate::ir::Kind;
use crate::ir::Relation;
use crate::prove::{Precision, refutes_near_pole};
use crate::relax::Relaxation;
use crate::relax::lp::Side;
use crate::relax::lp::is_fractional;
use crate::search::Options;

pub struct Bounder {
    pub nlp: Arc<Nlp>,
    pipeline: Pipeline,
    pub finder: Finder,
    brancher: Brancher,
    integers: Vec<usize>,
    /// The most promising point of the last box.
    pub point: Vec<f64>,
    /// The last box, with its auxiliary sides.
    sides: Vec<Interval>,
}

impl Bounder {
    pub fn new(nlp: &Arc<Nlp>, options: &Options) -> Bounder {
        let pipeline = Pipeline::minimising(nlp, options.features);
        Bounder {
            nlp: Arc::clone(nlp),
            brancher: Brancher::new(nlp, linear(&pipeline)),
            pipeline,
            finder: Finder::new(nlp, &options.limits),
            integers: (0..nlp.size())
                .filter(|&at| nlp.kind(at) == Kind::Integer)
                .collect(),
            point: Vec::new(),
            sides: Vec::new(),
        }
    }

    /// Narrows a box to what the aim asks for, raises its lower bound and looks for better points in it.
    pub fn contract(
        &mut self,
        frontier: &mut Frontier,
        aim: Aim,
        cell: &mut Cell,
    ) -> Result<(), Empty> {
        let (sides, is_first) = (&mut cell.sides, cell.depth <= 1);
        linear_mut(&mut self.pipeline).basis = cell.basis.take();
        let (start, mut schedule) = (self.pipeline.work(), frontier.schedule);
        self.pipeline.extend(sides, &mut self.sides);
        self.brancher.forget();
        let mut trials = Trials {
            nlp: &self.nlp,
            finder: &mut self.finder,
            brancher: &mut self.brancher,
            point: &mut self.point,
            frontier,
            aim,
            has_tried: false,
            is_first,
            integers: &self.integers,
        };
        let (pipeline, full) = (&mut self.pipeline, &mut self.sides[..]);
        let result = (trials.cut_off(&mut pipeline.context, full))
            .and_then(|()| pipeline.contract(full, &mut schedule, &mut trials))
            .and_then(|()| trials.finish(&mut pipeline.context, full));
        let result = result.and_then(|()| self.bound_far_sides(frontier));
        let result = result.and_then(|()| Empty::unless(!self.is_beaten_at_pole(frontier)));
        frontier.schedule = schedule;
        frontier.repay(self.pipeline.work() - start);
        let count = sides.len();
        sides.copy_from_slice(&self.sides[..count]);
        cell.basis = linear_mut(&mut self.pipeline).basis.take();
        if let Some(origin) = cell.origin.take() {
            frontier.pseudocosts.record(
                origin,
                if result.is_ok() {
                    cell.lower()
                } else {
                    frontier.upper()
                },
            );
        }
        result
    }

    /// Bounds a box by propagation alone, and looks for a point in it. A large problem so has something to show
    /// before its first relaxation is solved.
    pub fn sketch(
        &mut self,
        frontier: &mut Frontier,
        gap: Gap,
        sides: &mut [Interval],
    ) -> Result<(), Empty> {
        self.pipeline.extend(sides, &mut self.sides);
        self.pipeline
            .context
            .propagator
            .propagate(&mut self.sides)?;
        let count = sides.len();
        sides.copy_from_slice(&self.sides[..count]);
        let middle: Vec<f64> = sides.iter().map(|&side| anchor(side)).collect();
        self.finder
            .try_point(frontier, gap, sides, &middle, Source::Plain, |_, _| None);
        Ok(())
    }

    /// Bounds the last box by leading terms, ever more seldom as that fails.
    fn bound_far_sides(&mut self, frontier: &Frontier) -> Result<(), Empty> {
        const EARLY_BOXES: u64 = 4;
        let (size, context) = (self.nlp.size(), &mut self.pipeline.context);
        let is_due = frontier.boxes <= EARLY_BOXES || frontier.boxes.is_power_of_two();
        if !is_due
            || boxes::is_bounded(&self.sides[..size])
            || !context.features.has(Feature::Magnitudes)
        {
            return Ok(());
        }
        bound_by_leading_terms(&self.nlp.levelled(), &mut self.sides, size)
    }

    /// Whether the last box has no lower bound, as at zero over zero, and yet no point at its level.
    fn is_beaten_at_pole(&self, frontier: &Frontier) -> bool {
        const NARROW: f64 = 0.02;
        /// It is tried on the first so many boxes, and then on one in so many.
        const SELDOM: u64 = 64;
        let (sides, level) = (&self.sides[..self.nlp.size()], self.sides[self.nlp.size()]);
        let is_due = level.lo() == f64::NEG_INFINITY
            && (frontier.boxes <= SELDOM || frontier.boxes.is_multiple_of(SELDOM))
            && self.pipeline.context.features.has(Feature::Magnitudes)
            && Precision::new(NARROW).admits_all(sides);
        is_due
            && exact::from_f64(level.hi()).is_some_and(|level| {
                let mut problem = self.nlp.relaxed();
                let level = problem.dag.constant(level);
                problem.constraints.push(problem.dag.compare(
                    self.nlp.root(),
                    Relation::AtMost,
                    level,
                ));
                refutes_near_pole(problem, sides)
            })
    }

    /// Whether the last box is refuted by what is kept for boxes that cannot be split.
    pub fn refutes_at_last(&mut self) -> bool {
        self.pipeline.last_resort(&mut self.sides).is_err()
    }

    /// Where to split a level that has no upper bound. Below that, the variables that only the objective holds
    /// back are bounded too, and a large relaxation needs that for its proofs.
    pub fn ceiling(&self, sides: &[Interval]) -> Option<f64> {
        const HEADROOM: f64 = 1e7;
        const RELATIVE_HEADROOM: f64 = 1e3;
        let (level, relaxation) = (
            sides[self.nlp.size()],
            linear(&self.pipeline).relaxation.as_ref()?,
        );
        let at = level.lo() + HEADROOM.max(RELATIVE_HEADROOM * level.lo().abs());
        (relaxation.program.is_sparse() && level.hi() == f64::INFINITY && at.is_finite())
            .then_some(at)
    }

    /// A branch of the box that was contracted last, if its relaxation has a fractional optimum. The box may shrink.
    pub fn choose_integer(
        &mut self,
        frontier: &mut Frontier,
        sides: &mut [Interval],
    ) -> Result<Option<Branch>, Empty> {
        let has_holes = self
            .integers
            .iter()
            .any(|&at| self.pipeline.values_left(at).is_some());
        let is_guided = self.brancher.has_relaxation() && !has_holes && !self.integers.is_empty();
        let Some(Relaxation { program, .. }) = linear_mut(&mut self.pipeline)
            .relaxation
            .as_mut()
            .filter(|_| is_guided)
        else {
            return Ok(None);
        };
        let level = self.nlp.size();
        program.narrow(&sides[..level])?;
        program.optimise(level, Side::Lower)?;
        if !program.is_optimal() {
            return Ok(None);
        }
        let mut work = 0;
        let branch = frontier
            .pseudocosts
            .choose(program, &self.integers, sides, &mut work)?;
        frontier.repay(work);
        for (variable, side) in sides.iter_mut().enumerate() {
            side.narrow(self.nlp.kind(variable).snap(*side))?;
        }
        Ok(branch)
    }

    /// Where to split the box that was contracted last, if it can be split.
    pub fn choose_split(
        &mut self,
        sides: &[Interval],
        precision: Option<f64>,
    ) -> Option<(usize, f64)> {
        // The relaxation knows nothing of holes, so there the variable with fewest values goes first.
        let open = (0..self.nlp.size()).filter(|&at| !sides[at].is_point());
        if let Some((_, at)) = open
            .filter_map(|at| Some((self.pipeline.values_left(at)?, at)))
            .min()
        {
            return Some((at, sides[at].mid()));
        }
        self.brancher.choose(
            &self.nlp,
            linear(&self.pipeline),
            sides,
            &self.point,
            precision,
        )
    }
}

fn linear_mut(pipeline: &mut Pipeline) -> &mut Linear {
    (pipeline.context.linear.as_mut()).expect("a minimisation has a factorable form")
}

fn linear(pipeline: &Pipeline) -> &Linear {
    (pipeline.context.linear.as_ref()).expect("a minimisation has a factorable form")
}

/// Tries points of a box while it is contracted.
struct Trials<'a> {
    nlp: &'a Nlp,
    finder: &'a mut Finder,
    brancher: &'a mut Brancher,
    point: &'a mut Vec<f64>,
    frontier: &'a mut Frontier,
    aim: Aim,
    has_tried: bool,
    /// Whether the box is the whole space, or a half of it.
    is_first: bool,
    integers: &'a [usize],
}

impl Caller for Trials<'_> {
    fn is_settled(&mut self, _: &[Interval]) -> bool {
        false
    }

    /// Tries each optimum of the relaxation. A point in the middle is tried as early only where it is
    /// likely to help.
    fn lower_cutoff(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        if let Some((linear, relaxation)) = context.linear.as_mut().and_then(Linear::take_optimum) {
            self.brancher.blame_relaxation(linear, relaxation);
            linear.cuts.values[..self.nlp.size()].clone_into(self.point);
            // While integers are fractional, a branch on one gains more than narrower bounds would.
            let is_worthwhile = self.is_first || !self.has_fractions();
            let suspects = relaxation.program.is_sparse().then(|| match is_worthwhile {
                true => self.brancher.suspects(self.nlp, linear, sides, self.point),
                false => Vec::new(),
            });
            if let Some(linear) = &mut context.linear {
                linear.suspects = suspects;
            }
        } else if !self.has_tried
            && (self.frontier.best.is_none() || self.nlp.constraints.is_empty())
        {
            self.take_middle(sides);
        } else {
            return Ok(());
        }
        self.try_point(context, sides);
        self.cut_off(context, sides)
    }
}

impl Trials<'_> {
    fn has_fractions(&self) -> bool {
        self.integers
            .iter()
            .any(|&at| is_fractional(self.point[at]))
    }

    fn take_middle(&mut self, sides: &[Interval]) {
        self.point.clear();
        (self.point).extend(sides[..self.nlp.size()].iter().map(|&side| anchor(side)));
    }

    fn try_point(&mut self, context: &mut Context, sides: &[Interval]) {
        let gap = match self.aim {
            Aim::Optimum(gap) => gap,
            Aim::Minimisers => Gap::NONE,
        };
        self.has_tried = true;
        let source = match self.has_fractions() {
            _ if self.integers.is_empty() || !self.brancher.has_relaxation() => Source::Plain,
            true => Source::Fractional,
            false => Source::Whole,
        };
        let round = |turn, work: &mut u64| dive(context, self.integers, sides, turn, work);
        self.finder
            .try_point(self.frontier, gap, sides, self.point, source, round);
    }

    /// Tells the box and the contractors of the best point.
    fn cut_off(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        if let Some(optimality) = &mut context.optimality {
            let best = self.frontier.best.iter().flat_map(|best| &best.sides);
            optimality.best.clear();
            (optimality.best).extend(best.map(|side| Interval::point(side.mid())));
            optimality
                .multipliers
                .clone_from(&self.frontier.multipliers);
        }
        cut_off(
            self.nlp,
            self.frontier,
            self.aim,
            &mut sides[self.nlp.size()],
        )
    }

    /// Leaves what branching needs: a point, and the range of every step.
    fn finish(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        if !self.brancher.has_relaxation() {
            self.take_middle(sides);
        }
        if !self.has_tried {
            self.try_point(context, sides);
        }
        self.cut_off(context, sides)?;
        (context.linear.iter_mut()).try_for_each(|linear| linear.evaluate(sides))
    }
}
