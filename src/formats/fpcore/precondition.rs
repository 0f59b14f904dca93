//! Lowers `:pre`, which is read over the reals.
//!
//! A comparison with an undefined side is false, but for `!=`, which is the negation of `==`.

use super::tree::Tree;
use crate::formats::STEP_WORK;
use crate::interval::Function;
use crate::interval::Interval;
use crate::ir::{Dag, NodeId, Problem, Relation, VarId};
use crate::runtime::poll;
use crate::syntax::Diagnostic;

/// `!=` compares every pair, so its cost is quadratic.
const MAX_DISTINCT: usize = 100;

type Lowered = Result<NodeId, Diagnostic>;

struct Lowering<'a, 'p> {
    dag: &'p mut Dag,
    scope: Vec<(&'a str, NodeId)>,
}

pub fn lower<'a>(
    condition: &Tree<'a>,
    names: &[&'a str],
    problem: &mut Problem,
) -> Result<(), Diagnostic> {
    let dag = &mut problem.dag;
    let scope = names
        .iter()
        .zip(0..)
        .map(|(name, index)| (*name, dag.variable(VarId(index))))
        .collect();
    let mut truths = Vec::new();
    Lowering { dag, scope }.conjuncts(condition, &mut truths)?;
    problem
        .constraints
        .extend(truths.into_iter().map(|truth| problem.dag.require(truth)));
    Ok(())
}

/// The pairs that a comparison of many operands is about: all for `!=`, and otherwise neighbours.
pub fn compared<T: Copy>(
    tree: &Tree,
    head: &str,
    operands: &[T],
) -> Result<Vec<[T; 2]>, Diagnostic> {
    if head != "!=" {
        return Ok(operands.array_windows().copied().collect());
    }
    if operands.len() > MAX_DISTINCT {
        return Err(tree.unsupported(&format!("`!=` of more than {MAX_DISTINCT} operands")));
    }
    let later = |(index, &first): (usize, &T)| {
        operands[index + 1..]
            .iter()
            .map(move |&second| [first, second])
    };
    Ok(operands.iter().enumerate().flat_map(later).collect())
}

/// A chain of inequalities without the infinities at its ends, which every real satisfies.
fn without_infinite_ends<'t, 'a>(head: &str, mut chain: &'t [Tree<'a>]) -> &'t [Tree<'a>] {
    let sign = |tree: &Tree| match (tree.symbol(), tree.call()) {
        (Some("INFINITY"), _) => 1,
        (_, Some(("-", [operand]))) if operand.symbol() == Some("INFINITY") => -1,
        _ => 0,
    };
    let last_sign = match head {
        "<" | "<=" => 1,
        ">" | ">=" => -1,
        _ => return chain,
    };
    chain = &chain[usize::from(sign(&chain[0]) == -last_sign)..];
    &chain[..chain.len() - usize::from(sign(&chain[chain.len() - 1]) == last_sign)]
}

impl<'a> Lowering<'a, '_> {
    /// Adds truths that hold together just when the condition does.
    fn conjuncts(&mut self, tree: &Tree<'a>, truths: &mut Vec<NodeId>) -> Result<(), Diagnostic> {
        match tree.call() {
            Some(("and", parts)) => parts
                .iter()
                .try_for_each(|part| self.conjuncts(part, truths)),
            Some((head @ ("let" | "let*"), [bindings, body])) => {
                self.within(head, bindings, |this| this.conjuncts(body, truths))
            }
            Some((head @ ("<" | ">" | "<=" | ">=" | "==" | "!="), operands @ [_, _, ..])) => {
                let values = self.values(without_infinite_ends(head, operands))?;
                if let [only] = values[..] {
                    // Only a real lies between the infinities.
                    let is_real = self.dag.compare(only, Relation::Equal, only);
                    truths.push(self.dag.truth(is_real));
                }
                for [a, b] in compared(tree, head, &values)? {
                    poll(STEP_WORK);
                    let constraint = match head {
                        "<" => self.dag.compare(a, Relation::Below, b),
                        ">" => self.dag.compare(b, Relation::Below, a),
                        "<=" => self.dag.compare(a, Relation::AtMost, b),
                        ">=" => self.dag.compare(b, Relation::AtMost, a),
                        "==" => self.dag.compare(a, Relation::Equal, b),
                        _ if self.dag.is_total(a) && self.dag.is_total(b) => {
                            self.dag.compare(a, Relation::Unequal, b)
                        }
                        _ => {
                            let equal = self.dag.compare(a, Relation::Equal, b);
                            let equal = self.dag.truth(equal);
                            truths.push(self.dag.not(equal));
                            continue;
                        }
                    };
                    truths.push(self.dag.truth(constraint));
                }
                Ok(())
            }
            _ => self.value(tree).map(|truth| truths.push(truth)),
        }
    }

    fn within<T>(
        &mut self,
        head: &str,
        bindings: &Tree<'a>,
        body: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let (outer, mut waiting) = (self.scope.len(), Vec::new());
        for (name, [value]) in bindings.bindings::<1>()? {
            let entry = (name, self.value(value)?);
            if head == "let*" {
                self.scope.push(entry)
            } else {
                waiting.push(entry)
            }
        }
        self.scope.extend(waiting);
        let result = body(self);
        self.scope.truncate(outer);
        result
    }

    fn values(&mut self, trees: &[Tree<'a>]) -> Result<Vec<NodeId>, Diagnostic> {
        trees.iter().map(|tree| self.value(tree)).collect()
    }

    fn value(&mut self, tree: &Tree<'a>) -> Lowered {
        poll(STEP_WORK);
        if let Some(name) = tree.symbol() {
            return self.named(tree, name);
        }
        match tree.call() {
            None | Some(("digits", _)) => Ok(self.dag.constant(tree.number()?)),
            Some((head @ ("let" | "let*"), [bindings, body])) => {
                self.within(head, bindings, |this| this.value(body))
            }
            Some(("and", _) | ("<" | ">" | "<=" | ">=" | "==" | "!=", [_, _, ..])) => {
                let mut truths = Vec::new();
                self.conjuncts(tree, &mut truths)?;
                let one = self.dag.integer(1);
                Ok(truths
                    .into_iter()
                    .reduce(|a, b| self.dag.min(a, b))
                    .unwrap_or(one))
            }
            Some((head, operands)) => {
                let operands = self.values(operands)?;
                operation(self.dag, head, &operands).ok_or_else(|| {
                    tree.unsupported(&format!("in `:pre`, `{head}` with these operands"))
                })
            }
        }
    }

    fn named(&mut self, tree: &Tree, name: &str) -> Lowered {
        if let Some((_, node)) = self.scope.iter().rfind(|(known, _)| *known == name) {
            return Ok(*node);
        }
        let one = self.dag.integer(1);
        match name {
            "TRUE" => Ok(one),
            "FALSE" => Ok(self.dag.integer(0)),
            "PI" => Ok(self.dag.pi()),
            "E" => Ok(self.dag.apply(Function::Exp, one)),
            _ if let Some(value) = super::constants::constant(name) => {
                Ok(self.dag.enclosure(Interval::from_rational(&value)))
            }
            _ => Err(tree.error(format!("`{name}` is no variable or supported constant"))),
        }
    }
}

fn operation(dag: &mut Dag, head: &str, operands: &[NodeId]) -> Option<NodeId> {
    Some(match (head, operands) {
        ("-", &[a]) => dag.negate(a),
        ("+", &[a, b]) => dag.add(a, b),
        ("-", &[a, b]) => dag.subtract(a, b),
        ("*", &[a, b]) => dag.multiply(a, b),
        ("/", &[a, b]) => dag.divide(a, b),
        ("pow", &[a, b]) => dag.power(a, b),
        ("atan2", &[y, x]) => dag.atan2(y, x),
        ("fma", &[a, b, c]) => {
            let product = dag.multiply(a, b);
            dag.add(product, c)
        }
        ("fmin", &[a, b]) => dag.min(a, b),
        ("fmax", &[a, b]) => dag.max(a, b),
        ("fabs", &[a]) => dag.apply(Function::Abs, a),
        ("ceil", &[a]) => dag.apply(Function::Ceiling, a),
        ("not", &[a]) => dag.not(a),
        // A blend would be undefined wherever the branch not taken is.
        ("if", &[test, a, b]) if dag.is_total(a) && dag.is_total(b) => dag.blend(test, a, b),
        ("or", _) => operands
            .iter()
            .copied()
            .reduce(|a, b| dag.max(a, b))
            .unwrap_or_else(|| dag.integer(0)),
        (name, &[a]) => dag.apply(Function::from_name(name)?, a),
        _ => return None,
    })
}
