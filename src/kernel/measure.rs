//! The speed of HC4-revise, for the kernel benchmark.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::{Level, dispatch};

use super::{Reviser, Scratch, Sheaf, WideReviser};
use crate::interval::{Interval, Rational};
use crate::ir::{Dag, Relation, VarId};
use crate::linalg::lanes::WIDTH;

const PRODUCTS: u32 = 150;
const REVISES: u32 = 20_000;

fn sum_of_products(jit: bool, narrowing: bool) -> Reviser {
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
    Reviser::new(&dag, constraint, &|_| false, jit)
}

/// Nanoseconds for each addition and multiplication of a sum of products, in one forward and one
/// backward sweep. With `narrowing`, every operation is projected and every variable shrinks.
pub fn nanoseconds_per_operation(jit: bool, narrowing: bool) -> f64 {
    let reviser = sum_of_products(jit, narrowing);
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

/// The same for each of eight boxes that are revised side by side.
pub fn nanoseconds_per_operation_side_by_side(narrowing: bool) -> f64 {
    let (sides, mut sheaf) = (
        vec![Interval::new(1.0, 2.0); 2 * PRODUCTS as usize],
        Sheaf::default(),
    );
    let Some(reviser) = WideReviser::new(&sum_of_products(false, narrowing), sides.len()) else {
        return f64::NAN;
    };
    let started = Instant::now();
    for _ in 0..REVISES {
        sheaf.reset(&sides, reviser.room());
        dispatch!(Level::new(), simd => sheaf.revise(simd, &reviser));
        black_box(&mut sheaf);
    }
    started.elapsed().as_secs_f64() * 1e9 / f64::from(REVISES * 2 * PRODUCTS * WIDTH as u32)
}
