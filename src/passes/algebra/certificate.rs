//! Certificates that inequalities contradict each other: one side is a sum of squares, each weighted by
//! a product of the others, modulo the equations. A numerical guess is rounded, and checked exactly.

use std::collections::BTreeMap;

use super::field::{Budget, Fractions};
use super::groebner::Basis;
use super::identity::{Identities, expand};
use super::monomial::Monomial;
use super::polynomial::Polynomial;
use super::reader::Reader;
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Constraint, NodeId, Problem, Relation};
use crate::linalg::{Affine, Echelon, Pencil};

/// The most polynomials to be squared under one weight, and the most entries of all their matrices.
const MOST_SQUARED: usize = 36;
const MOST_ENTRIES: usize = 700;
const MOST_WEIGHTS: usize = 40;
/// Zeros are sought among the points with these coordinates, as fractions.
const COORDINATES: [(i32, i32); 7] = [(0, 1), (1, 1), (-1, 1), (2, 1), (1, 2), (1, 3), (3, 1)];
const MOST_POINTS: usize = 5000;

/// Whether identities and sums of squares show that the problem's last constraint is false wherever
/// the others hold.
pub fn is_refuted(problem: &Problem, budget: Budget) -> bool {
    refute(problem, &mut Fractions(budget)).is_some()
}

/// What is known at a solution, in terms of atoms.
struct Facts {
    basis: Basis<Rational>,
    /// Polynomials that are zero.
    equations: Vec<Polynomial>,
    /// Polynomials that are not negative: first the signs of atoms, then constraints, then bounds.
    signs: [Vec<Polynomial>; 3],
    atoms: usize,
}

fn refute(problem: &Problem, field: &mut Fractions) -> Option<()> {
    let (mut dag, start) = (problem.dag.clone(), problem.start());
    let (&goal, others) = problem.constraints.split_last()?;
    let conditions: Vec<Constraint> = [&[goal], others, &problem.exact_bounds].concat();
    let roots: Vec<NodeId> = conditions.iter().map(|c| c.expression).collect();
    let roots = expand(&mut dag, &roots, Identities::All, |variable| {
        start[variable.index()]
    });
    let mut reader = Reader::new();
    let fractions: Option<Vec<_>> = roots
        .iter()
        .map(|&root| reader.read(&dag, root, field))
        .collect();
    let atoms: Vec<NodeId> = reader
        .atoms
        .iter()
        .map(|atom| atom.node(&mut dag))
        .collect();
    let images = dag.images(atoms.iter().copied(), |variable| start[variable.index()]);
    let ranges: Vec<Interval> = atoms.iter().map(|atom| images[atom].range).collect();

    let (mut equations, mut signs) = (reader.relations, [const { Vec::new() }; 3]);
    let mut sides = Vec::new();
    for (place, (condition, [above, below])) in conditions.iter().zip(fractions?).enumerate() {
        // A polynomial with the sign of the quotient.
        let signed = match below.image(&ranges) {
            range if range.lo() >= 0.0 || condition.relation == Relation::Unequal => above.clone(),
            range if range.hi() <= 0.0 => Polynomial::ZERO.minus(&above, field)?,
            _ => above.times(&below, field)?,
        };
        match condition.relation {
            _ if place == 0 => sides.push(signed),
            Relation::Equal => equations.push(above),
            Relation::Unequal => {}
            Relation::AtMost | Relation::Below => {
                signs[1].push(Polynomial::ZERO.minus(&signed, field)?)
            }
        }
    }
    for (index, range) in ranges.iter().enumerate() {
        let (unknown, one) = (Polynomial::unknown(index, field)?, Polynomial::one(field)?);
        for (end, sign) in [(range.lo(), Rational::ONE), (range.hi(), Rational::NEG_ONE)] {
            let is_signed = if sign.is_one() {
                end >= 0.0
            } else {
                end <= 0.0
            };
            signs[0].extend(is_signed.then(|| unknown.scaled(&sign, field)).flatten());
            if let Some(end) = exact::from_f64(end).filter(|end| !end.is_zero()) {
                signs[2].push(unknown.plus(&-end, &one, field)?.scaled(&sign, field)?);
            }
        }
    }
    let basis = Basis::new(&equations, field)?;
    let mut target = sides.pop()?;
    let is_zero = basis.reduce(target.clone(), field)?.is_zero();
    match goal.relation {
        Relation::Unequal => return is_zero.then_some(()),
        Relation::Below if is_zero => return Some(()),
        Relation::Below => {}
        // A strict claim is shown with a little to spare.
        Relation::AtMost => {
            target = target.plus(
                &-exact::from_f64(1.0 / 1024.0)?,
                &Polynomial::one(field)?,
                field,
            )?
        }
        Relation::Equal => return None,
    }
    let facts = Facts {
        basis,
        equations,
        signs,
        atoms: atoms.len(),
    };
    let degree = target.degree();
    for degree in [degree, degree + 1, degree + 2] {
        for kinds in (0..=facts.signs.len())
            .filter(|&kinds| kinds == 0 || !facts.signs[kinds - 1].is_empty())
        {
            if facts
                .represent(&target, &facts.signs[..kinds].concat(), degree, field)
                .is_some()
            {
                return Some(());
            }
        }
    }
    None
}

/// The unknown of the linear system for one entry of one weight's matrix.
type Entry = (usize, usize, usize);

impl Facts {
    /// Finds that the target is a sum of squares times products of `factors`, each of at most this degree.
    fn represent(
        &self,
        target: &Polynomial,
        factors: &[Polynomial],
        degree: usize,
        field: &mut Fractions,
    ) -> Option<()> {
        let mut weights = vec![Polynomial::one(field)?];
        for factor in factors {
            for place in 0..weights.len() {
                if weights[place].degree() + factor.degree() <= degree
                    && weights.len() < MOST_WEIGHTS
                {
                    weights.push(weights[place].times(factor, field)?);
                }
            }
        }
        let zeros = self.zeros(target, factors, field)?;
        let mut blocks = Vec::new();
        for weight in &weights {
            let half = (degree - weight.degree()) / 2;
            let fits =
                |monomial: Monomial| monomial.degree() <= half && self.basis.is_standard(monomial);
            let monomials = Monomial::all(self.atoms, 4 * MOST_SQUARED, fits)?;
            let zeros = zeros.iter().filter(|point| !value(weight, point).is_zero());
            blocks.push(vanishing_at(&monomials, zeros, field)?);
        }
        // Dropping what cannot be squared may show more that cannot.
        loop {
            let entries: usize = blocks
                .iter()
                .map(|block| block.len() * (block.len() + 1) / 2)
                .sum();
            (entries <= 8 * MOST_ENTRIES).then_some(())?;
            let rows = self.rows(target, &weights, &blocks, field)?;
            let mut idle: Vec<Entry> = Vec::new();
            for row in rows.iter().filter(|row| row.constant.is_zero()) {
                let sign = row.terms.values().next().map(Rational::sign);
                if row
                    .terms
                    .iter()
                    .all(|(entry, weight)| entry.1 == entry.2 && Some(weight.sign()) == sign)
                {
                    idle.extend(row.terms.keys());
                }
            }
            if idle.is_empty() {
                (entries <= MOST_ENTRIES && blocks.iter().all(|block| block.len() <= MOST_SQUARED))
                    .then_some(())?;
                return semidefinite_solution(rows, &blocks, &mut field.0);
            }
            idle.sort_unstable();
            idle.dedup();
            idle.into_iter()
                .rev()
                .for_each(|(block, place, _)| drop(blocks[block].remove(place)));
        }
    }

    /// For each monomial, that its coefficients in the weighted squares and in the target are equal.
    fn rows(
        &self,
        target: &Polynomial,
        weights: &[Polynomial],
        blocks: &[Vec<Polynomial>],
        field: &mut Fractions,
    ) -> Option<Vec<Affine<Entry>>> {
        let mut rows: BTreeMap<Monomial, Affine<Entry>> = BTreeMap::new();
        for (monomial, value) in self.basis.reduce(target.clone(), field)?.0 {
            rows.entry(monomial).or_default().constant = -value;
        }
        for (place, (weight, block)) in weights.iter().zip(blocks).enumerate() {
            for (i, first) in block.iter().enumerate() {
                let weighted = first.times(weight, field)?;
                for (j, second) in block[..=i].iter().enumerate() {
                    let times = Rational::from(if i == j { 1 } else { 2 });
                    for (monomial, value) in
                        self.basis.reduce(weighted.times(second, field)?, field)?.0
                    {
                        rows.entry(monomial)
                            .or_default()
                            .terms
                            .insert((place, i, j), value * &times);
                    }
                }
            }
        }
        Some(rows.into_values().collect())
    }

    /// Simple points where all is met and the target is zero. Every square must vanish there, and
    /// knowing so leaves the matrices room to be rounded.
    fn zeros(
        &self,
        target: &Polynomial,
        factors: &[Polynomial],
        field: &mut Fractions,
    ) -> Option<Vec<Vec<Rational>>> {
        let fits = |choices: &usize| {
            choices
                .checked_pow(self.atoms as u32)
                .is_some_and(|count| count <= MOST_POINTS)
        };
        let choices = (1..=COORDINATES.len()).rfind(fits)?;
        let mut zeros = Vec::new();
        for number in 0..choices.pow(self.atoms as u32) {
            field.0.spend(100 * target.0.len() * self.atoms)?;
            let coordinate = |index| {
                let (above, below) = COORDINATES[number / choices.pow(index) % choices];
                Rational::from(above) / Rational::from(below)
            };
            let point: Vec<Rational> = (0..self.atoms as u32).map(coordinate).collect();
            let is_zero = |polynomial: &Polynomial| value(polynomial, &point).is_zero();
            if is_zero(target)
                && self.equations.iter().all(is_zero)
                && factors
                    .iter()
                    .all(|factor| value(factor, &point) >= Rational::ZERO)
            {
                zeros.push(point);
            }
        }
        Some(zeros)
    }
}

fn value(polynomial: &Polynomial, point: &[Rational]) -> Rational {
    let term = |(monomial, coefficient): &(Monomial, Rational)| {
        (monomial.factors()).fold(coefficient.clone(), |product, (index, power)| {
            product * point[index].pow(power as isize)
        })
    };
    polynomial
        .0
        .iter()
        .map(term)
        .fold(Rational::ZERO, |sum, term| sum + term)
}

/// A basis of the combinations of some monomials that are zero at all the points.
fn vanishing_at<'a>(
    monomials: &[Monomial],
    points: impl Iterator<Item = &'a Vec<Rational>>,
    field: &mut Fractions,
) -> Option<Vec<Polynomial>> {
    let basis = monomials
        .iter()
        .map(|&monomial| Polynomial::monomial(monomial, field));
    let mut basis: Vec<Polynomial> = basis.collect::<Option<_>>()?;
    for point in points {
        field.0.spend(300 * basis.len() * point.len())?;
        let mut values: Vec<Rational> = basis.iter().map(|member| value(member, point)).collect();
        if let Some(place) = values.iter().position(|value| !value.is_zero()) {
            let (pivot, size) = (basis.remove(place), values.remove(place));
            for (member, value) in basis.iter_mut().zip(values) {
                *member = member.plus(&(-value / &size), &pivot, field)?;
            }
        }
    }
    Some(basis)
}

/// Finds that the rows are zero for some positive semidefinite matrices.
fn semidefinite_solution(
    rows: Vec<Affine<Entry>>,
    blocks: &[Vec<Polynomial>],
    budget: &mut Budget,
) -> Option<()> {
    let (mut echelon, count) = (Echelon::new(), rows.len());
    for row in rows {
        budget.spend(2000 * count)?;
        echelon
            .insert(row)
            .is_none_or(|rest| rest.is_zero())
            .then_some(())?;
    }
    let entry = |entry: Entry| {
        let terms = BTreeMap::from([(entry, Rational::ONE)]);
        echelon.reduce(Affine {
            constant: Rational::ZERO,
            terms,
        })
    };
    let matrix = |(place, block): (usize, &Vec<Polynomial>)| {
        (0..block.len())
            .map(|i| (0..=i).map(|j| entry((place, i, j))).collect())
            .collect()
    };
    let pencil = Pencil::new(blocks.iter().enumerate().map(matrix).collect());
    pencil
        .has_semidefinite_member(|work| budget.spend(work).is_some())
        .then_some(())
}
