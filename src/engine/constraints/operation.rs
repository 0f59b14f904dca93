//! The operations that may stand in braces, and the nodes that they make.

use crate::interval::{Format, Function, Rational};
use crate::ir::{Dag, NodeId, Relation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Pi,
    Euler,
    Infinity,
    Truth(bool),
    Add,
    Subtract,
    Negate,
    /// Unary plus, and braces within braces.
    Same,
    Multiply,
    Divide,
    Power,
    Apply(Function),
    Atan2,
    Min,
    Max,
    Sigmoid,
    Hypot,
    Sum,
    Product,
    Dot,
    /// With the sides swapped, if true.
    Compare(Relation, bool),
    IsWhole,
    Not,
    And,
    Or,
    Xor,
    Nand,
    Nor,
    Implies,
    Round(Format),
    Nonfinite,
    RoundOff,
    Forall,
}

/// The names to suggest for a misspelt one.
fn function_names() -> impl Iterator<Item = &'static str> + Clone {
    let others = [
        "atan2",
        "hypot",
        "forall",
        "min",
        "max",
        "sum",
        "product",
        "dot",
        "fl32",
        "fl64",
        "nonfinite",
        "pi",
        "and",
        "or",
        "xor",
    ];
    Function::ALL.into_iter().map(Function::name).chain(others)
}

impl Operation {
    pub fn named(name: &str, arity: usize) -> Option<Self> {
        Some(match (name, arity) {
            ("+", 2) => Self::Add,
            ("-", 2) => Self::Subtract,
            ("*", 2) => Self::Multiply,
            ("/" | "rdiv", 2) => Self::Divide,
            ("**" | "^", 2) => Self::Power,
            ("-", 1) => Self::Negate,
            ("+" | "{}", 1) => Self::Same,
            ("==" | "=" | "=:=" | "is", 2) => Self::Compare(Relation::Equal, false),
            ("=\\=" | "<>", 2) => Self::Compare(Relation::Unequal, false),
            ("=<" | ">=", 2) => Self::Compare(Relation::AtMost, name == ">="),
            ("<" | ">", 2) => Self::Compare(Relation::Below, name == ">"),
            ("pi", 0) => Self::Pi,
            ("e", 0) => Self::Euler,
            ("inf" | "infinite", 0) => Self::Infinity,
            ("true" | "false", 0) => Self::Truth(name == "true"),
            ("atan2", 2) => Self::Atan2,
            ("min", 2) => Self::Min,
            ("max", 2) => Self::Max,
            ("sig", 1) => Self::Sigmoid,
            ("hypot", 2) => Self::Hypot,
            ("sum", 1) => Self::Sum,
            ("product", 1) => Self::Product,
            ("dot", 2) => Self::Dot,
            ("integer", 1) => Self::IsWhole,
            ("~", 1) => Self::Not,
            ("and" | ",", 2) => Self::And,
            ("or", 2) => Self::Or,
            ("xor", 2) => Self::Xor,
            ("nand", 2) => Self::Nand,
            ("nor", 2) => Self::Nor,
            ("->", 2) => Self::Implies,
            ("fl32", 1 | 2) => Self::Round(Format::Single),
            ("fl64", 1 | 2) => Self::Round(Format::Double),
            ("nonfinite", 1) => Self::Nonfinite,
            ("round_off", 1) => Self::RoundOff,
            ("forall", 2) => Self::Forall,
            (_, 1) => Self::Apply(Function::from_name(name)?),
            _ => return None,
        })
    }

    /// What to write in braces for a construct of Prolog, or what else an unknown name may mean.
    pub fn suggest(name: &str, arity: usize) -> Option<String> {
        let native = match name {
            ";" => "`or`",
            "\\+" | "not" => "`~`",
            "\\=" | "\\==" => "`=\\=`",
            "::" => return Some("a declaration stands outside the braces".to_owned()),
            "mod" | "rem" | "//" | "div" => {
                return Some("write a quotient with `floor`, as in `X - Y*floor(X/Y)`".to_owned());
            }
            _ => return crate::engine::arithmetic::suggest_function(name, arity, function_names()),
        };
        Some(format!("in braces, write {native}"))
    }

    /// Whether a name is that of a constant or a function whose value is a number.
    pub fn is_arithmetic(name: &str, arity: usize) -> bool {
        name != "{}" && Self::named(name, arity).is_some_and(|operation| !operation.gives_truth())
    }

    /// Whether its operands are truth values.
    pub fn is_connective(self) -> bool {
        matches!(
            self,
            Self::Not | Self::And | Self::Or | Self::Xor | Self::Nand | Self::Nor | Self::Implies
        )
    }

    pub fn gives_truth(self) -> bool {
        self.is_connective()
            || matches!(
                self,
                Self::Truth(_) | Self::Compare(..) | Self::IsWhole | Self::Nonfinite | Self::Forall
            )
    }

    /// The node of an operation that is no sum, product, infinity or floating-point computation.
    pub fn build(self, dag: &mut Dag, operands: &[NodeId]) -> NodeId {
        let compare = |dag: &mut Dag, a, relation, b| {
            let constraint = dag.compare(a, relation, b);
            dag.truth(constraint)
        };
        match (self, operands) {
            (Self::Pi, _) => dag.pi(),
            (Self::Euler, _) => {
                let one = dag.integer(1);
                dag.apply(Function::Exp, one)
            }
            (Self::Truth(holds), _) => dag.integer(holds.into()),
            (Self::Same, &[a]) => a,
            (Self::Dot, _) => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let terms: Vec<_> = left
                    .iter()
                    .zip(right)
                    .map(|(&a, &b)| (Rational::ONE, dag.multiply(a, b)))
                    .collect();
                dag.sum(terms)
            }
            (Self::Divide, &[a, b]) => dag.divide(a, b),
            (Self::Power, &[a, b]) => dag.power(a, b),
            (Self::Apply(function), &[a]) => dag.apply(function, a),
            (Self::Atan2, &[y, x]) => dag.atan2(y, x),
            (Self::Min | Self::And, &[a, b]) => dag.min(a, b),
            (Self::Max | Self::Or, &[a, b]) => dag.max(a, b),
            (Self::Hypot, &[a, b]) => {
                let (a, b) = (dag.powi(a, 2), dag.powi(b, 2));
                let square = dag.add(a, b);
                dag.apply(Function::Sqrt, square)
            }
            (Self::Sigmoid, &[a]) => {
                let (one, negative) = (dag.integer(1), dag.negate(a));
                let decay = dag.apply(Function::Exp, negative);
                let below = dag.add(one, decay);
                dag.divide(one, below)
            }
            (Self::Compare(relation, false), &[a, b])
            | (Self::Compare(relation, true), &[b, a]) => compare(dag, a, relation, b),
            (Self::IsWhole, &[a]) => {
                let floor = dag.apply(Function::Floor, a);
                compare(dag, floor, Relation::Equal, a)
            }
            (Self::Not, &[a]) => dag.not(a),
            (Self::Xor, &[a, b]) => dag.xor(a, b),
            (Self::Nand | Self::Nor, _) => {
                let inner = if self == Self::Nand {
                    Self::And
                } else {
                    Self::Or
                }
                .build(dag, operands);
                dag.not(inner)
            }
            (Self::Implies, &[a, b]) => {
                let unless = dag.not(a);
                dag.max(unless, b)
            }
            _ => unreachable!("{self:?} is lowered in another way"),
        }
    }
}
