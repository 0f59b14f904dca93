//! Sparse polynomials over a field. Every operation gives `None` once the field's budget is spent.

use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::field::Field;
use super::monomial::Monomial;
use crate::interval::{Interval, Rational};

/// About how many nanoseconds it takes to find a term's place in a sum.
const TERM_WORK: usize = 15;

/// Its terms, greatest first. No coefficient is zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polynomial<N = Rational>(pub Vec<(Monomial, N)>);

impl<N: Clone + PartialEq> Polynomial<N> {
    pub const ZERO: Self = Polynomial(Vec::new());

    pub fn constant(value: N, field: &mut impl Field<Number = N>) -> Option<Self> {
        let term = (!field.is_zero(&value)?).then_some((Monomial::ONE, value));
        Some(Polynomial(term.into_iter().collect()))
    }

    pub fn monomial(monomial: Monomial, field: &mut impl Field<Number = N>) -> Option<Self> {
        Some(Polynomial(vec![(monomial, field.number(&Rational::ONE)?)]))
    }

    pub fn one(field: &mut impl Field<Number = N>) -> Option<Self> {
        Self::monomial(Monomial::ONE, field)
    }

    pub fn unknown(index: usize, field: &mut impl Field<Number = N>) -> Option<Self> {
        Self::monomial(Monomial::unknown(index), field)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn leading(&self) -> Option<Monomial> {
        self.0.first().map(|term| term.0)
    }

    pub fn degree(&self) -> usize {
        self.leading().map_or(0, Monomial::degree)
    }

    /// `self + factor * other`.
    pub fn plus(
        &self,
        factor: &N,
        other: &Self,
        field: &mut impl Field<Number = N>,
    ) -> Option<Self> {
        let mut sum = Sum::of(self.clone());
        sum.add(factor, Monomial::ONE, &other.0, field)?;
        sum.finish(field)
    }

    pub fn minus(&self, other: &Self, field: &mut impl Field<Number = N>) -> Option<Self> {
        self.plus(&field.number(&Rational::NEG_ONE)?, other, field)
    }

    pub fn scaled(&self, factor: &N, field: &mut impl Field<Number = N>) -> Option<Self> {
        Self::ZERO.plus(factor, self, field)
    }

    pub fn times(&self, other: &Self, field: &mut impl Field<Number = N>) -> Option<Self> {
        let mut product = Sum::of(Self::ZERO);
        for (shift, factor) in &other.0 {
            product.add(factor, *shift, &self.0, field)?;
        }
        product.finish(field)
    }

    pub fn raised(&self, power: usize, field: &mut impl Field<Number = N>) -> Option<Self> {
        (0..power).try_fold(Self::one(field)?, |product, _| product.times(self, field))
    }

    /// The multiple whose leading coefficient is 1. It must not be zero.
    pub fn monic(&self, field: &mut impl Field<Number = N>) -> Option<Self> {
        let ((leading, first), rest) = self.0.split_first()?;
        let inverse = field.inverse(first)?;
        let mut monic = Self::monomial(*leading, field)?;
        for (monomial, value) in rest {
            (monic.0).push((*monomial, field.add_product(None, &inverse, value)?));
        }
        Some(monic)
    }

    /// One in a single unknown, as its coefficients by rising powers.
    pub fn dense(&self, zero: N) -> Vec<N> {
        let mut dense = vec![zero; self.leading().map_or(0, |leading| leading.degree() + 1)];
        for (monomial, value) in &self.0 {
            dense[monomial.degree()] = value.clone();
        }
        dense
    }
}

impl Polynomial {
    pub fn convert<F: Field>(&self, field: &mut F) -> Option<Polynomial<F::Number>> {
        let mut terms = Vec::new();
        for (monomial, value) in &self.0 {
            let value = field.number(value)?;
            terms.extend((!field.is_zero(&value)?).then_some((*monomial, value)));
        }
        Some(Polynomial(terms))
    }

    /// Its values, given those of the unknowns.
    pub fn image(&self, ranges: &[Interval]) -> Interval {
        let term = |(monomial, value): &(Monomial, Rational)| {
            let factors = monomial.factors();
            factors.fold(Interval::from_rational(value), |product, (index, power)| {
                product * ranges[index].powi(power as u32)
            })
        };
        self.0
            .iter()
            .map(term)
            .fold(Interval::ZERO, |sum, term| sum + term)
    }
}

/// A polynomial that is being added up, and that gives its terms greatest first.
pub struct Sum<N> {
    values: FxHashMap<Monomial, N>,
    order: BinaryHeap<Monomial>,
}

impl<N: Clone + PartialEq> Sum<N> {
    pub fn of(first: Polynomial<N>) -> Self {
        Sum {
            order: first.0.iter().map(|term| term.0).collect(),
            values: first.0.into_iter().collect(),
        }
    }

    /// Adds `factor * shift * terms`.
    #[inline]
    pub fn add(
        &mut self,
        factor: &N,
        shift: Monomial,
        terms: &[(Monomial, N)],
        field: &mut impl Field<Number = N>,
    ) -> Option<()> {
        field.budget().spend(TERM_WORK * (3 + terms.len()))?;
        for (monomial, value) in terms {
            match self.values.entry(monomial.times(shift)?) {
                Entry::Occupied(mut sum) => {
                    *sum.get_mut() = field.add_product(Some(sum.get()), factor, value)?;
                }
                Entry::Vacant(place) => {
                    self.order.push(*place.key());
                    place.insert(field.add_product(None, factor, value)?);
                }
            }
        }
        Some(())
    }

    /// Takes out the greatest term, of which there may be none.
    pub fn pop(&mut self, field: &mut impl Field<Number = N>) -> Option<Option<(Monomial, N)>> {
        while let Some(monomial) = self.order.pop() {
            field.budget().spend(4 * TERM_WORK)?;
            let value = self.values.remove(&monomial)?;
            if !field.is_zero(&value)? {
                return Some(Some((monomial, value)));
            }
        }
        Some(None)
    }

    pub fn finish(mut self, field: &mut impl Field<Number = N>) -> Option<Polynomial<N>> {
        let mut terms = Vec::with_capacity(self.order.len());
        while let Some(term) = self.pop(field)? {
            terms.push(term);
        }
        Some(Polynomial(terms))
    }
}
