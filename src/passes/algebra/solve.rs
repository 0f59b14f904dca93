//! All real solutions of a system with finitely many complex ones. Each unknown is written as a
//! polynomial in one linear form, whose values are the roots of its eliminant.

use super::eliminant::Eliminant;
use super::field::{Field, Fractions};
use super::groebner::Basis;
use super::monomial::Monomial;
use super::polynomial::Polynomial;
use super::real_root::{RealRoot, isolate};
use super::system::{Outline, System};
use super::univariate::square_free;
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Kind, Problem, Variable};

/// So many linear forms are tried for one that tells all roots apart.
const MOST_FORMS: usize = 6;
/// A value is enclosed to so many bits after the point, and to more if it is small.
const VALUE_BITS: usize = 192;
/// It is tried as a fraction whose denominator has up to so many.
const FRACTION_BITS: usize = 80;

/// The value of one variable at one root.
#[derive(Clone, Debug)]
pub enum Value {
    Exact(Rational),
    /// As narrow as doubles allow.
    Enclosed(Interval),
}

impl Value {
    pub fn side(&self) -> Interval {
        match self {
            Value::Exact(value) => Interval::from_rational(value),
            Value::Enclosed(side) => *side,
        }
    }
}

/// Polynomials at the roots of an ideal, as dense ones in a form that tells those apart.
struct Shape {
    basis: Basis<Rational>,
    eliminant: Eliminant<Rational>,
}

impl Shape {
    fn new(mut basis: Basis<Rational>, unknowns: usize, field: &mut Fractions) -> Option<Shape> {
        let roots = |basis: &Basis<Rational>| basis.count_roots(unknowns, usize::MAX);
        for attempt in 0..MOST_FORMS {
            // The last unknown alone is cheapest, and it often does.
            let weight =
                |index: usize| (attempt * (unknowns - 1 - index)).pow(1 + attempt as u32 / 2);
            let term = |index: usize| match index + 1 == unknowns {
                true => (Monomial::unknown(index), Rational::ONE),
                false => (
                    Monomial::unknown(index),
                    Rational::from(weight(index)) + Rational::from(attempt),
                ),
            };
            let form = Polynomial(
                (0..unknowns)
                    .map(term)
                    .filter(|term| !term.1.is_zero())
                    .collect(),
            );
            let eliminant = Eliminant::new(&basis, &form, field)?;
            if Some(eliminant.polynomial.degree()) == roots(&basis) {
                return Some(Shape { basis, eliminant });
            }
            if attempt == 1 {
                basis = radical(&basis, unknowns, field)?;
            }
        }
        None
    }

    fn express(&self, polynomial: &Polynomial, field: &mut Fractions) -> Option<Vec<Rational>> {
        let normal = self.basis.reduce(polynomial.clone(), field)?;
        Some(self.eliminant.express(normal, field)?.dense(Rational::ZERO))
    }
}

/// The ideal with the same roots, all simple: by Seidenberg's lemma, it adds the square-free part of each
/// unknown's eliminant.
fn radical(
    basis: &Basis<Rational>,
    unknowns: usize,
    field: &mut Fractions,
) -> Option<Basis<Rational>> {
    let mut basis = basis.clone();
    for index in 0..unknowns {
        let unknown = Polynomial::unknown(index, field)?;
        let eliminant = Eliminant::new(&basis, &unknown, field)?
            .polynomial
            .dense(Rational::ZERO);
        let simple = square_free(&eliminant, field)?;
        if simple.len() < eliminant.len() {
            let one = Polynomial::one(field)?;
            let horner =
                |sum: Polynomial, value| sum.times(&unknown, field)?.plus(value, &one, field);
            let generator = simple.iter().rev().try_fold(Polynomial::ZERO, horner)?;
            basis = basis.with(&[generator], field)?;
        }
    }
    Some(basis)
}

/// A polynomial in the form, and the test that its sign must pass at a solution.
type Test<'a> = (Vec<Vec<Rational>>, Box<dyn Fn(&Rational) -> bool + 'a>);

/// The values of the outline's variables at each point that meets their domains and the conditions that
/// the system has read. The basis must be one of its generators, and have finitely many roots.
pub fn solutions(
    problem: &Problem,
    outline: &Outline,
    system: &System<Rational>,
    basis: Basis<Rational>,
    field: &mut Fractions,
) -> Option<Vec<Vec<Value>>> {
    let shape = Shape::new(basis, system.unknowns, field)?;
    let eliminant = square_free(&shape.eliminant.polynomial.dense(Rational::ZERO), field)?;
    let roots = isolate(&eliminant, &mut field.0)?;
    if roots.is_empty() {
        return Some(Vec::new());
    }
    let mut unknowns = Vec::new();
    for index in 0..system.reader.atoms.len() {
        unknowns.push(shape.express(&Polynomial::unknown(index, field)?, field)?);
    }
    let mut tests: Vec<Test> = Vec::new();
    for &index in &system.reader.nonnegative {
        tests.push((
            vec![unknowns[index].clone()],
            Box::new(|sign| *sign >= Rational::ZERO),
        ));
    }
    for divisor in &system.reader.divisors {
        tests.push((
            vec![shape.express(divisor, field)?],
            Box::new(|sign| !sign.is_zero()),
        ));
    }
    for (place, [above, below]) in &system.conditions {
        let relation = outline.conditions[*place].relation;
        let factors = vec![shape.express(above, field)?, shape.express(below, field)?];
        tests.push((factors, Box::new(move |sign| relation.holds(sign))));
    }

    let mut solutions = Vec::new();
    'roots: for mut root in roots {
        for (factors, passes) in &tests {
            let mut signs = factors.iter().map(|factor| root.sign(factor, field));
            if !passes(
                &signs
                    .try_fold(1, |product, sign| Some(product * sign?))?
                    .into(),
            ) {
                continue 'roots;
            }
        }
        let mut values = Vec::new();
        for (variable, polynomial) in outline.variables.iter().zip(&unknowns) {
            match value(
                &mut root,
                polynomial,
                &problem.variables[variable.index()],
                field,
            )? {
                Some(value) => values.push(value),
                None => continue 'roots,
            }
        }
        solutions.push(values);
    }
    Some(solutions)
}

/// A variable's value at a root, if it is of its kind and in its domain.
fn value(
    root: &mut RealRoot,
    polynomial: &[Rational],
    variable: &Variable,
    field: &mut Fractions,
) -> Option<Option<Value>> {
    let sign_beside = |root: &mut RealRoot, number: &Rational, field: &mut Fractions| {
        let mut difference = polynomial.to_vec();
        difference.resize(difference.len().max(1), Rational::ZERO);
        difference[0] = field.add_product(Some(&difference[0]), number, &Rational::NEG_ONE)?;
        difference.pop_if(|leading| leading.is_zero());
        root.sign(&difference, field)
    };
    for (end, outside) in [(variable.domain.lo(), -1), (variable.domain.hi(), 1)] {
        if let Some(end) = exact::from_f64(end)
            && sign_beside(root, &end, field)? == outside
        {
            return Some(None);
        }
    }
    let mut bits = VALUE_BITS;
    let value = loop {
        let [low, high] = root.enclose(polynomial, bits, &mut field.0)?;
        let side = Interval::from_rational(&low).hull(Interval::from_rational(&high));
        let simplest = Rational::simplest_in(low.clone(), high.clone());
        let is_simple = dashu_base::BitTest::bit_len(simplest.denominator()) <= FRACTION_BITS;
        if low == high || is_simple && sign_beside(root, &simplest, field)? == 0 {
            break Value::Exact(simplest);
        }
        // An enclosure with no simple fraction in it holds no whole number, and not zero.
        if !is_simple && side.width() <= 4.0 * f64::EPSILON * side.mig().max(f64::MIN_POSITIVE)
            || !side.is_bounded()
        {
            break Value::Enclosed(side.meet(variable.domain));
        }
        bits *= 2;
    };
    let is_whole = matches!(&value, Value::Exact(value) if value.is_int());
    Some((variable.kind == Kind::Real || is_whole).then_some(value))
}
