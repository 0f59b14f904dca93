//! Gröbner bases by Buchberger's algorithm, with the criteria of Gebauer and Möller.

use std::collections::{BTreeMap, BTreeSet};

use super::field::Field;
use super::monomial::Monomial;
use super::polynomial::{Polynomial, Sum};

/// The pairs that gave a new member, in order. Over another field, all other pairs are likely to give
/// nothing either.
pub type Trace = Vec<[usize; 2]>;

/// The least common multiple of two members' leading monomials, and their places.
type Pairs = BTreeSet<(Monomial, [usize; 2])>;

/// Monic polynomials, each of which lies in the ideal.
#[derive(Clone)]
pub struct Basis<N> {
    members: Vec<Polynomial<N>>,
    /// The leading monomials and places of those that make up the reduced basis.
    reduced: Vec<(Monomial, usize)>,
    pub trace: Trace,
}

impl<N: Clone + PartialEq> Basis<N> {
    fn empty() -> Self {
        Basis {
            members: Vec::new(),
            reduced: Vec::new(),
            trace: Trace::new(),
        }
    }

    pub fn new(generators: &[Polynomial<N>], field: &mut impl Field<Number = N>) -> Option<Self> {
        let (mut basis, mut pairs) = (Basis::empty(), Pairs::new());
        for generator in echelon(generators, field)? {
            if basis.insert(Sum::of(generator), field)? {
                basis.update(&mut pairs, field)?;
            }
        }
        while let Some((_, pair)) = pairs.pop_first() {
            if basis.insert(basis.s_polynomial(pair, field)?, field)? {
                basis.trace.push(pair);
                basis.update(&mut pairs, field)?;
            }
        }
        Some(basis)
    }

    /// The same, but first by the pairs of a trace alone. What comes of those is small, and is then
    /// completed in full, so nothing rests on the trace.
    pub fn traced(
        generators: &[Polynomial<N>],
        trace: &Trace,
        field: &mut impl Field<Number = N>,
    ) -> Option<Self> {
        let mut basis = Basis::empty();
        for generator in echelon(generators, field)? {
            if basis.insert(Sum::of(generator), field)? {
                basis.interreduce(field)?;
            }
        }
        for &pair in trace {
            let is_known = pair.iter().all(|&member| member < basis.members.len());
            if is_known && basis.insert(basis.s_polynomial(pair, field)?, field)? {
                basis.interreduce(field)?;
            }
        }
        basis.with(generators, field)
    }

    /// The basis of this ideal with more generators.
    pub fn with(&self, more: &[Polynomial<N>], field: &mut impl Field<Number = N>) -> Option<Self> {
        let mut own = self.reduced.clone();
        own.sort_unstable();
        let own = own.iter().map(|&(_, place)| &self.members[place]);
        Basis::new(&own.chain(more).cloned().collect::<Vec<_>>(), field)
    }

    fn leading(&self, member: usize) -> Monomial {
        self.members[member].0[0].0
    }

    fn s_polynomial(&self, pair: [usize; 2], field: &mut impl Field<Number = N>) -> Option<Sum<N>> {
        let lcm = self.leading(pair[0]).lcm(self.leading(pair[1]))?;
        let (mut difference, one) = (Sum::of(Polynomial::ZERO), &self.members[0].0[0].1);
        for (sign, member) in [one.clone(), field.negate(one)?].iter().zip(pair) {
            let shift = lcm.over(self.leading(member));
            difference.add(sign, shift, &self.members[member].0[1..], field)?;
        }
        Some(difference)
    }

    /// Appends the normal form, and tells whether there is any.
    fn insert(&mut self, sum: Sum<N>, field: &mut impl Field<Number = N>) -> Option<bool> {
        let rest = self.reduce_sum(sum, field)?;
        if !rest.is_zero() {
            self.members.push(rest.monic(field)?);
        }
        Some(!rest.is_zero())
    }

    /// Pairs the newest member with the others, and drops the pairs that it makes needless.
    fn update(&mut self, pairs: &mut Pairs, field: &mut impl Field<Number = N>) -> Option<()> {
        let newest = self.members.len() - 1;
        let (leading, count) = (self.leading(newest), self.reduced.len());
        field.budget().spend(20 * pairs.len() + 3 * count * count)?;
        pairs.retain(|&(lcm, pair)| {
            let is_as_great = |member: usize| self.leading(member).lcm(leading) == Some(lcm);
            !leading.divides(lcm) || pair.into_iter().any(is_as_great)
        });
        // Among equal multiples a coprime pair comes first, and makes the others needless.
        let mut new = Vec::new();
        for &(other, member) in &self.reduced {
            let lcm = other.lcm(leading)?;
            new.push((
                lcm,
                lcm.degree() < other.degree() + leading.degree(),
                member,
            ));
        }
        new.sort_unstable();
        for (place, &(lcm, has_common_factor, member)) in new.iter().enumerate() {
            if has_common_factor && !new[..place].iter().any(|other| other.0.divides(lcm)) {
                pairs.insert((lcm, [member, newest]));
            }
        }
        self.interreduce(field)
    }

    /// Takes the newest member into the reduced basis, which keeps fractions short.
    fn interreduce(&mut self, field: &mut impl Field<Number = N>) -> Option<()> {
        let newest = self.members.len() - 1;
        let leading = self.leading(newest);
        self.reduced.retain(|&(other, _)| !leading.divides(other));
        self.reduced.push((leading, newest));
        for place in 0..self.reduced.len() - 1 {
            let member = self.reduced[place].1;
            let tail = &self.members[member].0[1..];
            field.budget().spend(tail.len())?;
            if tail.iter().any(|term| leading.divides(term.0)) {
                let tail = self.reduce(Polynomial(tail.to_vec()), field)?;
                self.members[member].0.splice(1.., tail.0);
            }
        }
        Some(())
    }

    /// The normal form: equal wherever the ideal vanishes, and made of standard monomials.
    pub fn reduce(
        &self,
        polynomial: Polynomial<N>,
        field: &mut impl Field<Number = N>,
    ) -> Option<Polynomial<N>> {
        self.reduce_sum(Sum::of(polynomial), field)
    }

    fn reduce_sum(
        &self,
        mut sum: Sum<N>,
        field: &mut impl Field<Number = N>,
    ) -> Option<Polynomial<N>> {
        let mut rest = Vec::new();
        while let Some((monomial, value)) = sum.pop(field)? {
            field.budget().spend(self.reduced.len())?;
            match self.divisor(monomial) {
                Some((leading, member)) => {
                    let (factor, tail) = (field.negate(&value)?, &self.members[member].0[1..]);
                    sum.add(&factor, monomial.over(leading), tail, field)?;
                }
                None => rest.push((monomial, value)),
            }
        }
        Some(Polynomial(rest))
    }

    #[inline]
    fn divisor(&self, monomial: Monomial) -> Option<(Monomial, usize)> {
        let mut members = self.reduced.iter().copied();
        members.find(|(leading, _)| leading.divides(monomial))
    }

    pub fn is_standard(&self, monomial: Monomial) -> bool {
        self.divisor(monomial).is_none()
    }

    /// The number of complex roots with their multiplicities, if it is at most `most`.
    pub fn count_roots(&self, unknowns: usize, most: usize) -> Option<usize> {
        Monomial::all(unknowns, most, |monomial| self.is_standard(monomial)).map(|all| all.len())
    }
}

/// Linear combinations with distinct leading monomials, least first. Equations of one shape often
/// differ by something far simpler.
fn echelon<F: Field>(
    generators: &[Polynomial<F::Number>],
    field: &mut F,
) -> Option<Vec<Polynomial<F::Number>>> {
    let mut rows: BTreeMap<Monomial, Polynomial<F::Number>> = BTreeMap::new();
    for generator in generators {
        let mut row = generator.clone();
        while let Some(pivot) = row.leading().and_then(|leading| rows.get(&leading)) {
            let factor = field.negate(&row.0.remove(0).1)?;
            row = row.plus(&factor, &Polynomial(pivot.0[1..].to_vec()), field)?;
        }
        if let Some(leading) = row.leading() {
            rows.insert(leading, row.monic(field)?);
        }
    }
    Some(rows.into_values().collect())
}
