//! The speed of HC4-revise, for the kernel benchmark.

use std::hint::black_box;
use std::time::Instant;

use super::{Reviser, Scratch};
use crate::interval::{Interval, Rational};
use crate::ir::{Dag, Relation, VarId};

const PRODUCTS: u32 = 150;
const REVISES: u32 = 20_000;

/// Nanoseconds for each addition and multiplication of a sum of products, in one forward and one
/// backward sweep. With `narrowing`, every operation is projected and every variable shrinks.
pub fn nanoseconds_per_operation(jit: bool, narrowing: bool) -> f64 {
    let mut dag = Dag::new();
    let mut product = |place: u32| {
        let factors = [2 * place, 2 * place + 1].map(|variable| dag.variable(VarId(variable)));
        (Rational::ONE, dag.product(factors))
    };
    let terms: Vec<_> = (0..PRODUCTS).map(&mut product).collect();
    // Each product lies in [1, 4], so a total just above the least leaves little of any.
    let total = Rational::from(if narrowing {
        2 * PRODUCTS + 1
    } else {
        4 * PRODUCTS
    }) / Rational::from(2);
    let (sum, total) = (dag.sum(terms), dag.constant(total));
    let constraint = dag.compare(sum, Relation::Equal, total);
    let reviser = Reviser::new(&dag, constraint, &|_| false, jit);
    reviser.shape.compile();
    let (mut sides, mut scratch) = (
        vec![Interval::ZERO; 2 * PRODUCTS as usize],
        Scratch::default(),
    );
    let started = Instant::now();
    for _ in 0..REVISES {
        sides.fill(Interval::new(1.0, 2.0));
        black_box(reviser.revise(&mut sides, &mut scratch));
    }
    started.elapsed().as_secs_f64() * 1e9 / f64::from(REVISES * 2 * PRODUCTS)
}
