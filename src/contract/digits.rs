//! Expansions that rounding does not blur: values with many digits, and gradients from Taylor series.

use crate::interval::Interval;
use crate::ir::{Constraint, Dag, NodeId, Series, VarId};

/// The parts that the derivatives of one constraint may have, and those of all.
const ROOM: usize = 3000;
const ROOM_FOR_ALL: usize = 12_000;
const HIGHEST_ORDER: usize = 40;

pub struct Digits {
    dag: Dag,
    series: Vec<Series>,
}

impl Digits {
    pub fn new(source: &Dag, constraints: &[Constraint]) -> Digits {
        let (mut dag, roots) = (Dag::new(), constraints.iter().map(|c| c.expression));
        let roots = dag.import(source, &roots.collect::<Vec<NodeId>>(), Dag::variable);
        let expand = |&root: &NodeId| {
            let mut series = Series::new(root, dag.variables(root));
            let mut room = ROOM.min(ROOM_FOR_ALL / roots.len());
            while series.order < HIGHEST_ORDER
                && !series.is_whole()
                && series.deepen(&mut dag, &mut room).is_some()
            {}
            series
        };
        let series = roots.iter().map(expand).collect();
        Digits { dag, series }
    }

    /// A constraint's value at a point.
    pub fn value(&self, row: usize, centre: &[Interval], work: &mut u64) -> Option<Interval> {
        let root = self.series[row].terms[0].1;
        let balls = self
            .dag
            .balls([root], |variable| centre[variable.index()], work);
        Some(balls.get(&root)?.range())
    }

    /// Encloses its derivatives in these variables over a box that holds the centre, if it is smooth there.
    pub fn gradient(
        &self,
        row: usize,
        variables: &[VarId],
        [sides, centre]: [&[Interval]; 2],
        work: &mut u64,
    ) -> Option<Vec<Interval>> {
        let series = Some(&self.series[row]).filter(|series| series.order > 1)?;
        let images = self
            .dag
            .images(series.coefficients(), |variable| sides[variable.index()]);
        series
            .coefficients()
            .all(|node| images[&node].continuous)
            .then_some(())?;
        let balls = self.dag.balls(
            series.coefficients(),
            |variable| centre[variable.index()],
            work,
        );
        let mut gradient = vec![Interval::ZERO; variables.len()];
        for (monomial, node) in &series.terms {
            let coefficient = match monomial.len() == series.order {
                true => images[node].range,
                false => balls.get(node)?.range(),
            };
            let runs = || monomial.chunk_by(|a, b| a == b);
            for own in runs() {
                let factor = |run: &[VarId]| {
                    let offset = sides[run[0].index()] - centre[run[0].index()];
                    offset.powi(run.len() as u32 - u32::from(run == own))
                };
                let first = coefficient.scale(own.len() as f64);
                let place = variables.iter().position(|&variable| variable == own[0])?;
                gradient[place] += runs()
                    .map(factor)
                    .fold(first, |product, factor| product * factor);
            }
        }
        for (monomial, node) in series.terms.iter().filter(|term| term.0.len() == 1) {
            let place = variables
                .iter()
                .position(|&variable| variable == monomial[0])?;
            gradient[place] = gradient[place].meet(images[node].range);
        }
        Some(gradient)
    }
}
