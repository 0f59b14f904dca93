//! `forall(Vars :: Domain, Constraint)` in braces.

use std::sync::Arc;

use super::lower::{Locals, Lowering};
use crate::engine::machine::Signal;
use crate::engine::term::Cell;
use crate::interval::Function;
use crate::ir::{Binder, Dag, Forall, Kind, NodeId, Relation, Universal};

/// Bisecting more variables than this would seldom end.
const MOST_BINDERS: usize = 32;

impl Lowering<'_> {
    /// The truth value of the term. One directly inside another joins it.
    pub(super) fn forall(&mut self, term: Cell) -> Result<NodeId, Signal> {
        let (mut dag, mut bound, mut binders) = (Dag::new(), Locals::default(), Vec::new());
        let (mut body, mut is_vacuous) = (term, false);
        self.machine.expect_tree(term, 1)?;
        while let Some(("forall", &[declarations, inside])) = self.machine.parts(body) {
            for declaration in self.machine.enumerated(declarations)? {
                let Some(("::", &[variables, domain])) = self.machine.parts(declaration) else {
                    let help = "write `forall(X :: real(Lo, Hi), Constraint)`; for the solutions of a goal, use foreach/2 outside the braces";
                    return Err(self.machine.error(
                        "type_error",
                        &["declaration"],
                        Some(declaration),
                        Some(help.to_owned()),
                    ));
                };
                let (binder, is_empty) = self.binder(domain, &mut dag)?;
                for variable in self.machine.leaves(variables)? {
                    if !variable.is_variable() || !bound.insert(variable) {
                        let help =
                            "each variable of a forall is unbound, and is declared once".to_owned();
                        return Err(self.machine.error(
                            "uninstantiation_error",
                            &[],
                            Some(variable),
                            Some(help),
                        ));
                    }
                    binders.push(binder);
                    is_vacuous |= is_empty;
                }
            }
            body = inside;
        }
        if binders.len() > MOST_BINDERS || self.depth >= Forall::DEEPEST {
            let help = format!(
                "a forall may have {MOST_BINDERS} variables, and lie {} deep under logic",
                Forall::DEEPEST
            );
            return Err(self.machine.resource_error("forall", &help));
        }
        let mut inner = Lowering::new(self.machine, &mut dag, Some(bound));
        inner.depth = self.depth + 1;
        let body = inner.lower(body, true)?;
        let (variables, booleans) = (inner.locals.unwrap_or_default(), inner.booleans);
        let mut inputs = Vec::new();
        for (place, &variable) in variables.iter().enumerate() {
            let is_boolean = booleans.iter().any(|used| used.index() == place);
            match binders.get(place) {
                None => inputs.push(self.lower(variable, is_boolean)?),
                Some(binder)
                    if is_boolean
                        && (binder.kind == Kind::Real
                            || binder.bounds.iter().any(|&end| {
                                !dag.image(end)
                                    .range
                                    .is_subset(crate::interval::Interval::new(0.0, 1.0))
                            })) =>
                {
                    let help =
                        "a variable of a forall that is used as a truth value must be `boolean`"
                            .to_owned();
                    return Err(self.machine.error(
                        "type_error",
                        &["relation"],
                        Some(variable),
                        Some(help),
                    ));
                }
                Some(_) => {}
            }
        }
        if is_vacuous {
            return Ok(self.dag.integer(1));
        }
        Ok(self.dag.universal(Universal {
            forall: Arc::new(Forall::new(dag, binders, body)),
            inputs: inputs.into(),
        }))
    }

    /// A domain, and whether it is empty.
    fn binder(&mut self, domain: Cell, dag: &mut Dag) -> Result<(Binder, bool), Signal> {
        let read = self.machine.read_domain(domain, dag)?;
        if let Some((kind @ (Kind::Real | Kind::Integer), bounds)) = read
            && let [low, high] = bounds[..]
        {
            let bounds = match kind {
                Kind::Real => [low.limit, high.limit],
                _ => [
                    dag.apply(Function::Ceiling, low.limit),
                    dag.apply(Function::Floor, high.limit),
                ],
            };
            let is_clear = bounds.iter().all(|&bound| match dag.image(bound).range {
                range if kind == Kind::Real => range.is_bounded(),
                range => range.is_point() && range.mag() < Kind::LAST_EXACT_WHOLE,
            });
            let reversed = dag.compare(bounds[1], Relation::Below, bounds[0]);
            if let Some(is_empty) = dag.decide(reversed).filter(|_| is_clear) {
                return Ok((Binder { kind, bounds }, is_empty));
            }
        }
        let help =
            "a forall takes `real(Lo, Hi)`, `integer(Lo, Hi)` or `boolean`, with finite bounds"
                .to_owned();
        Err(self.machine.error(
            "domain_error",
            &["a_bounded_domain"],
            Some(domain),
            Some(help),
        ))
    }
}
