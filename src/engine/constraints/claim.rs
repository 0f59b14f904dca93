//! `prove`.

use crate::engine::Partial;
use crate::engine::machine::{Machine, Success};
use crate::engine::store::Finding;
use crate::ir::{Constraint, Relation};
use crate::search::{self, Verdict};
use crate::syntax::Diagnostic;

/// `prove(Claim, Verdict)`, with or without options.
pub fn prove(machine: &mut Machine) -> Success {
    let (claim, options) = (machine.argument(0), machine.search_options(2, None)?);
    if !machine.argument(1).is_variable() {
        let verdicts = [Verdict::Proved, Verdict::Refuted, Verdict::Undecided];
        machine.choose(
            "a_verdict",
            machine.argument(1),
            &verdicts.map(|verdict| (verdict.name(), ())),
        )?;
    }
    let truth = match machine.lower(|lowering| lowering.lower(claim, true)) {
        Ok(Some(truth)) => truth,
        Ok(None) => return Ok(false),
        Err(signal) => return machine.expand_argument_or(signal, "prove"),
    };
    let part = machine.store.part(&machine.unknowns_in(claim));
    machine.overlook_waiting_in(&part);
    // It is explained as the search for a counterexample.
    let mut problem = machine.extract(&part, Some(truth));
    let truth = problem.objective.take().unwrap_or(truth);
    problem.constraints.push(Constraint {
        expression: truth,
        relation: Relation::Equal,
    });
    let Some(mut problem) = machine.unless_only_shown(problem, &options)? else {
        return Ok(true);
    };
    problem.constraints.pop();
    let judgement =
        search::judge(problem, truth, &options).map_err(|error| machine.search_error(error))?;
    machine.count(judgement.stats);
    if let Some(Verdict::Refuted | Verdict::Undecided) = machine.store.finding().verdict {
        machine.warn(
            Diagnostic::warning("an earlier `prove` has narrowed its variables, and any that this claim shares are judged only there")
                .with_help("put `;` between the two, or give each its own query"),
        );
    }
    if let Some(pending) = judgement.pending {
        machine.stop_soon(pending);
    }
    let finding = Finding {
        verdict: Some(judgement.verdict),
        ..machine.store.finding()
    };
    match &judgement.answer {
        Some(answer) => drop(machine.accept(&part, answer, finding, false)),
        None => machine.store.set_finding(finding),
    }
    let verdict = machine.atom(judgement.verdict.name());
    let is_given = machine.give(1, verdict)?;
    if !is_given && judgement.verdict == Verdict::Undecided {
        machine.record.partial.get_or_insert(Partial::Undecided);
    }
    Ok(is_given)
}
