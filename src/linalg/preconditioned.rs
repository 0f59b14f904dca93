//! The Hansen-Sengupta step: precondition by the inverse of the middle matrix, then one Gauss-Seidel
//! sweep.
//!
//! Products are taken in midpoint-radius form with rounding to nearest, so that they vectorise. A sum
//! of `n` products errs by at most `n` units of roundoff times the sum of their sizes, plus `n`
//! underflows, and the radii carry that.

use super::System;
use crate::interval::{Interval, reverse};
use crate::runtime::poll;

/// Rows are padded to whole blocks, so that the inner loops have no remainder.
const LANES: usize = 4;
type Block = [f64; LANES];

/// Far above all underflow in a sum, and far enough above the subnormals to keep arithmetic fast.
const UNDERFLOW: f64 = 1e-290;

#[derive(Clone, Default)]
pub struct Preconditioned {
    /// Each of these matrices is held transposed, one column after another.
    inverse: Vec<Block>,
    middles: Vec<Block>,
    radii: Vec<Block>,
    pivot: Vec<Block>,
    swaps: Vec<usize>,
    sizes: Vec<f64>,
}

#[inline(always)]
fn add_multiple(into: &mut [Block], from: &[Block], factor: f64, map: impl Fn(f64) -> f64) {
    for (into, from) in into.iter_mut().zip(from) {
        *into = std::array::from_fn(|lane| into[lane] + map(from[lane]) * factor);
    }
}

impl Preconditioned {
    /// Narrows `steps`; if `proving`, replaces them by their image. An empty step means no root.
    pub fn solve(&mut self, system: &System, steps: &mut [Interval], proving: bool) -> bool {
        let size = steps.len();
        let blocks = size.div_ceil(LANES);
        if !self.invert(system, size, blocks) {
            return false;
        }
        let roundoff = (size + 4) as f64 * f64::EPSILON;
        // The residuals are one more column.
        for matrix in [&mut self.middles, &mut self.radii] {
            matrix.clear();
            matrix.resize((size + 1) * blocks, [0.0; LANES]);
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
                add_multiple(&mut self.middles[span.clone()], inverse, middle, |x| x);
                add_multiple(&mut self.radii[span], inverse, radius, f64::abs);
            }
        }
        let (middles, radii) = (self.middles.as_flattened(), self.radii.as_flattened());
        let bound = |sum: f64| sum * (1.0 + roundoff) + UNDERFLOW;
        let entry = |place: usize| {
            Interval::point(middles[place])
                + Interval::new(-bound(radii[place]), bound(radii[place]))
        };
        self.sizes.clear();
        self.sizes.extend(steps.iter().map(|step| step.mag()));
        // Where the diagonal dominates, the greatest step is bounded by its own row.
        if !proving && self.sizes.contains(&f64::INFINITY) {
            let reach = |row: usize| {
                let size_of = |column: usize| entry(column * blocks * LANES + row);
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
            let place = |column: usize| column * blocks * LANES + row;
            let own = std::mem::take(&mut self.sizes[row]);
            let terms = self.sizes.iter().enumerate();
            let others = bound(
                terms
                    .map(|(column, size)| {
                        (middles[place(column)].abs() + bound(radii[place(column)])) * size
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
    fn invert(&mut self, system: &System, size: usize, blocks: usize) -> bool {
        let (matrix, stride) = (&mut self.inverse, blocks * LANES);
        matrix.clear();
        matrix.resize(size * blocks, [0.0; LANES]);
        for row in 0..size {
            for &(column, entry) in system.row(row) {
                matrix.as_flattened_mut()[column as usize * stride + row] = entry.mid();
            }
        }
        self.swaps.clear();
        for step in 0..size {
            poll(size * blocks);
            let flat = matrix.as_flattened_mut();
            let weight = |line: usize| flat[line * stride + step].abs();
            let best = (step + 1..size).fold(step, |best, line| {
                if weight(line) > weight(best) {
                    line
                } else {
                    best
                }
            });
            let scale = 1.0 / std::mem::replace(&mut flat[best * stride + step], 1.0);
            if !scale.is_finite() {
                return false;
            }
            self.swaps.push(best);
            self.pivot.clear();
            self.pivot.extend(
                matrix[best * blocks..][..blocks]
                    .iter()
                    .map(|block| block.map(|x| x * scale)),
            );
            matrix.copy_within(step * blocks..(step + 1) * blocks, best * blocks);
            for line in matrix.chunks_exact_mut(blocks) {
                let factor = line[step / LANES][step % LANES];
                if factor != 0.0 {
                    add_multiple(line, &self.pivot, -factor, |x| x);
                    line[step / LANES][step % LANES] = -factor * scale;
                }
            }
            matrix[step * blocks..][..blocks].copy_from_slice(&self.pivot);
        }
        for line in matrix.as_flattened_mut().chunks_exact_mut(stride) {
            self.swaps
                .iter()
                .enumerate()
                .rev()
                .for_each(|(step, &best)| line.swap(step, best));
        }
        true
    }
}
