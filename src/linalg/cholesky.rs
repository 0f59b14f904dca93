//! Cholesky's factorisation in floats, for steps that nothing trusts.

use crate::runtime::poll;

/// A pivot below this share of its first size marks a row that depends on those before it.
pub const DEPENDENT: f64 = 1e-11;

/// The lower triangle `L`, row after row.
#[derive(Default)]
pub struct Cholesky(Vec<f64>);

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

impl Cholesky {
    /// Makes `LL'` equal `matrix + shift * I`, unless that is not clearly positive definite.
    pub fn factorise(&mut self, matrix: &[f64], size: usize, shift: f64, work: &mut u64) -> bool {
        let factor = &mut self.0;
        factor.clear();
        factor.resize(size * size, 0.0);
        for i in 0..size {
            poll(i * i);
            for j in 0..=i {
                let known = dot(&factor[i * size..][..j], &factor[j * size..][..j]);
                let entry = matrix[i * size + j] - known;
                factor[i * size + j] = if j < i {
                    entry / factor[j * size + j]
                } else if entry + shift > DEPENDENT * matrix[i * size + i].abs() {
                    (entry + shift).sqrt()
                } else {
                    return false;
                };
            }
            *work += (i * (i + 8) / 2) as u64;
        }
        true
    }

    /// Multiplies a vector by the inverse of `L`.
    pub fn solve_lower(&self, vector: &mut [f64]) {
        let size = vector.len();
        poll(size * size / 2);
        let first = vector
            .iter()
            .position(|&entry| entry != 0.0)
            .unwrap_or(size);
        for i in first..size {
            let known = dot(&self.0[i * size..][first..i], &vector[first..i]);
            vector[i] = (vector[i] - known) / self.0[i * size + i];
        }
    }

    /// Multiplies a vector by the inverse of `L'`.
    pub fn solve_upper(&self, vector: &mut [f64]) {
        let size = vector.len();
        for i in (0..size).rev() {
            vector[i] /= self.0[i * size + i];
            for j in 0..i {
                vector[j] -= self.0[i * size + j] * vector[i];
            }
        }
    }
}
