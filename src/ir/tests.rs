use fastrand::Rng;

use super::random::{self, Operators};
use super::{Constraint, Dag, Relation, VarId};
use crate::interval::{Function, Interval, Rational};

fn show(dag: &Dag, id: super::NodeId) -> String {
    dag.show(id, &|variable| ["X", "Y"][variable.index()].into())
}

#[test]
fn equal_expressions_are_one_node() {
    let mut dag = Dag::new();
    let (x, y) = (dag.variable(VarId(0)), dag.variable(VarId(1)));
    let (two, xy) = (dag.integer(2), dag.multiply(x, y));
    let left = dag.product([xy, two, x]);
    let square = dag.powi(x, 2);
    let half = dag.multiply(y, square);
    assert_eq!(left, dag.add(half, half));
    assert_eq!(show(&dag, left), "2*X**2*Y");
}

#[test]
fn decimals_fold_exactly() {
    let mut dag = Dag::new();
    let tenth = dag.constant(Rational::ONE / Rational::from(10));
    let sum = dag.sum([(Rational::from(3), tenth), (Rational::from(7), tenth)]);
    assert_eq!(dag.as_constant(sum), Some(&Rational::ONE));
}

#[test]
fn folding_keeps_domains() {
    let mut dag = Dag::new();
    let (x, zero) = (dag.variable(VarId(0)), dag.integer(0));
    let log = dag.apply(Function::Log, x);
    let partial = [
        dag.divide(x, x),
        dag.divide(zero, x),
        dag.subtract(log, log),
        dag.multiply(zero, log),
        dag.powi(log, 0),
    ];
    for root in partial {
        let expression = dag.substitute(&[root], |_, id| (id == x).then_some(zero))[0];
        assert!(
            dag.image(expression).range.is_empty(),
            "{}",
            show(&dag, root)
        );
        assert_eq!(
            dag.decide(Constraint {
                expression,
                relation: Relation::Unequal
            }),
            Some(false)
        );
    }
    assert_eq!(dag.subtract(x, x), zero);
}

#[test]
fn unknown_numbers_do_not_cancel() {
    let mut dag = Dag::new();
    let range = Interval::new(1.0, 2.0);
    let (a, b) = (dag.enclosure(range), dag.enclosure(range));
    let difference = dag.subtract(a, b);
    assert_eq!(dag.fixed(difference), Some(Interval::new(-1.0, 1.0)));
}

#[test]
fn derivatives_hold_the_difference_quotient() {
    let mut rng = Rng::with_seed(1);
    let mut checked = 0;
    for _ in 0..3000 {
        let mut dag = Dag::new();
        let root = random::expression(&mut dag, &mut rng, 2, 3, Operators::All);
        let Some(derivative) = dag.derivative(root, VarId(0)) else {
            assert!(show(&dag, root).contains("gamma"));
            continue;
        };
        let (x, y, step) = (rng.f64() * 4.0 - 2.0, rng.f64() * 4.0 - 2.0, 1e-4);
        let sides = [Interval::new(x, x + step), Interval::point(y)];
        let images = dag.images([root, derivative], |variable| sides[variable.index()]);
        if images[&root].continuous && images[&derivative].continuous {
            let rise = random::image_at(&dag, root, &[x + step, y]).range
                - random::image_at(&dag, root, &[x, y]).range;
            let quotient = rise / (Interval::point(x + step) - Interval::point(x));
            assert!(
                !quotient.meet(images[&derivative].range).is_empty(),
                "{}",
                show(&dag, root)
            );
            checked += 1;
        }
    }
    assert!(checked > 1000);
}

#[test]
fn a_leading_minus_does_not_print_as_part_of_a_base() {
    let mut dag = Dag::new();
    let (x, y) = (dag.variable(VarId(0)), dag.variable(VarId(1)));
    let sum = dag.add(x, y);
    let square = dag.powi(sum, 2);
    let negated = dag.negate(square);
    assert_eq!(show(&dag, negated), "-((X + Y)**2)");
}
