//! Positive semidefinite matrices of fractions: a test, and a search among those of an affine family.

use std::collections::BTreeMap;

use super::Affine;
use super::cholesky::{Cholesky, dot};
use crate::interval::{Rational, exact};
use crate::runtime::poll;

/// The barrier's weight falls by this factor at each stage, for so many stages of so many steps.
const TIGHTENING: f64 = 0.1;
const STAGES: usize = 9;
const STEPS: usize = 12;
/// Holds back parameters that could grow without end.
const PULL_TO_ZERO: f64 = 1e-3;
/// The distances, relative to the greatest constant, within which the simplest fractions are tried.
const ROUNDINGS: [f64; 5] = [0.05, 0.005, 1e-4, 1e-6, 1e-9];

/// A weight, and the coefficients of the linear form that is squared.
pub type Square = (Rational, Vec<Rational>);

/// Takes squares off a symmetric matrix until its first `count` rows are zero, if that can be done.
pub fn exact_squares(matrix: &mut [Vec<Rational>], count: usize) -> Option<Vec<Square>> {
    let mut squares = Vec::new();
    for step in 0..count {
        let (pivot, row) = (matrix[step][step].clone(), matrix[step].clone());
        if pivot <= Rational::ZERO {
            row.iter().all(Rational::is_zero).then_some(())?;
            continue;
        }
        let form: Vec<Rational> = row.iter().map(|entry| entry / &pivot).collect();
        for (line, factor) in matrix
            .iter_mut()
            .zip(&form)
            .filter(|(_, factor)| !factor.is_zero())
        {
            poll(row.len() * (100 + exact::bits(factor)));
            line.iter_mut()
                .zip(&row)
                .for_each(|(entry, above)| *entry -= factor * above);
        }
        squares.push((pivot, form));
    }
    Some(squares)
}

/// A block-diagonal symmetric matrix whose entries are affine in some parameters.
pub struct Pencil<Parameter> {
    /// The lower triangle of each block, row by row.
    blocks: Vec<Vec<Vec<Affine<Parameter>>>>,
    parameters: BTreeMap<Parameter, usize>,
    scale: f64,
}

/// One block in floats: its constant matrix, and the matrices of the parameters that it has.
struct Block {
    size: usize,
    constant: Vec<f64>,
    slopes: BTreeMap<usize, Vec<f64>>,
}

impl<Parameter: Copy + Ord> Pencil<Parameter> {
    pub fn new(blocks: Vec<Vec<Vec<Affine<Parameter>>>>) -> Self {
        let (mut parameters, mut scale) = (BTreeMap::new(), f64::MIN_POSITIVE);
        for entry in blocks.iter().flatten().flatten() {
            scale = scale.max(exact::to_f64(&entry.constant).abs());
            for &parameter in entry.terms.keys() {
                let count = parameters.len();
                parameters.entry(parameter).or_insert(count);
            }
        }
        Pencil {
            blocks,
            parameters,
            scale,
        }
    }

    /// True only if some member is positive semidefinite. It minimises the multiple of the identity that
    /// has to be added, by a barrier method, for as long as `may_spend` grants nanoseconds.
    pub fn has_semidefinite_member(&self, mut may_spend: impl FnMut(usize) -> bool) -> bool {
        let (blocks, count) = (self.in_floats(), self.parameters.len());
        let mut point = vec![0.0; count];
        // The last parameter is that multiple, and starts above every eigenvalue.
        point.push(1.0 + blocks.iter().map(|block| block.size).max().unwrap_or(0) as f64);
        let cost = |block: &Block| {
            block.slopes.len() * block.size.pow(2) * (block.slopes.len() / 2 + block.size)
        };
        let cost = blocks.iter().map(cost).sum::<usize>() + count.pow(3) / 6;
        let mut weight = 1.0;
        for _ in 0..STAGES {
            let entries: usize = blocks.iter().map(|block| block.size.pow(3)).sum();
            if !may_spend(500 * entries) {
                return false;
            }
            let is_near = point[count] < 0.01;
            if (is_near || weight == 1.0)
                && ROUNDINGS
                    .iter()
                    .any(|&reach| self.is_semidefinite_near(&point, reach))
            {
                return true;
            }
            for _ in 0..STEPS {
                match may_spend(cost)
                    .then(|| newton_step(&blocks, &mut point, weight))
                    .flatten()
                {
                    Some(decrement) if decrement < 0.01 => break,
                    Some(_) => {}
                    None => {
                        return ROUNDINGS
                            .iter()
                            .any(|&reach| self.is_semidefinite_near(&point, reach));
                    }
                }
            }
            // The multiple is within this of its least value.
            if point[count]
                > 4.0 * weight * blocks.iter().map(|block| block.size + 1).sum::<usize>() as f64
            {
                return false;
            }
            weight *= TIGHTENING;
        }
        false
    }

    fn in_floats(&self) -> Vec<Block> {
        let block = |rows: &Vec<Vec<Affine<Parameter>>>| {
            let size = rows.len();
            let zeros = || vec![0.0; size * size];
            let mut block = Block {
                size,
                constant: zeros(),
                slopes: BTreeMap::new(),
            };
            for (i, row) in rows.iter().enumerate() {
                block
                    .slopes
                    .entry(self.parameters.len())
                    .or_insert_with(zeros)[i * size + i] = 1.0;
                for (j, entry) in row.iter().enumerate() {
                    let set = |matrix: &mut [f64], value| {
                        (matrix[i * size + j], matrix[j * size + i]) = (value, value)
                    };
                    set(
                        &mut block.constant,
                        exact::to_f64(&entry.constant) / self.scale,
                    );
                    for (parameter, slope) in &entry.terms {
                        set(
                            block
                                .slopes
                                .entry(self.parameters[parameter])
                                .or_insert_with(zeros),
                            exact::to_f64(slope),
                        );
                    }
                }
            }
            block
        };
        self.blocks
            .iter()
            .filter(|rows| !rows.is_empty())
            .map(block)
            .collect()
    }

    fn is_semidefinite_near(&self, point: &[f64], reach: f64) -> bool {
        let simplest = |x: &f64| {
            let [low, high] = [x - reach, x + reach].map(|end| exact::from_f64(end * self.scale));
            Some(Rational::simplest_in(low?, high?))
        };
        let Some(values) = point.iter().map(simplest).collect::<Option<Vec<_>>>() else {
            return false;
        };
        self.blocks.iter().all(|rows| {
            let entry = |i: usize, j: usize| {
                let Affine { constant, terms } = &rows[i.max(j)][i.min(j)];
                (terms.iter()).fold(constant.clone(), |sum, (parameter, slope)| {
                    sum + slope * &values[self.parameters[parameter]]
                })
            };
            let size = rows.len();
            let mut matrix: Vec<Vec<Rational>> = (0..size)
                .map(|i| (0..size).map(|j| entry(i, j)).collect())
                .collect();
            exact_squares(&mut matrix, size).is_some()
        })
    }
}

/// A damped step on `last parameter / weight - log det`, which stays inside. Gives Newton's decrement.
fn newton_step(blocks: &[Block], point: &mut [f64], weight: f64) -> Option<f64> {
    let (count, mut factor) = (point.len(), Cholesky::default());
    let mut gradient: Vec<f64> = point.iter().map(|x| PULL_TO_ZERO * x).collect();
    let mut hessian = vec![0.0; count * count];
    gradient[count - 1] += 1.0 / weight;
    for &Block {
        size,
        ref constant,
        ref slopes,
    } in blocks
    {
        let mut matrix = constant.clone();
        for (&parameter, slope) in slopes {
            matrix
                .iter_mut()
                .zip(slope)
                .for_each(|(entry, slope)| *entry += slope * point[parameter]);
        }
        factor.factorise(&matrix, size, 0.0, &mut 0).then_some(())?;
        // With the matrix as LL', each slope S becomes the inverse of L, times S, times that of L'.
        let whiten = |(&parameter, slope): (&usize, &Vec<f64>)| {
            let mut half = slope.clone();
            half.chunks_mut(size)
                .for_each(|row| factor.solve_lower(row));
            let mut whole: Vec<f64> = (0..size * size)
                .map(|at| half[at % size * size + at / size])
                .collect();
            whole
                .chunks_mut(size)
                .for_each(|row| factor.solve_lower(row));
            (parameter, whole)
        };
        let whitened: Vec<(usize, Vec<f64>)> = slopes.iter().map(whiten).collect();
        for (place, (i, first)) in whitened.iter().enumerate() {
            gradient[*i] -= first.iter().step_by(size + 1).sum::<f64>();
            for (j, second) in &whitened[..=place] {
                hessian[i * count + j] += dot(first, second);
            }
        }
    }
    let greatest = hessian.iter().copied().fold(0.0, f64::max);
    factor
        .factorise(&hessian, count, PULL_TO_ZERO + 1e-10 * greatest, &mut 0)
        .then_some(())?;
    factor.solve_lower(&mut gradient);
    let decrement = dot(&gradient, &gradient).sqrt();
    factor.solve_upper(&mut gradient);
    point
        .iter_mut()
        .zip(gradient)
        .for_each(|(x, step)| *x -= step / (1.0 + decrement));
    Some(decrement)
}
