//! `minimize` and `maximize`.

use super::options::OwnOption;
use crate::engine::machine::{Generator, Machine, Signal, Success};
use crate::engine::program::computed_relax;
use crate::engine::store::{Finding, Part};
use crate::engine::term::{Cell, Snapshot, View};
use crate::interval::{Interval, exact};
use crate::ir::{Constraint, Kind, Problem, Relation, VarId};
use crate::search::{self, Answer, Optimum, Options, SearchError, Status};
use rustc_hash::FxHashMap;

/// `minimize(Expr, Min)` and `maximize(Expr, Max)`, with or without options.
pub fn optimise(machine: &mut Machine, maximise: bool) -> Success {
    let (expression, mut start) = (machine.argument(0), Vec::new());
    let mut options = machine.search_options(2, Some(OwnOption::Start(&mut start)))?;
    if !machine.argument(1).is_variable() && !machine.heap.is_number(machine.argument(1)) {
        return Err(machine.type_error("variable_or_number", machine.argument(1)));
    }
    let goal = match machine.lower(|lowering| lowering.lower(expression, false)) {
        Ok(Some(goal)) => goal,
        Ok(None) => return Ok(false),
        Err(signal) => {
            return machine
                .expand_argument_or(signal, if maximise { "maximize" } else { "minimize" });
        }
    };
    let objective = if maximise {
        machine.store.dag.negate(goal)
    } else {
        goal
    };
    if options.relax > machine.store.relax {
        machine.warn(computed_relax());
    }
    let part = machine.store.part(&machine.unknowns_in(expression));
    machine.overlook_waiting_in(&part);
    let result = match machine.argument(1).view() {
        View::Unknown(result) => part.variables.iter().position(|&other| other == result),
        _ => None,
    };
    let Some(mut problem) = machine.problem(&part, Some(objective), &options)? else {
        let unknown = Cell::unknown(machine.new_unknown());
        return machine.give(1, unknown);
    };
    options.progress.is_maximum = maximise;
    if options.abs_gap == Options::ABS_GAP {
        options.abs_gap *= problem.round_off_scale();
    }
    let start: FxHashMap<VarId, f64> = (start.into_iter())
        .filter_map(
            |(variable, value)| match machine.heap.resolve(variable).view() {
                View::Unknown(unknown) => Some((unknown, value)),
                _ => None,
            },
        )
        .collect();
    for (variable, unknown) in problem.variables.iter_mut().zip(&part.variables) {
        variable.start = start.get(unknown).copied();
    }
    let optimum = match result {
        Some(place) => optimise_into(problem, VarId(place as u32), maximise, &options),
        None => search::optimise(problem, &options),
    };
    let optimum = optimum.map_err(|error| machine.search_error(error))?;
    machine.count(optimum.stats);
    if let Some(pending) = optimum.pending {
        machine.stop_soon(pending);
    }
    if optimum.answers.is_empty() {
        return if optimum.pending.is_some() {
            Err(Signal::Stop)
        } else {
            Ok(false)
        };
    }
    machine.generate(Optimisers {
        value: if maximise {
            -optimum.value
        } else {
            optimum.value
        },
        is_gap_open: optimum.is_gap_open(&options),
        answers: optimum.answers.into_iter(),
        part,
        result,
        relaxed: options.relax > 0.0,
    })
}

/// Minimises a problem whose own constraints speak of the optimum, as `result`, or of its negation.
/// The optimum is that of the problem as it stands, and the points are those where `result` may be it.
fn optimise_into(
    mut problem: Problem,
    result: VarId,
    is_negated: bool,
    options: &Options,
) -> Result<Optimum, SearchError> {
    let own = problem.dag.variable(result);
    let least = if is_negated {
        problem.dag.negate(own)
    } else {
        own
    };
    let objective = problem.objective.unwrap_or(least);
    let ties = [(objective, least), (least, objective)]
        .map(|(a, b)| problem.dag.compare(a, Relation::Equal, b));
    if objective == least || ties.iter().any(|tie| problem.constraints.contains(tie)) {
        return search::optimise(problem, options);
    }
    // The result spans the bounds of two searches, so each gets half the gap.
    let mut options = Options {
        rel_gap: options.rel_gap / 2.0,
        abs_gap: options.abs_gap / 2.0,
        ..options.clone()
    };
    let one_point = Options {
        all_minimisers: false,
        ..options.clone()
    };
    let free = search::optimise(problem.clone(), &one_point)?;
    if free.answers.is_empty() {
        return Ok(free);
    }
    let mut tied = problem.clone();
    tied.constraints.push(ties[0]);
    tied.symmetries.clear();
    // A checkpoint numbers the goals of a query, and has one place for each.
    options.checkpoint = None;
    let most_boxes = &mut options.limits.max_boxes;
    *most_boxes = most_boxes.map(|most| most.saturating_sub(free.stats.boxes));
    let mut tied = search::optimise(tied, &options)?;
    tied.stats.boxes += free.stats.boxes;
    tied.pending = free.pending.or(tied.pending);
    if tied.value.lo() > free.value.hi() {
        tied.answers.clear();
    }
    let has_point = tied.value.hi().is_finite();
    tied.value = if has_point {
        tied.value.hull(free.value)
    } else {
        free.value
    };
    // The second search has only shown that `result` may equal a value near the optimum.
    let optimum = if is_negated { -tied.value } else { tied.value };
    for answer in &mut tied.answers {
        if !(has_point && (optimum.is_point() || allows(&problem, &answer.sides, result, optimum)))
        {
            answer.status = Status::Possible;
        }
    }
    Ok(tied)
}

/// Whether all that a problem says of a variable holds on a box, whichever of `values` it takes.
fn allows(problem: &Problem, sides: &[Interval], variable: VarId, values: Interval) -> bool {
    let (dag, declared) = (&problem.dag, &problem.variables[variable.index()]);
    let side = |other: VarId| {
        if other == variable {
            values
        } else {
            sides[other.index()]
        }
    };
    let holds = |Constraint {
                     expression,
                     relation,
                 }| {
        !dag.variables(expression).contains(&variable)
            || dag.images([expression], side)[&expression].decide(relation) == Some(true)
    };
    declared.kind == Kind::Real
        && values.is_subset(declared.domain)
        && problem.conditions().all(holds)
}

struct Optimisers {
    answers: std::vec::IntoIter<Answer>,
    part: Part,
    /// The place in the part of the variable that takes the optimum, if it is there.
    result: Option<usize>,
    value: Interval,
    is_gap_open: bool,
    relaxed: bool,
}

impl Generator for Optimisers {
    fn next(&mut self, machine: &mut Machine) -> Success {
        let Some(mut answer) = self.answers.next() else {
            return Ok(false);
        };
        if let Some(place) = self.result {
            let (store, result) = (&machine.store, self.part.variables[place]);
            let value = store
                .kind(result)
                .snap(self.value.meet(store.range(result)));
            answer.sides[place] = answer.sides[place].hull(value);
        }
        let finding = Finding {
            optimum: Some(self.value),
            is_gap_open: self.is_gap_open,
            relaxed: self.relaxed,
            orbit: answer.orbit,
            ..Finding::default()
        };
        machine.accept(&self.part, &answer, finding, self.relaxed);
        if answer.status == Status::Possible {
            machine.store.doubt();
        }
        if self.result.is_some() {
            return Ok(true);
        }
        if let Some(value) = exact::from_f64(self.value.lo()).filter(|_| self.value.is_point()) {
            let optimum = machine.number(value);
            return machine.give(1, optimum);
        }
        // The optimum is one number, of which only this enclosure is known.
        if let View::Unknown(result) = machine.argument(1).view()
            && machine.store.make_parameter(result, self.value)
        {
            return Ok(true);
        }
        let optimum = machine.restore_unknown(Snapshot {
            kind: Kind::Real,
            range: self.value,
            status: Some(Status::Unique),
            copied_by: None,
        });
        machine.give(1, optimum)
    }

    fn is_exhausted(&self) -> bool {
        self.answers.len() == 0
    }

    fn is_search(&self) -> bool {
        true
    }
}
