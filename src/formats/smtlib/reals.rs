//! The theory of the reals, in which a division by zero has some value that depends only on the dividend.

use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::Terms;
use super::values::{Formula, Value};
use crate::interval::{Grid, Interval, Rational, exact};
use crate::ir::{Dag, Kind, Node, NodeId, Problem, Relation, VarId};
use crate::runtime::poll;
use crate::search::{self, Options, Status, Verdict};

/// What came of a formula over the reals.
pub enum Finding {
    /// With a value for each variable of the DAG, if fractions were found that satisfy it.
    Satisfiable(Option<Vec<Rational>>),
    Unsatisfiable,
    Unknown,
}

impl Terms {
    pub fn real_variable(&mut self, kind: Kind) -> NodeId {
        self.kinds.push(kind);
        self.dag.variable(VarId(self.kinds.len() as u32 - 1))
    }

    /// A new Boolean variable.
    pub fn real_truth(&mut self) -> [NodeId; 2] {
        let (variable, zero) = (self.real_variable(Kind::Integer), self.dag.integer(0));
        [
            self.truth(variable, Relation::AtMost, zero),
            self.truth(zero, Relation::Below, variable),
        ]
    }

    fn truth(&mut self, a: NodeId, relation: Relation, b: NodeId) -> NodeId {
        let constraint = self.dag.compare(a, relation, b);
        self.dag.truth(constraint)
    }

    pub fn compare_reals(&mut self, name: &str, a: NodeId, b: NodeId) -> Formula {
        let (a, b) = if name.starts_with('>') {
            (b, a)
        } else {
            (a, b)
        };
        let forms = match name {
            "=" => [
                self.truth(a, Relation::Unequal, b),
                self.truth(a, Relation::Equal, b),
            ],
            "<" | ">" => [
                self.truth(b, Relation::AtMost, a),
                self.truth(a, Relation::Below, b),
            ],
            _ => [
                self.truth(b, Relation::Below, a),
                self.truth(a, Relation::AtMost, b),
            ],
        };
        let known = self.dag.as_constant(forms[1]).map(exact::to_f64);
        Formula {
            over_floats: known.map(|truth| self.builder.value(truth, Grid::TRUTH)),
            over_reals: Some(forms),
        }
    }

    fn divide(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if self.dag.image(b).range.mig() > 0.0 {
            return self.dag.divide(a, b);
        }
        let quotient = self
            .quotients
            .get(&[a, b])
            .copied()
            .unwrap_or_else(|| self.real_variable(Kind::Real));
        *self.quotients.entry([a, b]).or_insert(quotient)
    }

    pub fn arithmetic(&mut self, name: &str, values: &[Value]) -> Option<Value> {
        let real = |value: &Value| {
            if let Value::Real(node) = value {
                Some(*node)
            } else {
                None
            }
        };
        let nodes: Vec<NodeId> = values.iter().map(real).collect::<Option<_>>()?;
        let (&first, rest) = nodes.split_first()?;
        Some(Value::Real(match name {
            "-" if rest.is_empty() => self.dag.negate(first),
            "-" => self.dag.sum(
                rest.iter()
                    .map(|&node| (Rational::NEG_ONE, node))
                    .chain([(Rational::ONE, first)]),
            ),
            "+" => self
                .dag
                .sum(nodes.iter().map(|&node| (Rational::ONE, node))),
            "*" => self.dag.product(nodes.iter().copied()),
            "/" if !rest.is_empty() => rest.iter().fold(first, |a, &b| self.divide(a, b)),
            "/" => return None,
            _ => {
                return self.chain(values, |terms, a, b| {
                    Some(terms.compare_reals(name, real(a)?, real(b)?))
                });
            }
        }))
    }

    /// A formula with what defines the quotients in it.
    fn with_quotients(&mut self, formula: Formula) -> Option<NodeId> {
        let (mut parts, mut used, zero) = (
            vec![formula],
            Vec::<([NodeId; 2], NodeId)>::new(),
            self.dag.integer(0),
        );
        let mut reached: FxHashSet<NodeId> = self
            .dag
            .reachable([formula.over_reals?[1]])
            .into_iter()
            .collect();
        // A quotient comes after those in its operands.
        for ([a, b], quotient) in self.quotients.clone().into_iter().rev() {
            if !reached.contains(&quotient) {
                continue;
            }
            reached.extend(self.dag.reachable([a, b]));
            let product = self.dag.multiply(quotient, b);
            let (is_zero, is_quotient) = (
                self.compare_reals("=", b, zero),
                self.compare_reals("=", product, a),
            );
            parts.push(self.or(is_zero, is_quotient));
            for &([c, d], other) in &used {
                let alike = [
                    is_zero,
                    self.compare_reals("=", d, zero),
                    self.compare_reals("=", a, c),
                ];
                let (alike, agree) = (
                    self.join(&alike, true),
                    self.compare_reals("=", quotient, other),
                );
                let unlike = self.not(alike);
                parts.push(self.or(unlike, agree));
            }
            used.push(([a, b], quotient));
        }
        Some(self.join(&parts, true).over_reals?[1])
    }

    /// A node's value in a model. It has none if a quotient in it has come since.
    pub fn real_value(&self, node: NodeId, model: &[Rational]) -> Option<Rational> {
        let mut dag = Dag::new();
        let value = dag.import(&self.dag, &[node], |dag, variable| {
            match model.get(variable.index()) {
                Some(value) => dag.constant(value.clone()),
                None => dag.variable(variable),
            }
        });
        dag.as_constant(value[0]).cloned()
    }

    /// Also counts its boxes.
    pub fn decide_over_reals(
        &mut self,
        formula: Formula,
        options: &Options,
        boxes: &mut u64,
    ) -> Finding {
        let Some(truth) = self.with_quotients(formula) else {
            return Finding::Unknown;
        };
        let (mut problem, mut places) = (Problem::new(), FxHashMap::default());
        for variable in self.dag.variables(truth) {
            let kind = self.kinds[variable.index()];
            let domain = if kind == Kind::Integer {
                Interval::new(0.0, 1.0)
            } else {
                Interval::ENTIRE
            };
            places.insert(
                variable,
                problem.add_variable(format!("X{}", variable.0), kind, domain),
            );
        }
        let root = problem.dag.import(&self.dag, &[truth], |dag, variable| {
            dag.variable(places[&variable])
        })[0];
        let mut model = vec![Rational::ZERO; self.kinds.len()];
        if let Some(value) = problem.dag.as_constant(root) {
            return if value.is_zero() {
                Finding::Unsatisfiable
            } else {
                Finding::Satisfiable(Some(self.completed(model)))
            };
        }
        // What is no plain constraint is left to the search for a counterexample, which takes logic apart.
        let (mut pending, mut claim) = (vec![root], problem.dag.integer(0));
        while let Some(part) = pending.pop() {
            poll(100);
            match *problem.dag.node(part) {
                Node::Min(a, b) => pending.extend([a, b]),
                Node::Truth(constraint) => problem.constraints.push(constraint),
                _ => {
                    let fails = problem.dag.not(part);
                    claim = problem.dag.max(claim, fails);
                }
            }
        }
        let Ok(judgement) = search::judge(problem, claim, options) else {
            return Finding::Unknown;
        };
        *boxes += judgement.stats.boxes;
        match (judgement.verdict, judgement.answer) {
            (Verdict::Proved, _) => Finding::Unsatisfiable,
            (Verdict::Refuted, Some(answer)) if answer.status != Status::Possible => {
                for (variable, place) in places {
                    let simplest = || {
                        Some(Rational::simplest_in(
                            exact::from_f64(answer.sides[place.index()].lo())?,
                            exact::from_f64(answer.sides[place.index()].hi())?,
                        ))
                    };
                    let exact = answer
                        .exact
                        .as_ref()
                        .map(|exact| exact[place.index()].clone());
                    model[variable.index()] = exact
                        .or_else(simplest)
                        .or_else(|| exact::from_f64(answer.sides[place.index()].mid()))
                        .unwrap_or_default();
                }
                let solved = self.dag.variables(truth);
                let by_zero = |(&[a, b], &quotient): (&[NodeId; 2], &NodeId)| {
                    let variable = self
                        .dag
                        .as_variable(quotient)
                        .filter(|variable| solved.contains(variable))?;
                    self.real_value(b, &model).filter(Rational::is_zero)?;
                    Some([self.real_value(a, &model)?, model[variable.index()].clone()])
                };
                self.by_zero = self.quotients.iter().filter_map(by_zero).collect();
                Finding::Satisfiable(
                    self.real_value(truth, &model)
                        .is_some_and(|value| value.is_one())
                        .then(|| self.completed(model)),
                )
            }
            _ => Finding::Unknown,
        }
    }

    /// Gives the quotients that the formula does not have their values.
    pub fn completed(&self, mut model: Vec<Rational>) -> Vec<Rational> {
        for (&[a, b], &quotient) in &self.quotients {
            let value = self.real_value(a, &model).zip(self.real_value(b, &model));
            if let Some(((a, b), variable)) = value.zip(self.dag.as_variable(quotient)) {
                let chosen = || {
                    self.by_zero
                        .iter()
                        .find(|pair| pair[0] == a)
                        .map_or(Rational::ZERO, |pair| pair[1].clone())
                };
                model[variable.index()] = if b.is_zero() { chosen() } else { &a / b };
            }
        }
        model
    }
}
