//! The mixed-integer program that a network's ranges give.

use super::network::Network;
use super::rows::{MINUS_ONE, MixedRows, ONE, Quantity, SignSplit};
use crate::interval::{Function, Interval, Mode};
use crate::ir::float::Routine;
use crate::ir::float::{Operation, Source, Span, Step, rounding_error};
use crate::ir::{Factor, Node};
use crate::relax::Curve;
use crate::relax::lp::Program;

/// Over a range whose magnitudes differ by less than this factor, the greatest error of the range
/// is about as good a bound as the relative one.
const WIDE_RATIO: f64 = 4.0;
/// A binary is branched on if its abuse is worth this share of the width being narrowed.
const LEAST_ABUSE: f64 = 1e-3;

pub struct MixedProgram {
    rows: MixedRows,
    /// For each required entry and each step that is surely finite.
    entries: Vec<Option<Quantity>>,
    steps: Vec<Option<Quantity>>,
    /// The columns worth optimising: first the variables, then what shapes the rows.
    pub targets: Vec<usize>,
    variables: usize,
    /// Whether errors are also bounded in proportion, which takes a binary for each open sign.
    has_relative_errors: bool,
}

impl MixedProgram {
    /// Builds the rows and loads them into `program`.
    pub fn new(network: &Network, program: &mut Program) -> MixedProgram {
        let mut this = MixedProgram {
            rows: MixedRows::default(),
            entries: Vec::new(),
            steps: vec![None; network.ranges.spans.len()],
            targets: Vec::new(),
            variables: 0,
            has_relative_errors: !program.is_sparse(),
        };
        for (entry, &range) in network.entries.iter().zip(&network.ranges.entries) {
            let quantity = entry.is_required.then(|| match entry.step {
                Some(step) => *this.steps[step].get_or_insert_with(|| this.rows.quantity(range)),
                None => this.rows.quantity(range),
            });
            if matches!(entry.node, Node::Variable(_)) {
                this.targets
                    .extend(quantity.and_then(|quantity| quantity.column));
            }
            this.entries.push(quantity);
        }
        for (place, step) in network.program.steps().iter().enumerate() {
            this.relax_step(network, place, step);
        }
        for place in 0..network.entries.len() {
            this.relax_entry(network, place);
        }
        this.variables = this.targets.len();
        this.rows.shaping.sort_unstable();
        this.rows.shaping.dedup();
        this.rows
            .shaping
            .retain(|column| !this.targets.contains(column));
        this.targets.append(&mut this.rows.shaping);
        this.rows.load(program);
        this
    }

    /// The columns worth branching for.
    pub fn mixed_targets(&self) -> &[usize] {
        &self.targets[..if self.rows.splits.is_empty() {
            0
        } else {
            self.variables
        }]
    }

    /// The binary whose fractional value helps the last optimum of `column` most, if by enough.
    pub fn abused_binary(&self, program: &Program, column: usize) -> Option<usize> {
        let abuse = |split: &SignSplit| {
            let excess = program.value(split.positive_part) - program.value(split.value).max(0.0);
            // An error bound matters only beside a narrow result; a plain absolute value always does.
            let scale = if split.weight < 1.0 {
                column
            } else {
                split.value
            };
            (
                split.weight * excess / program.bounds()[scale].width(),
                split.binary,
            )
        };
        let open = self
            .rows
            .splits
            .iter()
            .filter(|split| !program.bounds()[split.binary].is_point());
        let abused = open.map(abuse).filter(|&(abuse, _)| abuse > LEAST_ABUSE);
        abused
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, binary)| binary)
    }

    /// Narrows the network to the columns' bounds.
    pub fn write_back(&self, bounds: &[Interval], network: &mut Network) {
        let bound = |quantity: &Option<Quantity>| Some(bounds[quantity.as_ref()?.column?]);
        for (range, quantity) in network.ranges.entries.iter_mut().zip(&self.entries) {
            *range = bound(quantity).map_or(*range, |bound| range.meet(bound));
        }
        for ((span, quantity), step) in network
            .ranges
            .spans
            .iter_mut()
            .zip(&self.steps)
            .zip(network.program.steps())
        {
            *span = bound(quantity).map_or(*span, |bound| {
                span.meet(Span::within(bound, step.rounding.grid))
            });
        }
    }

    fn relax_step(&mut self, network: &Network, place: usize, step: &Step) -> Option<()> {
        let span = network.ranges.spans[place];
        if let (
            None,
            Source::Input {
                index,
                is_exact: true,
                ..
            },
        ) = (self.steps[place], &step.source)
        {
            self.steps[place] = self.entries[network.inputs[*index]];
            return None;
        }
        if let (None, Source::Apply(Operation::Add, [a, b, _])) = (self.steps[place], &step.source)
            && network.ranges.spans[*b].finite() == Interval::ZERO
            && network.program.steps()[*a].rounding.grid == step.rounding.grid
            && span.is_finite()
        {
            self.steps[place] = self.steps[*a];
            return None;
        }
        if self.steps[place].is_none() && span.is_finite() {
            self.steps[place] = Some(self.rows.quantity(span.finite()));
        }
        if let (None, Source::Apply(_, places)) = (self.steps[place], &step.source) {
            // Narrower operands may show that this step is finite after all.
            self.rows
                .shaping
                .extend(places.iter().filter_map(|&place| self.steps[place]?.column));
        }
        let result = self.steps[place]?;
        let (operation, places) = match step.source {
            Source::Apply(operation, places) => (operation, places),
            Source::Literal { .. } => return None,
            Source::Free(_) => {
                self.targets.extend(result.column);
                return None;
            }
            Source::Input {
                index, is_exact, ..
            } => {
                let real = self.entries[network.inputs[index]]?;
                let error = rounding_error(&network.program, step, [real.range; 3], result.range);
                self.rounded_sum(
                    step,
                    result,
                    &[(ONE, real)],
                    if is_exact { Interval::ZERO } else { error },
                );
                return Some(());
            }
        };
        if operation == Operation::Select {
            let taken = match network.ranges.spans[places[0]].truths() {
                (true, true) => return None,
                (holds, _) => self.steps[places[if holds { 1 } else { 2 }]]?,
            };
            self.rounded_sum(step, result, &[(ONE, taken)], Interval::ZERO);
            return Some(());
        }
        let (a, b, c) = (
            self.steps[places[0]]?,
            self.steps[places[1]]?,
            self.steps[places[2]]?,
        );
        let error = rounding_error(
            &network.program,
            step,
            [a.range, b.range, c.range],
            result.range,
        );
        let exact = result.before_rounding(error);
        match operation {
            Operation::Convert => self.rounded_sum(step, result, &[(ONE, a)], error),
            Operation::Negate => self.rounded_sum(step, result, &[(MINUS_ONE, a)], error),
            Operation::Add => self.rounded_sum(step, result, &[(ONE, a), (ONE, b)], error),
            Operation::Subtract => {
                self.rounded_sum(step, result, &[(ONE, a), (MINUS_ONE, b)], error)
            }
            Operation::Multiply if a.column.is_none() => {
                self.rounded_sum(step, result, &[(a.range, b)], error)
            }
            Operation::Multiply if b.column.is_none() => {
                self.rounded_sum(step, result, &[(b.range, a)], error)
            }
            Operation::Divide if b.column.is_none() => {
                self.rounded_sum(step, result, &[(ONE / b.range, a)], error)
            }
            Operation::Multiply => self.rows.product(exact, a, b),
            Operation::Divide => self.rows.product(a, exact, b),
            Operation::Square => self.rows.square(exact, a),
            Operation::Sqrt => self.rows.square(a, exact),
            Operation::Abs => self.rows.abs(result, a),
            Operation::Min => self.rows.extreme(result, a, b, -1.0),
            Operation::Max => self.rows.extreme(result, a, b, 1.0),
            Operation::Fma => {
                let product = self.rows.quantity(a.range * b.range);
                self.rows.product(product, a, b);
                self.rounded_sum(step, result, &[(ONE, product), (ONE, c)], error);
            }
            Operation::Whole(mode) => {
                let moved = match mode {
                    Mode::Down => Interval::new(-1.0, 0.0),
                    Mode::Up => Interval::new(0.0, 1.0),
                    _ => Interval::new(-1.0, 1.0),
                };
                self.rows.require(&[(ONE, result), (MINUS_ONE, a)], moved);
            }
            Operation::Call(Routine::Function(function), _) => {
                self.rows.curve(Curve::Function(function), exact, a)
            }
            Operation::Call(routine, _) => self.rows.tangent_plane(routine, exact, [a, b]),
            Operation::Remainder | Operation::Modulo | Operation::CopySign => {}
            Operation::Less
            | Operation::AtMost
            | Operation::Equal
            | Operation::Same
            | Operation::Select => {
                let difference = match (operation, span.truths()) {
                    (_, (true, true)) | (Operation::Equal | Operation::Same, (false, _)) => {
                        return None;
                    }
                    (Operation::Equal | Operation::Same, _) => Interval::ZERO,
                    (_, (true, _)) => Interval::NONPOSITIVE,
                    _ => Interval::NONNEGATIVE,
                };
                self.rows.require(&[(ONE, a), (MINUS_ONE, b)], difference);
            }
        }
        Some(())
    }

    /// `result` is a sum, rounded with an error in `error`. Over a wide range that error is also
    /// bounded by the format's unit round-off times the result's size, plus the least subnormal.
    fn rounded_sum(
        &mut self,
        step: &Step,
        result: Quantity,
        sum: &[(Interval, Quantity)],
        error: Interval,
    ) {
        let mut difference = vec![(ONE, result)];
        difference.extend(sum.iter().map(|&(factor, term)| (-factor, term)));
        self.rows.require(&difference, error);
        let (grid, mode, range) = (step.rounding.grid, step.rounding.mode, result.range);
        let may_saturate = !mode.is_to_nearest() && range.mag() >= grid.largest();
        if !self.has_relative_errors
            || error == Interval::ZERO
            || may_saturate
            || range.mag() <= WIDE_RATIO * range.mig()
        {
            return;
        }
        let unit = grid.spacing(1.0) * if mode.is_to_nearest() { 0.5 } else { 1.0 };
        let size = self.rows.magnitude(result, unit);
        for sign in [1.0, -1.0] {
            if error.scale(sign).hi() > 0.0 {
                let signed = difference
                    .iter()
                    .map(|&(factor, term)| (factor.scale(sign), term));
                let allowed = size
                    .iter()
                    .map(|&(factor, term)| (factor.scale(-unit), term));
                let row: Vec<_> = signed.chain(allowed).collect();
                self.rows
                    .require(&row, Interval::new(f64::NEG_INFINITY, grid.spacing(0.0)));
            }
        }
    }

    fn relax_entry(&mut self, network: &Network, place: usize) -> Option<()> {
        let (entry, result) = (&network.entries[place], self.entries[place]?);
        let of = |id| self.entries[network.place(id)];
        if let Some((constant, terms)) = &entry.linear {
            let terms = terms
                .iter()
                .map(|&(factor, term)| Some((-factor, self.entries[term]?)));
            let row: Vec<_> = terms.chain([Some((ONE, result))]).collect::<Option<_>>()?;
            self.rows.require(&row, *constant);
        }
        match entry.node {
            Node::Product(ref factors) => match factors[..] {
                [Factor { node, power: 2 }] => self.rows.square(result, of(node)?),
                [Factor { node: a, power: 1 }, Factor { node: b, power: 1 }] => {
                    self.rows.product(result, of(a)?, of(b)?)
                }
                _ => {}
            },
            Node::Quotient(a, b) => self.rows.product(of(a)?, result, of(b)?),
            Node::Apply(Function::Sqrt, a) => self.rows.square(of(a)?, result),
            Node::Apply(Function::Abs, a) => self.rows.abs(result, of(a)?),
            Node::Min(a, b) => self.rows.extreme(result, of(a)?, of(b)?, -1.0),
            Node::Max(a, b) => self.rows.extreme(result, of(a)?, of(b)?, 1.0),
            _ => {}
        }
        Some(())
    }
}
