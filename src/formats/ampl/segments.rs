//! The segments after the header, in any order, and the problem that they add up to.

use rustc_hash::FxHashSet;

use super::Header;
use super::expression::{Expressions, Terms};
use super::names::Names;
use super::words::{Number, Parsed, Words};
use crate::formats::Format;
use crate::formats::unrolled::{Bounds, MAX_COUNT, Unrolled};
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Constraint, NodeId, Relation, Sense, Shape, VarId};
use crate::syntax::Diagnostic;

/// What a constraint asks of its body.
#[derive(Clone, Copy)]
enum Range {
    Within(Bounds),
    /// It is 0, or else the variable is on the bound that its sign points to.
    Complements(VarId),
}

struct Reader<'a, 'w> {
    header: &'a Header,
    words: &'a mut Words<'w>,
    row_names: Vec<String>,
    model: Unrolled,
    expressions: Expressions,
    /// The terms of each constraint, logical constraint and objective.
    rows: Vec<Terms>,
    ranges: Vec<Range>,
    /// The letter and the number of each segment so far.
    seen: FxHashSet<(char, usize)>,
    nonzeros: [usize; 2],
}

pub fn read(header: &Header, words: &mut Words, names: Names) -> Parsed<Unrolled> {
    let (mut model, mut expressions) = (Unrolled::new(Format::AMPL), Expressions::default());
    for (name, &kind) in names.variables.into_iter().zip(&header.kinds) {
        let variable = model.problem.add_variable(&name, kind, Interval::ENTIRE);
        expressions
            .variables
            .push(Some(model.problem.dag.variable(variable)));
        model.bindings.push((name, Shape::Scalar(variable)));
    }
    expressions
        .variables
        .resize(header.variables + header.defined_variables, None);
    let mut reader = Reader {
        header,
        words,
        row_names: names.rows,
        model,
        expressions,
        rows: vec![
            Terms::new();
            header.constraints + header.logical_constraints + header.objectives
        ],
        ranges: Vec::new(),
        seen: FxHashSet::default(),
        nonzeros: [0; 2],
    };
    while let Some(letter) = reader.words.letter_if_any() {
        reader.segment(letter)?;
    }
    reader.check_whole()?;
    reader.finish()
}

impl Reader<'_, '_> {
    fn segment(&mut self, letter: char) -> Parsed<()> {
        let header = self.header;
        match letter {
            'C' | 'L' | 'O' => self.nonlinear_part(letter),
            'J' | 'G' => self.linear_part(letter),
            'V' => self.definition(),
            'r' => {
                self.begin(letter, 0)?;
                self.words.end_line()?;
                self.ranges = (0..header.constraints)
                    .map(|_| self.range())
                    .collect::<Parsed<_>>()?;
                Ok(())
            }
            'b' => {
                self.begin(letter, 0)?;
                self.words.end_line()?;
                (0..header.variables).try_for_each(|place| self.bound(place))
            }
            'x' => self.list(header.variables, |reader| {
                let place = reader
                    .words
                    .index("a variable's number", header.variables)?;
                if let Number::Finite(value) = reader.words.number()? {
                    reader.model.problem.variables[place].start = Some(exact::to_f64(&value));
                }
                Ok(())
            }),
            'd' => self.list(header.constraints, |reader| {
                reader
                    .words
                    .index("a constraint's number", header.constraints)?;
                reader.words.number().map(drop)
            }),
            'k' => self.list(header.variables, |reader| {
                reader.words.integer("a count").map(drop)
            }),
            'S' => self.suffix(),
            'F' => {
                for _ in 0..3 {
                    self.words.integer("a whole number")?;
                }
                let name = self.words.name()?;
                Err(self
                    .words
                    .fault(format!("the imported function `{name}` is not supported")))
            }
            _ => Err(self
                .words
                .fault(format!("expected a segment, not {letter:?}"))),
        }
    }

    fn begin(&mut self, letter: char, number: usize) -> Parsed<()> {
        match self.seen.insert((letter, number)) {
            true => Ok(()),
            false => Err(self.words.fault("this segment comes twice")),
        }
    }

    /// A count of at most `most`, and that many lines.
    fn list(&mut self, most: usize, line: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        let count = self.words.index("a count", most + 1)?;
        self.lines(count, line)
    }

    fn lines(&mut self, count: usize, mut line: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.words.end_line()?;
        (0..count).try_for_each(|_| line(self).and_then(|()| self.words.end_line()))
    }

    /// What the segments of a letter are about, the first of those among the rows, and their count.
    fn rows_of(&self, letter: char) -> (&'static str, usize, usize) {
        let Header {
            constraints,
            logical_constraints,
            objectives,
            ..
        } = *self.header;
        match letter {
            'C' | 'J' => ("constraint", 0, constraints),
            'L' => ("logical constraint", constraints, logical_constraints),
            _ => ("objective", constraints + logical_constraints, objectives),
        }
    }

    /// Reads a segment's number, and gives that with its place among the rows.
    fn row(&mut self, letter: char) -> Parsed<(usize, usize)> {
        let (kind, first, count) = self.rows_of(letter);
        let number = self.words.index(&format!("the {kind}'s number"), count)?;
        self.begin(letter, number)?;
        Ok((number, first + number))
    }

    fn nonlinear_part(&mut self, letter: char) -> Parsed<()> {
        let (number, row) = self.row(letter)?;
        if letter == 'O' && self.words.index("a sense", 2)? == 1 && number == 0 {
            self.model.sense = Sense::Maximum;
        }
        self.words.end_line()?;
        let terms = self
            .expressions
            .read(self.words, &mut self.model.problem.dag);
        self.rows[row].extend(terms.map_err(|mut fault| {
            (self.row_names.get(row).iter())
                .for_each(|name| fault.message += &format!(", in `{name}`"));
            fault
        })?);
        Ok(())
    }

    fn linear_terms(&mut self, count: usize) -> Parsed<Terms> {
        let mut terms = Terms::new();
        self.lines(count, |reader| {
            let variable = reader.expressions.variable(reader.words)?;
            terms.push((reader.words.finite()?, variable));
            reader.expressions.grow(reader.words, 1)
        })?;
        Ok(terms)
    }

    fn linear_part(&mut self, letter: char) -> Parsed<()> {
        let (_, row) = self.row(letter)?;
        let count = self.words.index("a count", self.header.variables + 1)?;
        self.nonzeros[usize::from(letter == 'G')] += count;
        let terms = self.linear_terms(count)?;
        self.rows[row].extend(terms);
        Ok(())
    }

    fn definition(&mut self) -> Parsed<()> {
        let place = self.words.index(
            "a defined variable's number",
            self.expressions.variables.len(),
        )?;
        if self.expressions.variables[place].is_some() {
            return Err(self
                .words
                .fault(format!("there is already a variable {place}")));
        }
        let count = self.words.index("a count", MAX_COUNT + 1)?;
        self.words.integer("a whole number")?;
        let mut terms = self.linear_terms(count)?;
        let dag = &mut self.model.problem.dag;
        terms.extend(self.expressions.read(self.words, dag)?);
        self.expressions.variables[place] = Some(dag.sum(terms));
        self.expressions.measure(self.words, dag)
    }

    /// An infinity is no bound on its own side, and an error on the other.
    fn limit(&mut self, is_lower: bool) -> Parsed<Option<NodeId>> {
        match self.words.number()? {
            Number::Finite(value) => Ok(Some(self.model.problem.dag.constant(value))),
            Number::Infinite { is_negative } if is_negative == is_lower => Ok(None),
            Number::Infinite { .. } => Err(self.words.fault("no number is within this bound")),
        }
    }

    fn range(&mut self) -> Parsed<Range> {
        let range = match self.words.letter("a line of bounds")? {
            '0' => Range::Within([self.limit(true)?, self.limit(false)?]),
            '1' => Range::Within([None, self.limit(false)?]),
            '2' => Range::Within([self.limit(true)?, None]),
            '3' => Range::Within([None, None]),
            '4' => Range::Within([Some(self.model.problem.dag.constant(self.words.finite()?)); 2]),
            '5' => {
                self.words.index("a kind of complementarity", 4)?;
                match self
                    .words
                    .index("a variable's number", self.header.variables + 1)?
                {
                    0 => return Err(self.words.fault("here variables count from 1")),
                    number => Range::Complements(VarId(number as u32 - 1)),
                }
            }
            other => {
                return Err(self.words.fault(format!(
                    "expected a kind of bounds from 0 to 5, not {other:?}"
                )));
            }
        };
        self.words.end_line()?;
        Ok(range)
    }

    fn bound(&mut self, place: usize) -> Parsed<()> {
        let Range::Within([mut lower, mut upper]) = self.range()? else {
            return Err(self
                .words
                .fault("only a constraint can complement a variable"));
        };
        let problem = &mut self.model.problem;
        if self.header.binaries.contains(&place) {
            let (zero, one) = (problem.dag.integer(0), problem.dag.integer(1));
            lower = Some(problem.dag.max(lower.unwrap_or(zero), zero));
            upper = Some(problem.dag.min(upper.unwrap_or(one), one));
        }
        problem.bound(VarId(place as u32), lower, upper);
        self.model.bounds.push([lower, upper]);
        Ok(())
    }

    /// Suffixes are hints, but for the one that declares special ordered sets.
    fn suffix(&mut self) -> Parsed<()> {
        const HAS_REALS: usize = 4;
        let kind = self.words.index("a kind of suffix", 2 * HAS_REALS)?;
        let count = self.words.index("a count", 2 * MAX_COUNT + 1)?;
        if self.words.name()? == "sosno" {
            let fault = self.words.fault("special ordered sets are not supported");
            return Err(fault.with_help(
                "state them with binary variables; Pyomo's Piecewise does so with pw_repn=\"INC\"",
            ));
        }
        self.lines(count, |reader| {
            reader.words.integer("a whole number")?;
            match kind & HAS_REALS {
                0 => reader.words.integer("a whole number").map(drop),
                _ => reader.words.number().map(drop),
            }
        })
    }

    /// Fails if the file lacks anything that its header announces.
    fn check_whole(&self) -> Parsed<()> {
        let lacks = |what: String| {
            Err(self
                .words
                .fault(format!("the file lacks {what}"))
                .with_help("it may have been cut short"))
        };
        for letter in ['C', 'L', 'O'] {
            let (kind, _, count) = self.rows_of(letter);
            if let Some(number) = (0..count).find(|&number| !self.seen.contains(&(letter, number)))
            {
                return lacks(format!(
                    "the segment {letter}{number}, for a {kind} that its header announces"
                ));
            }
        }
        if self.ranges.len() < self.header.constraints {
            return lacks("the segment r, with the bounds of the constraints".into());
        }
        if self.model.bounds.len() < self.header.variables {
            return lacks("the segment b, with the bounds of the variables".into());
        }
        for ((letter, found), announced) in ['J', 'G']
            .into_iter()
            .zip(self.nonzeros)
            .zip(self.header.nonzeros)
        {
            if found != announced {
                let fault = self.words.fault(format!(
                    "the segments {letter} list {found} terms, and the header announces {announced}"
                ));
                return Err(fault.with_help("the file may have been cut short"));
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Parsed<Unrolled> {
        let (_, objective, objectives) = self.rows_of('O');
        for (row, terms) in std::mem::take(&mut self.rows)
            .into_iter()
            .enumerate()
            .take(objective + 1)
        {
            let dag = &mut self.model.problem.dag;
            let body = dag.sum(terms);
            let constraints = match self.ranges.get(row) {
                Some(&range) => self.constraints(body, range),
                None if row < objective => {
                    let truth = super::operators::as_truth(dag, body);
                    dag.conjuncts(truth)
                }
                None => {
                    let sign = if self.model.sense == Sense::Maximum {
                        -1
                    } else {
                        1
                    };
                    self.model.problem.objective = Some(dag.scale(Rational::from(sign), body));
                    Vec::new()
                }
            };
            for constraint in constraints {
                self.model.labels.extend(self.row_names.get(row).cloned());
                self.model.problem.constraints.push(constraint);
            }
            self.expressions
                .measure(self.words, &self.model.problem.dag)?;
        }
        if objectives > 1 {
            let message =
                format!("the file has {objectives} objectives, and only the first is optimised");
            self.model.warnings.push(Diagnostic::warning(message));
        }
        Ok(self.model)
    }

    fn constraints(&mut self, body: NodeId, range: Range) -> Vec<Constraint> {
        let dag = &mut self.model.problem.dag;
        match range {
            Range::Within([Some(lower), upper]) if upper == Some(lower) => {
                vec![dag.compare(body, Relation::Equal, lower)]
            }
            Range::Within([lower, upper]) => {
                let sides = [
                    lower.map(|lower| (lower, body)),
                    upper.map(|upper| (body, upper)),
                ];
                (sides.into_iter().flatten())
                    .map(|(a, b)| dag.compare(a, Relation::AtMost, b))
                    .collect()
            }
            Range::Complements(variable) => {
                let (x, mut median) = (dag.variable(variable), body);
                let [lower, upper] =
                    self.model.bounds[variable.index()].map(|end| Some(dag.subtract(x, end?)));
                median = upper.map_or(median, |past| dag.max(median, past));
                median = lower.map_or(median, |above| dag.min(median, above));
                vec![Constraint {
                    expression: median,
                    relation: Relation::Equal,
                }]
            }
        }
    }
}
