//! Sparse LU factors of a simplex basis, as a product of elementary columns that updates extend.

use super::compressed::{Compressed, Entry};
use crate::runtime::poll;

/// A pivot is at least this share of the largest that its column offers.
const THRESHOLD: f64 = 0.1;
/// Below this share of its column's largest entry, a pivot marks a dependent column.
const SINGULAR: f64 = 1e-11;
const NEGLIGIBLE: f64 = 1e-15;

/// Each stands for the identity with one column replaced. They are applied inverted.
#[derive(Clone, Debug, Default)]
struct Etas {
    /// The column's place, and one over its diagonal entry.
    pivots: Vec<Entry>,
    others: Compressed,
}

impl Etas {
    fn clear(&mut self) {
        self.pivots.clear();
        self.others.clear();
    }

    fn push(&mut self, row: usize, diagonal: f64, others: impl IntoIterator<Item = Entry>) {
        self.pivots.push((row as u32, 1.0 / diagonal));
        self.others
            .push(others.into_iter().filter(|entry| entry.0 as usize != row));
    }

    /// Takes the last of `more` first.
    fn extend_reversed(&mut self, more: &Etas) {
        for (index, &pivot) in more.pivots.iter().enumerate().rev() {
            self.pivots.push(pivot);
            self.others.push(more.others.line(index).iter().copied());
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Lu {
    etas: Etas,
    /// The columns of U, which end up after those of L.
    upper: Etas,
    /// For each row and each column that has no pivot yet, its entries in the others that have none.
    row_counts: Vec<u32>,
    column_counts: Vec<u32>,
    pending: Vec<u32>,
    line: Vec<f64>,
    touched: Vec<u32>,
    pub work: u64,
}

const TAKEN: u32 = u32::MAX;

impl Lu {
    /// Factorises a basis of as many `candidates` as are independent, filled up with unit columns. Those
    /// of rows that are not `is_open` are in it anyway. `place` is told each candidate's row.
    pub fn factorise(
        &mut self,
        [by_row, by_column]: [&Compressed; 2],
        is_open: impl Fn(usize) -> bool,
        candidates: &[u32],
        mut place: impl FnMut(usize, usize),
    ) {
        poll(10 * by_row.nonzeros());
        self.etas.clear();
        self.upper.clear();
        self.row_counts.clear();
        self.row_counts
            .extend((0..by_row.lines()).map(|row| if is_open(row) { 0 } else { TAKEN }));
        self.column_counts.clear();
        self.column_counts.resize(by_column.lines(), TAKEN);
        for &column in candidates {
            let mut count = 0;
            for &(row, _) in by_column.line(column as usize) {
                if self.row_counts[row as usize] != TAKEN {
                    self.row_counts[row as usize] += 1;
                    count += 1;
                }
            }
            self.column_counts[column as usize] = count;
        }
        self.take_singletons([by_column, by_row], true, &mut place);
        self.take_singletons([by_row, by_column], false, &mut place);
        let mut rest = std::mem::take(&mut self.pending);
        rest.extend(
            candidates
                .iter()
                .filter(|&&column| self.column_counts[column as usize] != TAKEN),
        );
        rest.sort_unstable_by_key(|&column| (self.column_counts[column as usize], column));
        self.line.resize(by_row.lines(), 0.0);
        let first = self.etas.pivots.len();
        for column in rest.drain(..) {
            if let Some(row) = self.eliminate(by_column.line(column as usize), first) {
                place(row, column as usize);
            }
        }
        self.pending = rest;
        self.etas.extend_reversed(&self.upper);
        self.work += (8 * self.size() + 3 * (by_row.lines() + by_column.lines())) as u64;
    }

    /// Pivots on each line with one entry left, which causes no fill. `lines` are the columns if `are_columns`.
    fn take_singletons(
        &mut self,
        [lines, across]: [&Compressed; 2],
        are_columns: bool,
        place: &mut impl FnMut(usize, usize),
    ) {
        let (own, other, etas) = match are_columns {
            true => (
                &mut self.column_counts,
                &mut self.row_counts,
                &mut self.upper,
            ),
            false => (
                &mut self.row_counts,
                &mut self.column_counts,
                &mut self.etas,
            ),
        };
        self.pending
            .extend((0..own.len() as u32).filter(|&line| own[line as usize] == 1));
        while let Some(line) = self.pending.pop().map(|line| line as usize) {
            let Some(&(crossing, pivot)) = lines
                .line(line)
                .iter()
                .find(|entry| other[entry.0 as usize] != TAKEN)
            else {
                continue;
            };
            let crossing = crossing as usize;
            let (row, column, entries) = match are_columns {
                true => (crossing, line, lines.line(line)),
                false => (line, crossing, across.line(crossing)),
            };
            if pivot.abs() <= SINGULAR * largest(entries.iter().map(|entry| entry.1)) {
                continue;
            }
            etas.push(row, pivot, entries.iter().copied());
            place(row, column);
            (own[line], other[crossing]) = (TAKEN, TAKEN);
            for &(neighbour, _) in across.line(crossing) {
                let count = &mut own[neighbour as usize];
                if *count != TAKEN {
                    *count -= 1;
                    self.pending.extend((*count == 1).then_some(neighbour));
                }
            }
        }
    }

    /// Applies the columns of L from `first` on to a column, and splits it into one of L and one of U.
    fn eliminate(&mut self, column: &[Entry], first: usize) -> Option<usize> {
        let (line, touched) = (&mut self.line, &mut self.touched);
        for &(row, value) in column {
            line[row as usize] = value;
            touched.push(row);
        }
        let mut work = self.etas.pivots.len() - first;
        for (index, &(pivot, _)) in self.etas.pivots.iter().enumerate().skip(first) {
            let factor = line[pivot as usize];
            if factor != 0.0 {
                work += 3 * self.etas.others.line(index).len();
                for &(row, value) in self.etas.others.line(index) {
                    let entry = &mut line[row as usize];
                    touched.extend((*entry == 0.0).then_some(row));
                    // An entry that cancels stays in the list just once.
                    *entry = Some(*entry - factor * value)
                        .filter(|&rest| rest != 0.0)
                        .unwrap_or(f64::MIN_POSITIVE);
                }
            }
        }
        poll(work);
        self.work += work as u64;
        let counts = &mut self.row_counts;
        let entries = || touched.iter().map(|&row| (row, line[row as usize]));
        let open = || entries().filter(|entry| counts[entry.0 as usize] != TAKEN);
        let (best, size) = (
            largest(open().map(|entry| entry.1)),
            largest(entries().map(|entry| entry.1)),
        );
        let stable =
            open().filter(|entry| entry.1.abs() >= THRESHOLD * best && best > SINGULAR * size);
        let chosen = stable.min_by_key(|entry| counts[entry.0 as usize]);
        if let Some((row, pivot)) = chosen {
            let counts_for = |entry: &Entry| entry.1.abs() > NEGLIGIBLE * best;
            let above = entries().filter(|entry| counts[entry.0 as usize] == TAKEN);
            self.upper
                .push(row as usize, pivot, above.filter(counts_for));
            if open().filter(counts_for).count() > 1 {
                self.etas.push(
                    row as usize,
                    1.0,
                    open()
                        .filter(counts_for)
                        .map(|(row, value)| (row, value / pivot)),
                );
            }
            counts[row as usize] = TAKEN;
        }
        touched.drain(..).for_each(|row| line[row as usize] = 0.0);
        chosen.map(|(row, _)| row as usize)
    }

    /// About how many operations a solve takes.
    pub fn size(&self) -> usize {
        self.etas.others.nonzeros() + 2 * self.etas.pivots.len()
    }

    /// Replaces the basis's column at `row` by the one for which [`Lu::solve`] gave `solved`.
    pub fn update(&mut self, row: usize, solved: &[f64]) {
        let entries = (0..).zip(solved.iter().copied());
        self.etas.push(
            row,
            solved[row],
            entries.filter(|entry| entry.1.abs() > NEGLIGIBLE),
        );
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        self.work += self.size() as u64 / 2;
        for (index, &(pivot, inverse)) in self.etas.pivots.iter().enumerate() {
            let factor = vector[pivot as usize] * inverse;
            if factor != 0.0 {
                vector[pivot as usize] = factor;
                for &(row, value) in self.etas.others.line(index) {
                    vector[row as usize] -= factor * value;
                }
            }
        }
    }

    pub fn solve_transposed(&mut self, vector: &mut [f64]) {
        self.work += self.size() as u64;
        for (index, &(pivot, inverse)) in self.etas.pivots.iter().enumerate().rev() {
            let terms = self.etas.others.line(index).iter();
            let rest = terms.fold(0.0, |sum, &(row, value)| sum + value * vector[row as usize]);
            vector[pivot as usize] = (vector[pivot as usize] - rest) * inverse;
        }
    }
}

/// The greatest magnitude.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| {
        if value.abs() > largest {
            value.abs()
        } else {
            largest
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_with_random_sparse_bases() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (rows, columns) = (random.usize(1..25), random.usize(1..25));
            let (mut by_row, mut by_column) = (Compressed::default(), Compressed::default());
            for _ in 0..rows {
                let line = (0..columns as u32).map(|at| (at, f64::from(random.i8(-12..4))));
                by_row.push(line.filter(|entry| entry.1 > 0.0));
            }
            by_column.transpose(&by_row, columns);
            let (mut lu, mut heading) = (Lu::default(), vec![None; rows]);
            let candidates: Vec<u32> = (0..columns as u32).collect();
            lu.factorise(
                [&by_row, &by_column],
                |row| row % 5 != 4,
                &candidates,
                |row, column| heading[row] = Some(column),
            );
            for (row, column) in heading.into_iter().enumerate() {
                let unit = [(row as u32, 1.0)];
                let entries = column.map_or(&unit[..], |column| by_column.line(column));
                let (mut vector, mut inverse) = (vec![0.0; rows], vec![0.0; rows]);
                entries
                    .iter()
                    .for_each(|&(at, value)| vector[at as usize] = value);
                inverse[row] = 1.0;
                lu.solve_transposed(&mut inverse);
                assert!(
                    (entries
                        .iter()
                        .map(|&(at, value)| value * inverse[at as usize])
                        .sum::<f64>()
                        - 1.0)
                        .abs()
                        < 1e-9
                );
                lu.solve(&mut vector);
                vector[row] -= 1.0;
                assert!(largest(vector.into_iter()) < 1e-9);
            }
        }
    }
}
