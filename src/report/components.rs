//! Finds the pairs of boxes that touch.
//!
//! Boxes come in the order of the search tree, so runs of them lie close together. A binary tree
//! of the hulls of such runs lets whole runs be passed over, and the work is close to linear.

use crate::interval::Interval;

/// Runs this short are compared box by box.
const RUN: usize = 8;

/// Boxes of one dimension, side after side.
#[derive(Clone, Copy)]
pub struct Boxes<'a> {
    pub sides: &'a [Interval],
    pub dimension: usize,
}

impl<'a> Boxes<'a> {
    pub fn get(self, index: usize) -> &'a [Interval] {
        &self.sides[index * self.dimension..][..self.dimension]
    }

    fn count(self) -> usize {
        self.sides.len() / self.dimension
    }

    /// The hull of each run of boxes.
    fn hulls(self) -> Vec<Interval> {
        let mut hulls = Vec::new();
        for run in self.sides.chunks(RUN * self.dimension) {
            let start = hulls.len();
            hulls.extend_from_slice(&run[..self.dimension]);
            for sides in run.chunks(self.dimension) {
                widen(&mut hulls[start..], sides);
            }
        }
        hulls
    }

    /// Calls `visit(a, b)` for each `a <= b` whose boxes share a point.
    fn touching(self, visit: &mut dyn FnMut(usize, usize)) {
        let mut compare_runs = |first: usize, second: usize| {
            let end = |run: usize| self.count().min((run + 1) * RUN);
            for a in first * RUN..end(first) {
                for b in a.max(second * RUN)..end(second) {
                    let meets =
                        |(x, y): (&Interval, &Interval)| x.lo() <= y.hi() && y.lo() <= x.hi();
                    if self.get(a).iter().zip(self.get(b)).all(meets) {
                        visit(a, b);
                    }
                }
            }
        };
        if self.count() <= RUN {
            compare_runs(0, 0);
        } else {
            Boxes {
                sides: &self.hulls(),
                ..self
            }
            .touching(&mut compare_runs);
        }
    }

    /// For each box, the first box of its connected component. `visit` sees each touching pair.
    pub fn components(self, mut visit: impl FnMut(usize, usize)) -> Vec<u32> {
        let mut parents: Vec<u32> = (0..self.count() as u32).collect();
        self.touching(&mut |a, b| {
            if a != b {
                visit(a, b);
                let (a, b) = (root(&mut parents, a), root(&mut parents, b));
                parents[a.max(b)] = a.min(b) as u32;
            }
        });
        for index in 0..parents.len() {
            parents[index] = root(&mut parents, index) as u32;
        }
        parents
    }
}

/// Grows a hull to hold a box.
pub fn widen(hull: &mut [Interval], sides: &[Interval]) {
    for (hull, side) in hull.iter_mut().zip(sides) {
        *hull = hull.hull(*side);
    }
}

fn root(parents: &mut [u32], mut index: usize) -> usize {
    while parents[index] as usize != index {
        parents[index] = parents[parents[index] as usize];
        index = parents[index] as usize;
    }
    index
}

#[cfg(test)]
mod tests {
    use super::Boxes;
    use crate::interval::Interval;

    #[test]
    fn shuffled_cells_fall_into_their_stripes() {
        let mut cells: Vec<(u32, u32)> = (0..30)
            .filter(|x| x % 3 != 2)
            .flat_map(|x| (0..30).map(move |y| (x, y)))
            .collect();
        fastrand::Rng::with_seed(1).shuffle(&mut cells);
        let side = |at: u32| Interval::new(at.into(), (at + 1).into());
        let sides: Vec<Interval> = cells
            .iter()
            .flat_map(|&(x, y)| [side(x), side(y)])
            .collect();
        let firsts = Boxes {
            sides: &sides,
            dimension: 2,
        }
        .components(|_, _| {});
        for (cell, first) in cells.iter().zip(firsts) {
            let expected = cells.iter().position(|other| other.0 / 3 == cell.0 / 3);
            assert_eq!(Some(first as usize), expected);
        }
    }
}
