//! Convex quadratic forms as sums of squares, whose tangents bound them far better than the envelopes of
//! their products do. An interval factorisation proves each one.

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxBuildHasher;

use crate::interval::{Interval, Rational, exact};
use crate::ir::{Constraint, Dag, Node, NodeId, Problem, Relation};
use crate::linalg::Ldl;

/// The most variables in one form, and the most products in all forms of a constraint.
const LARGEST_FORM: usize = 200;
const MOST_PRODUCTS: usize = 100_000;
/// With no more products than this, a constraint also stays as it was.
const FEW_PRODUCTS: usize = 50;
/// A form that is only semidefinite gets these shares of its diagonal added, and taken off again.
const SHIFTS: [f64; 2] = [0.0, 1e-7];

type Terms = Vec<(Rational, NodeId)>;

/// Weakens a problem to one with convex forms as squares. Its constraints keep their places, and more may follow.
/// The one at `objective` needs to hold only as `h =< 0`.
pub fn state_convex_forms(problem: &mut Problem, objective: usize) {
    for place in 0..problem.constraints.len() {
        let Constraint {
            expression,
            relation,
        } = problem.constraints[place];
        let dag = &mut problem.dag;
        let Some(form) = Quadratic::of(dag, expression).filter(|_| relation != Relation::Unequal)
        else {
            continue;
        };
        let is_two_sided = relation == Relation::Equal && place != objective;
        for sign in [1, -1].into_iter().take(1 + usize::from(is_two_sided)) {
            let Some(expression) = form.below(dag, sign) else {
                continue;
            };
            let convex = Constraint {
                expression,
                relation: Relation::AtMost,
            };
            if is_two_sided || form.products.len() <= FEW_PRODUCTS {
                problem.constraints.push(convex);
            } else {
                problem.constraints[place] = convex;
            }
        }
    }
}

/// A sum as products of two atoms, and the rest.
struct Quadratic {
    atoms: IndexSet<NodeId, FxBuildHasher>,
    /// By the places of the atoms, the greater first.
    products: IndexMap<(usize, usize), Rational, FxBuildHasher>,
    rest: Terms,
}

impl Quadratic {
    /// `None` unless two different things are multiplied.
    fn of(dag: &mut Dag, root: NodeId) -> Option<Quadratic> {
        let is_product = |id: NodeId| matches!(dag.node(id), Node::Product(factors) if factors.len() == 2 && factors.iter().all(|factor| factor.power == 1));
        let Node::Sum { terms, .. } = dag.node(root) else {
            return None;
        };
        terms
            .iter()
            .any(|term| is_product(term.node))
            .then_some(())?;
        let ((constant, terms), one) = (dag.as_sum(root), dag.integer(1));
        let mut form = Quadratic {
            atoms: IndexSet::default(),
            products: IndexMap::default(),
            rest: vec![(constant, one)],
        };
        let mut count = 0;
        for (weight, node) in terms {
            let sides = match dag.factors(node)[..] {
                [only] if only.power == 2 => [only.node; 2],
                [a, b] if a.power == 1 && b.power == 1 => [a.node, b.node],
                _ => [one; 2],
            };
            let [(a, left), (b, right)] = sides.map(|side| dag.as_sum(side));
            if !left
                .iter()
                .chain(&right)
                .all(|term| dag.as_variable(term.1).is_some())
                || sides[0] == one
            {
                form.rest.push((weight, node));
                continue;
            }
            count += left.len() * right.len();
            (count <= MOST_PRODUCTS).then_some(())?;
            form.rest.push((&weight * &a * &b, one));
            form.rest
                .extend(right.iter().map(|(factor, x)| (&weight * &a * factor, *x)));
            for (factor, x) in &left {
                let (factor, i) = (&weight * factor, form.atoms.insert_full(*x).0);
                form.rest.push((&factor * &b, *x));
                for (other, y) in &right {
                    let j = form.atoms.insert_full(*y).0;
                    *form.products.entry((i.max(j), i.min(j))).or_default() += &factor * other;
                }
            }
        }
        Some(form)
    }

    /// An expression that is at most `sign` times the sum, if some block of the products is convex.
    fn below(&self, dag: &mut Dag, sign: i8) -> Option<NodeId> {
        let mut linked = UnionFind::new(self.atoms.len());
        self.products
            .keys()
            .for_each(|&(i, j)| _ = linked.union(i, j));
        let (leaders, mut blocks) = (linked.into_labeling(), vec![Vec::new(); self.atoms.len()]);
        leaders
            .iter()
            .enumerate()
            .for_each(|(atom, &leader)| blocks[leader].push(atom));
        let squares: Vec<Option<Terms>> = blocks
            .iter()
            .map(|block| self.squares(dag, block, sign.into()))
            .collect();
        squares.iter().flatten().next()?;
        let mut terms: Terms = self
            .rest
            .iter()
            .map(|(factor, node)| (factor * Rational::from(sign), *node))
            .collect();
        for (&(i, j), factor) in self
            .products
            .iter()
            .filter(|entry| squares[leaders[entry.0.0]].is_none())
        {
            terms.push((
                factor * Rational::from(sign),
                dag.multiply(self.atoms[i], self.atoms[j]),
            ));
        }
        Some(
            dag.sum(
                terms
                    .into_iter()
                    .chain(squares.into_iter().flatten().flatten()),
            ),
        )
    }

    fn squares(&self, dag: &mut Dag, block: &[usize], sign: f64) -> Option<Terms> {
        (2..=LARGEST_FORM).contains(&block.len()).then_some(())?;
        let entry = |i: usize, j: usize| {
            let factor = self.products.get(&(block[i.max(j)], block[i.min(j)]));
            factor
                .map_or(Interval::ZERO, Interval::from_rational)
                .scale(if i == j { sign } else { 0.5 * sign })
        };
        let added = |share: f64, i: usize| Interval::point(share * entry(i, i).mag());
        let (
            share,
            Ldl {
                lower,
                pivots,
                shifts,
            },
        ) = SHIFTS.into_iter().find_map(|share| {
            let shifted = |i, j| {
                if i == j {
                    entry(i, i) + added(share, i)
                } else {
                    entry(i, j)
                }
            };
            Some((share, Ldl::new(block.len(), shifted, &mut 0)?))
        })?;
        let mut lines: Vec<Terms> = block
            .iter()
            .map(|&atom| vec![(Rational::ONE, self.atoms[atom])])
            .collect();
        let mut terms = Terms::new();
        for (i, row) in lower.iter().enumerate() {
            let atom = self.atoms[block[i]];
            for &(k, factor) in row {
                let factor = dag.enclosure(factor);
                lines[k].push((Rational::ONE, dag.multiply(factor, atom)));
            }
            let shift = added(share, i) + Interval::point(shifts[i]);
            terms.push((exact::from_f64(-shift.hi())?, dag.powi(atom, 2)));
        }
        for (line, pivot) in lines.into_iter().zip(pivots) {
            let line = dag.sum(line);
            terms.push((exact::from_f64(pivot.lo())?, dag.powi(line, 2)));
        }
        Some(terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::VarId;
    use crate::ir::random::image_at;

    #[test]
    fn squares_stay_below_the_form_and_close_to_it() {
        let (rng, mut convex) = (&mut fastrand::Rng::with_seed(3), 0);
        for _ in 0..500 {
            let (mut dag, size) = (Dag::new(), rng.u32(2..7));
            let (mut terms, one) = (Terms::new(), dag.integer(1));
            let atoms: Vec<NodeId> = (0..size)
                .map(|at| dag.variable(VarId(at)))
                .chain([one])
                .collect();
            let mut tenth = |least: i32| Rational::from(rng.i32(least..30)) / Rational::from(10);
            for _ in 0..size + 1 {
                let line = dag.sum(atoms.iter().map(|&atom| (tenth(-30), atom)));
                terms.push((tenth(-3), dag.powi(line, 2)));
            }
            let line = dag.add(atoms[1], one);
            terms.push((tenth(1) / Rational::from(50), dag.multiply(atoms[0], line)));
            let root = dag.sum(terms);
            let Some(below) = Quadratic::of(&mut dag, root).unwrap().below(&mut dag, 1) else {
                continue;
            };
            let point: Vec<f64> = (0..size).map(|_| 20.0 * rng.f64() - 10.0).collect();
            let loss = image_at(&dag, root, &point).range - image_at(&dag, below, &point).range;
            assert!(loss.hi() >= 0.0 && loss.mag() < 1e-2, "{loss:?}");
            convex += 1;
        }
        assert!((100..500).contains(&convex), "{convex}");
    }
}
