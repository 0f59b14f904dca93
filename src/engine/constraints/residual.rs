//! The goals that would constrain some variables as they are now, for `copy_term/3`.

use rustc_hash::FxHashMap;

use super::derivative::raise;
use crate::engine::machine::{Machine, Success};
use crate::engine::term::Cell;
use crate::ir::{Node, NodeId, VarId};

/// `'$residuals'(Term, Goals)`.
pub fn residuals(machine: &mut Machine) -> Success {
    let term = machine.argument(0);
    let (part, mut goals) = (machine.store.part(&machine.unknowns_in(term)), Vec::new());
    let (problem, cell) = (machine.extract(&part, None), |at: VarId| {
        Cell::unknown(part.variables[at.index()])
    });
    for &variable in &part.variables {
        let declaration = [
            Cell::unknown(variable),
            machine.domain_of(Cell::unknown(variable))?,
        ];
        goals.push(machine.compound("::", &declaration));
    }
    let mut terms: FxHashMap<NodeId, Cell> = FxHashMap::default();
    for constraint in problem.conditions() {
        let mut raised = |machine: &mut Machine, node: &Node, id: Option<NodeId>| {
            let help = "a constraint with fl32, fl64, forall or the result of a search cannot be written as a goal";
            let made = raise(machine, node, &terms, &cell);
            let made = made.ok_or_else(|| {
                machine.error(
                    "representation_error",
                    &["constraint"],
                    None,
                    Some(help.to_owned()),
                )
            })?;
            terms.extend(id.map(|id| (id, made)));
            machine.pace(1 + node.arity()).map(|()| made)
        };
        for id in problem.dag.reachable([constraint.expression]) {
            raised(machine, problem.dag.node(id), Some(id))?;
        }
        let relation = raised(machine, &Node::Truth(constraint), None)?;
        goals.push(machine.compound("{}", &[relation]));
    }
    let unknowns = machine.unknowns_of(&part);
    let all = machine.heap.list_onto(&[term], unknowns);
    goals.extend(machine.heap.waiting_on(all));
    let goals = machine.heap.list(&goals);
    machine.give(1, goals)
}
