//! Elimination by linear algebra on normal forms, for an ideal with finitely many roots.

use super::field::Field;
use super::groebner::Basis;
use super::monomial::Monomial;
use super::polynomial::Polynomial;

/// A normal form, and a polynomial in the form that is equal to it at the roots.
type Row<N> = [Polynomial<N>; 2];

/// The least polynomial in some form that vanishes at all the roots.
pub struct Eliminant<N> {
    /// It is monic, and its one unknown stands for the form.
    pub polynomial: Polynomial<N>,
    /// In echelon form: each is monic, and the leading monomials fall.
    rows: Vec<Row<N>>,
}

impl<N: Clone + PartialEq> Eliminant<N> {
    pub fn new(
        basis: &Basis<N>,
        form: &Polynomial<N>,
        field: &mut impl Field<Number = N>,
    ) -> Option<Self> {
        let mut eliminant = Eliminant {
            polynomial: Polynomial::ZERO,
            rows: Vec::new(),
        };
        let (mut normal, mut power) =
            (basis.reduce(Polynomial::one(field)?, field)?, Monomial::ONE);
        loop {
            let row = [normal.clone(), Polynomial::monomial(power, field)?];
            let [rest, powers] = eliminant.eliminate(row, field)?;
            let Some((leading, value)) = rest.0.first() else {
                eliminant.polynomial = powers;
                return Some(eliminant);
            };
            let powers = powers.scaled(&field.inverse(value)?, field)?;
            let place = (eliminant.rows).partition_point(|row| row[0].leading() > Some(*leading));
            eliminant.rows.insert(place, [rest.monic(field)?, powers]);
            normal = basis.reduce(normal.times(form, field)?, field)?;
            power = power.times(Monomial::unknown(0))?;
        }
    }

    /// Takes multiples of the rows off one, for as long as they cancel its leading monomial.
    fn eliminate(&self, mut row: Row<N>, field: &mut impl Field<Number = N>) -> Option<Row<N>> {
        for [normal, powers] in &self.rows {
            if row[0].leading() == normal.leading() {
                let factor = field.negate(&row[0].0.remove(0).1)?;
                let tail = Polynomial(normal.0[1..].to_vec());
                row = [
                    row[0].plus(&factor, &tail, field)?,
                    row[1].plus(&factor, powers, field)?,
                ];
            }
        }
        Some(row)
    }

    /// A normal form as a polynomial in the form, if it is one.
    pub fn express(
        &self,
        normal: Polynomial<N>,
        field: &mut impl Field<Number = N>,
    ) -> Option<Polynomial<N>> {
        let [rest, powers] = self.eliminate([normal, Polynomial::ZERO], field)?;
        rest.is_zero()
            .then(|| Polynomial::ZERO.minus(&powers, field))?
    }
}
