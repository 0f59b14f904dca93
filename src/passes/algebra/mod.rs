//! Exact algebra on the part of a problem that is made of polynomials, quotients and roots, under a
//! budget of work.
//!
//! A run modulo a prime tells whether a system is worth the work, and which steps matter. Only what is
//! then computed in fractions prunes or proves. The problem keeps its equations: those that elimination
//! gives are too ill-conditioned to search.

mod certificate;
mod eliminant;
mod field;
mod groebner;
mod identity;
mod monomial;
mod polynomial;
mod reader;
mod real_root;
mod solve;
mod squares;
mod system;
#[cfg(test)]
mod tests;
mod univariate;

pub use certificate::is_refuted;
pub use field::{Budget, Fractions};
pub use identity::{Identities, expand, is_zero};
pub use reader::clear_denominators;
pub use solve::Value;
pub use squares::complete_squares;
pub use univariate::square_free;

use self::eliminant::Eliminant;
use self::field::{Constants, Field, Residues};
use self::groebner::Basis;
use self::polynomial::Polynomial;
use self::real_root::{root_bits, size_bits};
use self::system::{Coefficients, Outline, System};
use crate::interval::{Empty, Interval, Rational, exact};
use crate::ir::{Problem, VarId};

/// Systems with more complex roots than this are left alone.
const MOST_ROOTS: usize = 64;

/// How much work may be done, in about nanoseconds.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// To find out whether there are few enough roots.
    pub probe: usize,
    /// In exact arithmetic, if there are.
    pub exact: usize,
}

/// Why there is no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The system is not of this kind, or has too many roots, or takes too much exact arithmetic.
    Unsuitable,
    /// The probe did not end, so more work might give one.
    LongProbe,
}

/// The solutions of the algebraic part of a problem.
pub struct Solved {
    pub variables: Vec<VarId>,
    /// The places of the problem's conditions that hold at each.
    pub conditions: Vec<usize>,
    /// Each with a value for each of those variables.
    pub points: Vec<Vec<Value>>,
}

pub fn solve(problem: &Problem, allowance: Allowance) -> Result<Solved, Failure> {
    let mut outline = Outline::new(problem, Coefficients::Algebraic).ok_or(Failure::Unsuitable)?;
    let (system, basis, mut field) = finite_basis(&mut outline, allowance)?;
    let points = solve::solutions(problem, &outline, &system, basis, &mut field);
    Ok(Solved {
        points: points.ok_or(Failure::Unsuitable)?,
        conditions: system.conditions.iter().map(|(place, _)| *place).collect(),
        variables: outline.variables,
    })
}

fn failure(left: Budget) -> Failure {
    if left.0 == 0 {
        Failure::LongProbe
    } else {
        Failure::Unsuitable
    }
}

/// The system and its Gröbner basis, if it has few roots, and the field with the work that is left.
fn finite_basis(
    outline: &mut Outline,
    allowance: Allowance,
) -> Result<(System<Rational>, Basis<Rational>, Fractions), Failure> {
    let mut field = Fractions(Budget(allowance.probe));
    let mut system = outline.read(&mut field).ok_or_else(|| failure(field.0))?;
    let mut residues = Residues(field.0);
    let mut probe = |system: &System<Rational>| {
        let generators = system
            .generators
            .iter()
            .map(|generator| generator.convert(&mut residues));
        let generators: Option<Vec<_>> = generators.collect();
        let basis = generators.and_then(|generators| Basis::new(&generators, &mut residues));
        let basis = basis.ok_or(failure(residues.0))?;
        Ok(basis
            .count_roots(system.unknowns, MOST_ROOTS)
            .map(|_| basis.trace))
    };
    let trace = match probe(&system)? {
        Some(trace) => trace,
        None => {
            system
                .saturate(&mut field)
                .ok_or_else(|| failure(field.0))?;
            probe(&system)?.ok_or(Failure::Unsuitable)?
        }
    };
    field.0 = Budget(allowance.exact);
    let basis = Basis::traced(&system.generators, &trace, &mut field).ok_or(Failure::Unsuitable)?;
    basis
        .count_roots(system.unknowns, MOST_ROOTS)
        .ok_or(Failure::Unsuitable)?;
    Ok((system, basis, field))
}

/// Bounds the unbounded sides of the algebraic part's variables by their eliminants.
pub fn bound(problem: &Problem, sides: &mut [Interval], allowance: Allowance) -> Result<(), Empty> {
    let is_worth = |outline: &Outline, sides: &[Interval]| {
        (outline.variables.iter()).any(|variable| !sides[variable.index()].is_bounded())
    };
    let outline = Outline::new(problem, Coefficients::Algebraic);
    if let Some(mut outline) = outline.filter(|outline| is_worth(outline, sides))
        && let Ok((_, basis, mut field)) = finite_basis(&mut outline, allowance)
    {
        let size = |_: &Fractions, value: &Rational| Some(size_bits(value));
        bound_by(&outline, &basis, sides, &mut field, size)?;
    }
    let outline = Outline::new(problem, Coefficients::Any);
    let Some(mut outline) = outline.filter(|outline| is_worth(outline, sides)) else {
        return Ok(());
    };
    let mut field = Constants {
        dag: outline.dag.clone(),
        budget: Budget(allowance.probe),
    };
    let mut finite_basis = || {
        let mut system = outline.read(&mut field)?;
        let mut basis = Basis::new(&system.generators, &mut field)?;
        if basis.count_roots(system.unknowns, MOST_ROOTS).is_none() {
            system.saturate(&mut field)?;
            basis = Basis::new(&system.generators, &mut field)?;
        }
        basis
            .count_roots(system.unknowns, MOST_ROOTS)
            .map(|_| basis)
    };
    let size = |field: &Constants, &value: &_| {
        Some(size_bits(&exact::from_f64(field.dag.fixed(value)?.mag())?))
    };
    match finite_basis() {
        Some(basis) => bound_by(&outline, &basis, sides, &mut field, size),
        None => Ok(()),
    }
}

/// `size` gives the exponent of a power of two above a number's size.
fn bound_by<F: Field>(
    outline: &Outline,
    basis: &Basis<F::Number>,
    sides: &mut [Interval],
    field: &mut F,
    size: impl Fn(&F, &F::Number) -> Option<usize>,
) -> Result<(), Empty> {
    Empty::unless(basis.count_roots(0, 1) != Some(0))?;
    for (index, variable) in outline.variables.iter().enumerate() {
        let mut reach = || {
            let unknown = Polynomial::unknown(index, field)?;
            let eliminant = Eliminant::new(basis, &unknown, field)?.polynomial;
            let mut sizes = vec![0; eliminant.degree()];
            for (monomial, value) in &eliminant.0[1..] {
                sizes[monomial.degree()] = size(field, value)?;
            }
            Some((0..root_bits(&sizes).min(1024)).fold(1.0, |reach, _| 2.0 * reach))
        };
        let side = &mut sides[variable.index()];
        if let Some(reach) = (!side.is_bounded()).then(&mut reach).flatten() {
            side.narrow(Interval::new(-reach, reach))?;
        }
    }
    Ok(())
}
