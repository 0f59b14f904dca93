//! Taylor series with symbolic coefficients, and values at a point to many digits.

use rustc_hash::FxHashMap;

use super::{Dag, Node, NodeId, VarId};
use crate::interval::{Ball, Function, Interval, Rational};
use crate::runtime::poll;

/// About how many nanoseconds an operation on balls takes, and a function of one.
const OPERATION_WORK: usize = 600;
const FUNCTION_WORK: usize = 40_000;
/// Logarithms and inverse functions take far longer.
const SLOW_FUNCTION_WORK: usize = 250_000;

/// With its top coefficients taken over a box and the others at a point of it, it encloses the
/// expression there, provided that all of them are continuous on the box.
#[derive(Clone)]
pub struct Series {
    /// Each monomial as its variables in order, with repeats, and its coefficient. Those that are zero
    /// everywhere are left out.
    pub terms: Vec<(Vec<VarId>, NodeId)>,
    pub order: usize,
    variables: Vec<VarId>,
}

impl Series {
    /// Of order 0, in these variables, which are in order.
    pub fn new(root: NodeId, variables: Vec<VarId>) -> Series {
        Series {
            terms: vec![(Vec::new(), root)],
            order: 0,
            variables,
        }
    }

    /// Raises the order by one, unless the derivatives take more parts than there is room for.
    pub fn deepen(&mut self, dag: &mut Dag, room: &mut usize) -> Option<()> {
        let mut higher = Vec::new();
        for (monomial, coefficient) in self.terms.iter().filter(|term| term.0.len() == self.order) {
            for &variable in self
                .variables
                .iter()
                .filter(|&next| monomial.last() <= Some(next))
            {
                *room = room.checked_sub(1)?;
                let derivative = dag.derivative_within(*coefficient, variable, room)?;
                let monomial = [&monomial[..], &[variable]].concat();
                let power = monomial.iter().filter(|&&own| own == variable).count();
                if dag
                    .as_constant(derivative)
                    .is_none_or(|value| !value.is_zero())
                {
                    higher.push((
                        monomial,
                        dag.scale(Rational::ONE / Rational::from(power), derivative),
                    ));
                }
            }
        }
        self.terms.append(&mut higher);
        self.order += 1;
        Some(())
    }

    /// Whether all higher coefficients are zero.
    pub fn is_whole(&self) -> bool {
        self.terms
            .last()
            .is_none_or(|term| term.0.len() < self.order)
    }

    pub fn coefficients(&self) -> impl Iterator<Item = NodeId> {
        self.terms.iter().map(|term| term.1)
    }
}

impl Dag {
    /// The values of the roots and of the nodes below them, as far as they are proved to be defined. Adds
    /// about how many nanoseconds that takes to `work`.
    pub fn balls(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        side: impl Fn(VarId) -> Interval,
        work: &mut u64,
    ) -> FxHashMap<NodeId, Ball> {
        let mut balls = FxHashMap::default();
        for id in self.reachable(roots) {
            let node = self.node(id);
            let cost = match node {
                Node::Apply(
                    Function::Exp | Function::Sin | Function::Cos | Function::Sqrt | Function::Abs,
                    _,
                )
                | Node::Pi => FUNCTION_WORK,
                Node::Apply(..) | Node::Power(..) => SLOW_FUNCTION_WORK,
                _ => OPERATION_WORK * (1 + 3 * node.arity()),
            };
            poll(cost);
            *work += cost as u64;
            let ball = ball(node, &balls, &side);
            balls.extend(ball.map(|ball| (id, ball)));
        }
        balls
    }
}

fn ball(
    node: &Node,
    balls: &FxHashMap<NodeId, Ball>,
    side: impl Fn(VarId) -> Interval,
) -> Option<Ball> {
    match node {
        Node::Constant(value) => Ball::from_rational(value),
        Node::Pi => Ball::pi(),
        Node::Sum { constant, terms } => {
            terms
                .iter()
                .try_fold(Ball::from_rational(constant)?, |sum, term| {
                    sum.add(
                        &Ball::from_rational(&term.coefficient)?
                            .multiply(balls.get(&term.node)?)?,
                    )
                })
        }
        Node::Product(factors) => factors
            .iter()
            .try_fold(Ball::from_interval(Interval::ONE)?, |product, factor| {
                product.multiply(&balls.get(&factor.node)?.powi(factor.power)?)
            }),
        Node::Quotient(a, b) => balls.get(a)?.divide(balls.get(b)?),
        Node::Apply(function, a) => balls.get(a)?.apply(*function),
        Node::Power(a, b) if balls.get(a)?.range().lo() > 0.0 => (balls
            .get(a)?
            .apply(Function::Log)?
            .multiply(balls.get(b)?)?)
        .apply(Function::Exp),
        // The rest get no more digits than doubles have.
        _ => {
            let mut is_known = true;
            node.for_each_child(|child| is_known &= balls.contains_key(&child));
            let child = |child| super::Image::smooth(balls[&child].range());
            let image = is_known.then(|| node.image(child, side))?;
            image.defined.then(|| Ball::from_interval(image.range))?
        }
    }
}
