//! A bounded dual simplex on a condensed dense tableau, in plain floating point.
//!
//! Variables `0..columns` are the columns and the rest are the rows' values. Every variable has
//! two finite bounds, so any basis becomes dual feasible by moving nonbasic variables to the
//! right bound, and every solve starts from the last basis. Nothing here is trusted.

use fearless_simd::{Level, dispatch, f64x8, prelude::*, u64x8};

use super::simplex::{FEASIBILITY, SMALLEST_PIVOT, Standing, Verdict};
use crate::linalg::lanes::{self, Lanes, WIDTH, lesser};
use crate::runtime::poll;

/// Added to reduced costs in the ratio test, so that ties go to the largest pivot.
const TIE_BREAK: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Basic(u32),
    Nonbasic(u32),
}

#[derive(Clone, Copy, Debug)]
struct Basic {
    variable: u32,
    value: f64,
    lower: f64,
    upper: f64,
}

impl Basic {
    /// How far it lies outside its bounds.
    #[inline(always)]
    fn excess(&self) -> f64 {
        let (above, below) = (self.value - self.upper, self.lower - self.value);
        if above > below { above } else { below }
    }
}

/// The greatest excess seen, with its row in the low bits. As a signed integer, it needs no branch.
#[derive(Clone, Copy)]
struct Worst(i64);

impl Worst {
    const ROW: i64 = (1 << 24) - 1;
    const NONE: Worst = Worst(FEASIBILITY.to_bits() as i64 | Worst::ROW);

    #[inline(always)]
    fn see(&mut self, row: usize, basic: &Basic) {
        let excess = basic.excess();
        let bits = if excess > 0.0 { excess } else { 0.0 }.to_bits() as i64;
        self.0 = self.0.max(bits & !Worst::ROW | row as i64);
    }

    fn row(self) -> Option<usize> {
        (self.0 != Worst::NONE.0).then_some((self.0 & Worst::ROW) as usize)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tableau {
    blocks: usize,
    /// Row `i` gives basic variable `i` as a combination of the nonbasic ones.
    entries: Vec<Lanes>,
    basics: Vec<Basic>,
    nonbasics: Vec<u32>,
    places: Vec<Place>,
    /// For each nonbasic variable, the bound that it sits on and its other bound.
    at: Vec<Lanes>,
    opposite: Vec<Lanes>,
    costs: Vec<Lanes>,
    pivot_row: Vec<Lanes>,
    /// The positions that the last ratio test flipped, and how far each moved.
    flips: Vec<(usize, f64)>,
    /// For each nonbasic variable, its ratio in the ratio test with its position in the low bits.
    keys: Vec<Lanes>,
    pub work: u64,
}

impl Tableau {
    /// Starts again with no rows and these column bounds.
    pub fn reset(&mut self, bounds: impl ExactSizeIterator<Item = (f64, f64)>) {
        self.blocks = bounds.len().div_ceil(WIDTH).max(1);
        self.entries.clear();
        self.basics.clear();
        self.nonbasics.clear();
        self.places.clear();
        for row in [&mut self.at, &mut self.opposite, &mut self.costs] {
            lanes::zero(row, self.blocks);
        }
        self.pivot_row.resize(self.blocks, Lanes::ZERO);
        self.keys.resize(self.blocks, Lanes::ZERO);

        for (column, (lower, upper)) in bounds.enumerate() {
            self.nonbasics.push(column as u32);
            self.places.push(Place::Nonbasic(column as u32));
            *lanes::entry(&mut self.at, column) = lower;
            *lanes::entry(&mut self.opposite, column) = upper;
        }
    }

    /// Adds a basic variable equal to a combination of columns.
    pub fn add_row(&mut self, terms: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        let start = self.entries.len();
        self.entries.resize(start + self.blocks, Lanes::ZERO);
        let (earlier, row) = self.entries.split_at_mut(start);
        for (column, factor) in terms {
            match self.places[column] {
                Place::Nonbasic(position) => *lanes::entry(row, position as usize) += factor,
                Place::Basic(index) => {
                    lanes::add_multiple(row, factor, &earlier[index as usize * self.blocks..]);
                    self.work += self.blocks as u64;
                }
            }
        }
        let variable = self.places.len() as u32;
        self.places.push(Place::Basic(self.basics.len() as u32));
        self.basics.push(Basic {
            variable,
            value: 0.0,
            lower,
            upper,
        });
    }

    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        match self.places[variable] {
            Place::Basic(index) => {
                let basic = &mut self.basics[index as usize];
                (basic.lower, basic.upper) = (lower, upper);
            }
            Place::Nonbasic(position) => {
                *lanes::entry(&mut self.at, position as usize) = lower;
                *lanes::entry(&mut self.opposite, position as usize) = upper;
            }
        }
    }

    pub fn place(&self, variable: usize) -> Place {
        self.places[variable]
    }

    #[inline]
    pub fn value(&self, variable: usize) -> f64 {
        match self.places[variable] {
            Place::Basic(index) => self.basics[index as usize].value,
            Place::Nonbasic(position) => lanes::get(&self.at, position as usize),
        }
    }

    /// The reduced costs, by position among the nonbasic variables.
    pub fn costs(&self) -> &[Lanes] {
        &self.costs
    }

    #[inline]
    pub fn standing(&self, variable: usize) -> Standing {
        match self.places[variable] {
            Place::Basic(_) => Standing::Basic,
            Place::Nonbasic(position)
                if self.value(variable) > lanes::get(&self.opposite, position as usize) =>
            {
                Standing::Upper
            }
            Place::Nonbasic(_) => Standing::Lower,
        }
    }

    #[inline]
    pub fn set_objective(&mut self, terms: &[(usize, f64)]) {
        self.costs.fill(Lanes::ZERO);
        terms
            .iter()
            .for_each(|&(variable, factor)| self.add_to_objective(variable, factor));
    }

    #[inline]
    fn add_to_objective(&mut self, variable: usize, factor: f64) {
        match self.places[variable] {
            Place::Nonbasic(position) => {
                *lanes::entry(&mut self.costs, position as usize) += factor;
            }
            Place::Basic(index) => {
                let row = &self.entries[index as usize * self.blocks..];
                lanes::add_multiple(&mut self.costs, factor, row);
            }
        }
    }

    /// Minimises the objective, starting from the current basis.
    pub fn solve(&mut self, most_pivots: usize) -> Verdict {
        dispatch!(Level::new(), simd => self.solve_with(simd, most_pivots))
    }

    #[inline(always)]
    fn solve_with<S: Simd>(&mut self, simd: S, most_pivots: usize) -> Verdict {
        let mut worst = self.move_to_cheapest_bounds(simd);
        let sweep = (self.basics.len() * (self.blocks + 2)) as u64;
        self.work += sweep + 20;
        for _ in 0..most_pivots {
            poll(sweep as usize + 8 * self.blocks);
            let Some(leaving) = worst.row() else {
                return Verdict::Optimal;
            };
            let basic = self.basics[leaving];
            let sign = (basic.value - basic.upper).signum();
            let Some(entering) = self.ratio_test(simd, leaving, sign, basic.excess()) else {
                let variable = basic.variable as usize;
                return Verdict::Infeasible { variable, sign };
            };
            worst = self.pivot(simd, leaving, entering, sign);
            self.work += sweep + 60 + 8 * self.blocks as u64;
        }
        Verdict::Stalled
    }

    #[inline(always)]
    fn move_to_cheapest_bounds<S: Simd>(&mut self, simd: S) -> Worst {
        let bounds = self.at.iter_mut().zip(&mut self.opposite);
        for ((at, opposite), cost) in bounds.zip(&self.costs) {
            let (here, there) = (at.load(simd), opposite.load(simd));
            let flips = (cost.load(simd) * (there - here)).simd_lt(0.0);
            at.store(flips.select(there, here));
            opposite.store(flips.select(here, there));
        }
        let (rows, mut worst) = (self.entries.chunks_exact(self.blocks), Worst::NONE);
        for (index, (basic, row)) in self.basics.iter_mut().zip(rows).enumerate() {
            basic.value = lanes::dot(simd, row, &self.at);
            worst.see(index, basic);
        }
        worst
    }

    /// The long-step ratio test: flips the variables whose whole range does not cure the excess,
    /// cheapest first, and returns the position of the one that does.
    #[inline(always)]
    fn ratio_test<S: Simd>(
        &mut self,
        simd: S,
        leaving: usize,
        sign: f64,
        mut excess: f64,
    ) -> Option<usize> {
        let blocks = self.blocks;
        let (row, keys) = (
            &self.entries[leaving * blocks..][..blocks],
            &mut self.keys[..blocks],
        );
        let (costs, at, opposite) = (
            &self.costs[..blocks],
            &mut self.at[..blocks],
            &mut self.opposite[..blocks],
        );
        // With its position in the low bits of each ratio, one minimum finds both.
        let low_bits = (blocks * WIDTH).next_power_of_two() as u64 - 1;
        let (mut positions, none) = (
            u64x8::from_fn(simd, |lane| lane as u64),
            f64x8::splat(simd, f64::INFINITY),
        );
        let mut least = none;
        for block in 0..blocks {
            let entries = row[block].load(simd);
            let reach = entries * sign * (at[block].load(simd) - opposite[block].load(simd));
            let ratio: u64x8<S> =
                ((costs[block].load(simd).abs() + TIE_BREAK) / entries.abs()).bitcast();
            let helps = reach.simd_gt(0.0) & entries.abs().simd_gt(SMALLEST_PIVOT);
            let key = helps.select((ratio & !low_bits | positions).bitcast(), none);
            keys[block].store(key);
            (least, positions) = (lesser(least, key), positions + WIDTH as u64);
        }
        self.flips.clear();
        let entering = loop {
            self.work += blocks as u64 + 10;
            let key = least.reduce_min();
            if key == f64::INFINITY {
                break None;
            }
            let position = (key.to_bits() & low_bits) as usize;
            let room = lanes::get(opposite, position) - lanes::get(at, position);
            excess -= (lanes::get(row, position) * room).abs();
            if excess <= FEASIBILITY {
                break Some(position);
            }
            poll(blocks + self.basics.len());
            self.flips.push((position, room));
            least = none;
            for later in &*keys {
                let later = later.load(simd);
                least = lesser(least, later.simd_gt(key).select(later, none));
            }
        };
        for &(position, _) in &self.flips {
            std::mem::swap(lanes::entry(at, position), lanes::entry(opposite, position));
        }
        self.work += (self.flips.len() * self.basics.len()) as u64;
        entering
    }

    /// Applies the flips, and exchanges a basic variable, which goes to its upper bound if `sign` is
    /// positive, with a nonbasic one.
    #[inline(always)]
    fn pivot<S: Simd>(&mut self, simd: S, leaving: usize, entering: usize, sign: f64) -> Worst {
        let (blocks, flips) = (self.blocks, &self.flips[..]);
        let flipped = |value: f64, row: &[Lanes]| {
            (flips.iter()).fold(value, |value, &(position, room)| {
                value + lanes::get(row, position) * room
            })
        };
        let row = &mut self.entries[leaving * blocks..][..blocks];
        let (inverse, basic) = (1.0 / lanes::get(row, entering), self.basics[leaving]);
        let goal = if sign > 0.0 { basic.upper } else { basic.lower };
        let step = (goal - flipped(basic.value, row)) * inverse;
        let pivot_row = &mut self.pivot_row[..blocks];
        for (scaled, entries) in pivot_row.iter_mut().zip(row) {
            scaled.store(entries.load(simd) * -inverse);
            *entries = Lanes::ZERO;
        }
        let start = lanes::get(&self.at, entering);
        self.basics[leaving].value = goal;
        let (rows, mut worst) = (self.entries.chunks_exact_mut(blocks), Worst::NONE);
        for (index, (basic, row)) in self.basics.iter_mut().zip(rows).enumerate() {
            let factor = lanes::get(row, entering);
            basic.value = flipped(basic.value, row) + factor * step;
            worst.see(index, basic);
            if factor != 0.0 {
                lanes::add_multiple_with(simd, row, factor, pivot_row);
                *lanes::entry(row, entering) = factor * inverse;
            }
        }
        let factor = lanes::get(&self.costs, entering);
        lanes::add_multiple_with(simd, &mut self.costs, factor, pivot_row);
        *lanes::entry(&mut self.costs, entering) = factor * inverse;
        let row = &mut self.entries[leaving * blocks..][..blocks];
        for (entries, scaled) in row.iter_mut().zip(pivot_row) {
            entries.store(scaled.load(simd));
        }
        *lanes::entry(row, entering) = inverse;
        self.basics[leaving].value = start + step;
        self.exchange(leaving, entering, sign);
        worst.see(leaving, &self.basics[leaving]);
        worst
    }

    #[inline]
    fn exchange(&mut self, leaving: usize, entering: usize, sign: f64) {
        let basic = &mut self.basics[leaving];
        let (at, opposite) = (
            lanes::entry(&mut self.at, entering),
            lanes::entry(&mut self.opposite, entering),
        );
        let bounds = (at.min(*opposite), at.max(*opposite));
        (*at, *opposite) = if sign > 0.0 {
            (basic.upper, basic.lower)
        } else {
            (basic.lower, basic.upper)
        };
        (basic.lower, basic.upper) = bounds;
        std::mem::swap(&mut basic.variable, &mut self.nonbasics[entering]);
        self.places[basic.variable as usize] = Place::Basic(leaving as u32);
        self.places[self.nonbasics[entering] as usize] = Place::Nonbasic(entering as u32);
    }
}
