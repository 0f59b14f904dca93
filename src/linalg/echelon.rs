//! Gaussian elimination in exact fractions, on sparse rows.

use std::collections::BTreeMap;

use crate::interval::{Rational, exact};
use crate::runtime::poll;

/// About how many nanoseconds one term of a row takes, if its fraction is short.
const TERM_WORK: usize = 100;

/// A constant plus multiples of unknowns, none of them zero.
#[derive(Clone)]
pub struct Affine<Unknown> {
    pub constant: Rational,
    pub terms: BTreeMap<Unknown, Rational>,
}

impl<Unknown> Default for Affine<Unknown> {
    fn default() -> Self {
        Affine {
            constant: Rational::ZERO,
            terms: BTreeMap::new(),
        }
    }
}

impl<Unknown: Copy + Ord> Affine<Unknown> {
    pub fn times(&self, factor: &Rational) -> Self {
        let term = |(&unknown, weight): (&Unknown, &Rational)| {
            poll(TERM_WORK + exact::bits(weight) + exact::bits(factor));
            (unknown, weight * factor)
        };
        Affine {
            constant: &self.constant * factor,
            terms: self.terms.iter().map(term).collect(),
        }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        for (&unknown, weight) in &other.terms {
            poll(TERM_WORK + exact::bits(weight));
            *self.terms.entry(unknown).or_default() += weight;
        }
        self.terms.retain(|_, weight| !weight.is_zero());
        self.constant += &other.constant;
        self
    }
}

/// Equations, each solved for an unknown that the later ones lack.
pub struct Echelon<Unknown>(Vec<(Unknown, Affine<Unknown>)>);

impl<Unknown: Copy + Ord> Echelon<Unknown> {
    pub fn new() -> Self {
        Echelon(Vec::new())
    }

    /// A form that is equal wherever the equations hold, and lacks the unknowns that they are solved for.
    pub fn reduce(&self, row: Affine<Unknown>) -> Affine<Unknown> {
        self.0.iter().fold(row, |row, (unknown, pivot)| {
            match row.terms.get(unknown).map(|weight| pivot.times(&-weight)) {
                Some(multiple) => row.plus(&multiple),
                None => row,
            }
        })
    }

    /// Requires a row to be zero, and solves it for its greatest unknown. If the others already fix its
    /// value, gives that instead.
    pub fn insert(&mut self, row: Affine<Unknown>) -> Option<Rational> {
        let row = self.reduce(row);
        let Some((&unknown, weight)) = row.terms.last_key_value() else {
            return Some(row.constant);
        };
        self.0.push((unknown, row.times(&(Rational::ONE / weight))));
        None
    }
}
