//! The Hansen-Sengupta step: precondition by the inverse of the middle matrix, then one Gauss-Seidel
//! sweep.
//!
//! Products are taken in midpoint-radius form with rounding to nearest, so that they vectorise. A sum
//! of `n` products errs by at most `n` units of roundoff times the sum of their sizes, plus `n`
//! underflows, and the radii carry that.

use fearless_simd::{Level, dispatch, prelude::*};

use super::System;
use super::lanes::{self, Lanes, WIDTH};
use crate::interval::{Interval, reverse};
use crate::runtime::poll;

/// Far above all underflow in a sum, and far enough above the subnormals to keep arithmetic fast.
const UNDERFLOW: f64 = 1e-290;

#[derive(Clone, Default)]
pub struct Preconditioned {
    /// Each of these matrices is held transposed, one column after another.
    inverse: Vec<Lanes>,
    middles: Vec<Lanes>,
    radii: Vec<Lanes>,
    pivot: Vec<Lanes>,
    swaps: Vec<usize>,
    sizes: Vec<f64>,
}

impl Preconditioned {
    /// Narrows `steps`; if `proving`, replaces them by their image. An empty step means no root.
    pub fn solve(&mut self, system: &System, steps: &mut [Interval], proving: bool) -> bool {
        dispatch!(Level::new(), simd => self.solve_with(simd, system, steps, proving))
    }

    #[inline(always)]
    fn solve_with<S: Simd>(
        &mut self,
        simd: S,
        system: &System,
        steps: &mut [Interval],
        proving: bool,
    ) -> bool {
        let size = steps.len();
        let blocks = size.div_ceil(WIDTH);
        if !self.invert(simd, system, size, blocks) {
            return false;
        }
        let roundoff = (size + 4) as f64 * f64::EPSILON;
        // The residuals are one more column.
        for matrix in [&mut self.middles, &mut self.radii] {
            matrix.clear();
            matrix.resize((size + 1) * blocks, Lanes::ZERO);
        }
        for (row, inverse) in self.inverse.chunks_exact(blocks).enumerate() {
            poll(system.row(row).len() * size);
            for &(column, entry) in system
                .row(row)
                .iter()
                .chain(&[(size as u32, system.residuals[row])])
            {
                let (span, middle) = (column as usize * blocks.., entry.mid());
                let radius = entry.rad()
                    + roundoff * middle.abs()
                    + if middle == 0.0 { 0.0 } else { UNDERFLOW };
                let sums = self.middles[span.clone()]
                    .iter_mut()
                    .zip(&mut self.radii[span]);
                for ((middles, radii), inverse) in sums.zip(inverse) {
                    middles.store(middles.load(simd) + inverse.load(simd) * middle);
                    radii.store(radii.load(simd) + inverse.load(simd).abs() * radius);
                }
            }
        }
        let (middles, radii) = (&self.middles[..], &self.radii[..]);
        let bound = |sum: f64| sum * (1.0 + roundoff) + UNDERFLOW;
        let entry = |place: usize| {
            let radius = bound(lanes::get(radii, place));
            Interval::point(lanes::get(middles, place)) + Interval::new(-radius, radius)
        };
        self.sizes.clear();
        self.sizes.extend(steps.iter().map(|step| step.mag()));
        // Where the diagonal dominates, the greatest step is bounded by its own row.
        if !proving && self.sizes.contains(&f64::INFINITY) {
            let reach = |row: usize| {
                let size_of = |column: usize| entry(column * blocks * WIDTH + row);
                let others = (0..size).filter(|&column| column != row).map(size_of);
                let margin = others.fold(size_of(row).abs(), |margin, other| margin - other.abs());
                let reach = (size_of(size).abs() / margin).hi();
                if margin.lo() > 0.0 && !reach.is_nan() {
                    reach
                } else {
                    f64::INFINITY
                }
            };
            let reach = (0..size).map(reach).fold(0.0, f64::max);
            self.sizes
                .iter_mut()
                .for_each(|size| *size = size.min(reach));
        }
        for (row, step) in steps.iter_mut().enumerate() {
            let place = |column: usize| column * blocks * WIDTH + row;
            let own = std::mem::take(&mut self.sizes[row]);
            let terms = self.sizes.iter().enumerate();
            let others = bound(
                terms
                    .map(|(column, size)| {
                        (lanes::get(middles, place(column)).abs()
                            + bound(lanes::get(radii, place(column))))
                            * size
                    })
                    .sum(),
            );
            let (above, diagonal) = (
                Interval::new(-others, others) - entry(place(size)),
                entry(place(row)),
            );
            // Overflow gives a NaN, which reads as the empty set and must not pass for a refutation.
            if above.is_empty() || diagonal.is_empty() || proving && diagonal.contains(0.0) {
                return false;
            }
            *step = if diagonal.contains(0.0) {
                reverse::mul(above, diagonal, *step)
            } else {
                above / diagonal
            };
            if step.is_empty() {
                return true;
            }
            self.sizes[row] = step.mag().min(own);
        }
        true
    }

    /// Gauss-Jordan in place. Any matrix would do as a preconditioner, so rounding is harmless.
    #[inline(always)]
    fn invert<S: Simd>(&mut self, simd: S, system: &System, size: usize, blocks: usize) -> bool {
        let (matrix, stride) = (&mut self.inverse, blocks * WIDTH);
        matrix.clear();
        matrix.resize(size * blocks, Lanes::ZERO);
        for row in 0..size {
            for &(column, entry) in system.row(row) {
                *lanes::entry(matrix, column as usize * stride + row) = entry.mid();
            }
        }
        self.swaps.clear();
        for step in 0..size {
            poll(size * blocks);
            let weight = |line: usize| lanes::get(matrix, line * stride + step).abs();
            let best = (step + 1..size).fold(step, |best, line| {
                if weight(line) > weight(best) {
                    line
                } else {
                    best
                }
            });
            let scale = 1.0 / std::mem::replace(lanes::entry(matrix, best * stride + step), 1.0);
            if !scale.is_finite() {
                return false;
            }
            self.swaps.push(best);
            self.pivot.resize(blocks, Lanes::ZERO);
            for (scaled, block) in self.pivot.iter_mut().zip(&matrix[best * blocks..]) {
                scaled.store(block.load(simd) * scale);
            }
            matrix.copy_within(step * blocks..(step + 1) * blocks, best * blocks);
            for line in matrix.chunks_exact_mut(blocks) {
                let factor = lanes::get(line, step);
                if factor != 0.0 {
                    lanes::add_multiple_with(simd, line, -factor, &self.pivot);
                    *lanes::entry(line, step) = -factor * scale;
                }
            }
            matrix[step * blocks..][..blocks].copy_from_slice(&self.pivot);
        }
        for line in matrix.chunks_exact_mut(blocks) {
            for (step, &best) in self.swaps.iter().enumerate().rev() {
                let own = lanes::get(line, step);
                *lanes::entry(line, step) = std::mem::replace(lanes::entry(line, best), own);
            }
        }
        true
    }
}
