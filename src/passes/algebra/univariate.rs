//! Dense polynomials in one unknown, as their coefficients by rising powers. The last is not zero.

use super::field::{Field, Fractions, Residues};
use crate::interval::Rational;

/// The quotient and the remainder.
fn divide<F: Field>(
    mut rest: Vec<F::Number>,
    divisor: &[F::Number],
    field: &mut F,
) -> Option<[Vec<F::Number>; 2]> {
    let (leading, lower) = divisor.split_last()?;
    let (inverse, mut quotient) = (field.inverse(leading)?, Vec::new());
    while let Some(shift) = rest.len().checked_sub(divisor.len()) {
        let factor = field.add_product(None, &rest.pop()?, &inverse)?;
        let negated = field.negate(&factor)?;
        for (value, below) in rest[shift..].iter_mut().zip(lower) {
            *value = field.add_product(Some(value), below, &negated)?;
        }
        quotient.push(factor);
    }
    while rest
        .last()
        .map_or(Some(false), |leading| field.is_zero(leading))?
    {
        rest.pop();
    }
    quotient.reverse();
    Some([quotient, rest])
}

fn euclid<F: Field>(mut pair: [Vec<F::Number>; 2], field: &mut F) -> Option<Vec<F::Number>> {
    loop {
        let [first, second] = pair;
        let Some(leading) = second.last() else {
            return Some(first);
        };
        // Monic remainders keep fractions short.
        let [monic, _] = divide(second.clone(), std::slice::from_ref(leading), field)?;
        let [_, rest] = divide(first, &monic, field)?;
        pair = [monic, rest];
    }
}

/// True only if there is no common factor. One would stay a factor modulo a prime that keeps the
/// degrees, where Euclid's algorithm is quick.
fn are_coprime_modulo_prime(pair: [&[Rational]; 2], field: &mut Fractions) -> bool {
    let mut residues = Residues(field.0);
    let [first, second] = pair.map(|polynomial| {
        let reduced: Option<Vec<u64>> = polynomial.iter().map(|a| residues.number(a)).collect();
        reduced.filter(|reduced| reduced.last() != Some(&0))
    });
    let divisor = first
        .zip(second)
        .and_then(|pair| euclid(pair.into(), &mut residues));
    divisor.is_some_and(|divisor| divisor.len() == 1)
}

pub fn common_divisor(pair: [&[Rational]; 2], field: &mut Fractions) -> Option<Vec<Rational>> {
    if are_coprime_modulo_prime(pair, field) {
        return Some(vec![Rational::ONE]);
    }
    euclid(pair.map(<[Rational]>::to_vec), field)
}

/// The polynomial with the same roots, all simple.
pub fn square_free(polynomial: &[Rational], field: &mut Fractions) -> Option<Vec<Rational>> {
    let slopes = polynomial.iter().zip(0_u32..).skip(1);
    let derivative: Vec<Rational> = slopes.map(|(a, power)| a * Rational::from(power)).collect();
    let repeated = common_divisor([polynomial, &derivative], field)?;
    if repeated.len() == 1 {
        return Some(polynomial.to_vec());
    }
    divide(polynomial.to_vec(), &repeated, field).map(|[quotient, _]| quotient)
}

#[cfg(test)]
mod tests {
    use super::super::field::{Budget, Fractions, Residues};
    use super::square_free;
    use crate::interval::Rational;

    #[test]
    fn the_square_free_part_has_each_root_once() {
        let (mut rng, field) = (
            fastrand::Rng::with_seed(3),
            &mut Fractions(Budget(usize::MAX)),
        );
        for _ in 0..500 {
            let (mut polynomial, mut roots) = (vec![Rational::from(rng.i32(1..9))], Vec::new());
            for _ in 0..rng.usize(1..9) {
                let root = Rational::from(rng.i32(-9..9)) / Rational::from(rng.i32(1..4));
                polynomial.insert(0, Rational::ZERO);
                for power in 1..polynomial.len() {
                    let moved = &root * &polynomial[power];
                    polynomial[power - 1] -= moved;
                }
                roots.push(root);
            }
            roots.sort();
            roots.dedup();
            let part = square_free(&polynomial, field).unwrap();
            assert_eq!(part.len(), roots.len() + 1, "{roots:?}");
            let at = |x: &Rational| part.iter().rfold(Rational::ZERO, |sum, a| sum * x + a);
            assert!(roots.iter().all(|root| at(root).is_zero()));
        }
        // (PRIME*X + 1)**2 is a constant modulo the prime, which says nothing.
        let square = [1, 2 * Residues::PRIME, Residues::PRIME.pow(2)].map(Rational::from);
        assert_eq!(square_free(&square, field).unwrap().len(), 2);
    }
}
