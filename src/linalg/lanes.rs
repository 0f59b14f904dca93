//! Dense rows stored in aligned blocks, for vector code that is chosen at run time. Nothing is fused and
//! sums have a fixed order, so every processor gives the same bits.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

/// Doubles in a block: one AVX-512 register, or two of AVX2.
pub const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: f64x8<S>) {
        vector.store_array(&mut self.0);
    }
}

/// The lesser of each lane, and `kept` where either is NaN, on every processor.
#[inline(always)]
pub fn lesser<S: Simd>(kept: f64x8<S>, other: f64x8<S>) -> f64x8<S> {
    // That is what the instruction of x86 does, and a test holds the crate to using it.
    if cfg!(target_arch = "x86_64") {
        return other.min(kept);
    }
    other.simd_lt(kept).select(other, kept)
}

/// The greater of each lane, and `kept` where either is NaN.
#[inline(always)]
pub fn greater<S: Simd>(kept: f64x8<S>, other: f64x8<S>) -> f64x8<S> {
    if cfg!(target_arch = "x86_64") {
        return other.max(kept);
    }
    kept.simd_lt(other).select(other, kept)
}

/// One bit for each lane where `a < b`.
#[inline(always)]
pub fn below<S: Simd>(a: f64x8<S>, b: impl SimdInto<f64x8<S>, S>) -> u32 {
    a.simd_lt(b).to_bitmask() as u32
}

/// The positions of the set bits of a mask.
#[inline(always)]
pub fn set_bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = mask.trailing_zeros() as usize % WIDTH;
        (mask != 0).then(|| {
            mask &= mask - 1;
            lane
        })
    })
}

#[inline(always)]
pub fn get(row: &[Lanes], index: usize) -> f64 {
    row[index / WIDTH].0[index % WIDTH]
}

#[inline(always)]
pub fn entry(row: &mut [Lanes], index: usize) -> &mut f64 {
    &mut row[index / WIDTH].0[index % WIDTH]
}

/// Makes `row` a row of `blocks` blocks of zeros.
#[inline]
pub fn zero(row: &mut Vec<Lanes>, blocks: usize) {
    row.clear();
    row.resize(blocks, Lanes::ZERO);
}

/// `row += factor * other`
#[inline]
pub fn add_multiple(row: &mut [Lanes], factor: f64, other: &[Lanes]) {
    dispatch!(Level::new(), simd => add_multiple_with(simd, row, factor, other));
}

#[inline(always)]
pub fn add_multiple_with<S: Simd>(simd: S, row: &mut [Lanes], factor: f64, other: &[Lanes]) {
    for (block, other) in row.iter_mut().zip(other) {
        block.store(block.load(simd) + other.load(simd) * factor);
    }
}

#[inline(always)]
pub fn sum<S: Simd>(vector: f64x8<S>) -> f64 {
    let (low, high) = vector.split();
    let (low, high) = (low + high).split();
    let pair = low + high;
    pair[0] + pair[1]
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &[Lanes], right: &[Lanes]) -> f64 {
    let mut products = f64x8::splat(simd, 0.0);
    for (a, b) in left.iter().zip(right) {
        products += a.load(simd) * b.load(simd);
    }
    sum(products)
}
