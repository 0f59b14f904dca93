//! Sparse `LDL'` factors of a symmetric matrix, in an order of least degree and with no pivoting. That suits
//! the quasi-definite systems of an interior-point method. Nothing here is trusted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Compressed;
use crate::runtime::poll;

/// A matrix that would take more operations than this is not factorised.
const MOST_OPERATIONS: usize = 100_000_000;

/// A row, a column and a value. One that is off the diagonal stands on both sides of it, and repeats add up.
pub type Triplet = (u32, u32, f64);

#[derive(Default)]
pub struct Symmetric {
    /// When each unknown is eliminated.
    ranks: Vec<u32>,
    /// By rank: the later ones in each column of `L`, sorted, and the earlier ones in each row.
    columns: Vec<Vec<(u32, f64)>>,
    rows: Compressed,
    pivots: Vec<f64>,
    line: Vec<f64>,
    operations: usize,
    pub work: u64,
}

impl Symmetric {
    /// Gives the number of negative pivots, unless one is zero or the factors would be too dense.
    pub fn factorise(&mut self, size: usize, entries: &[Triplet]) -> Option<usize> {
        if self.ranks.len() != size || !self.load(entries) {
            self.analyse(size, entries)?;
            self.load(entries);
        }
        poll(self.operations);
        self.work += (self.operations + 10 * entries.len()) as u64;
        let mut next = vec![0; size];
        for rank in 0..size {
            let (earlier, rest) = self.columns.split_at_mut(rank);
            rest[0]
                .iter()
                .for_each(|&(row, value)| self.line[row as usize] = value);
            for column in self.rows.line(rank).iter().map(|entry| entry.0 as usize) {
                let entries = &earlier[column][next[column]..];
                let factor = entries[0].1 * self.pivots[column];
                self.pivots[rank] -= factor * entries[0].1;
                entries[1..]
                    .iter()
                    .for_each(|&(row, value)| self.line[row as usize] -= factor * value);
                next[column] += 1;
            }
            let pivot = Some(self.pivots[rank]).filter(|pivot| pivot.is_normal())?;
            rest[0]
                .iter_mut()
                .for_each(|(row, value)| *value = self.line[*row as usize] / pivot);
        }
        Some(self.pivots.iter().filter(|&&pivot| pivot < 0.0).count())
    }

    /// Whether the last matrix was too dense.
    pub fn is_refused(&self) -> bool {
        self.operations > MOST_OPERATIONS
    }

    /// False if an entry has no place in the factors.
    fn load(&mut self, entries: &[Triplet]) -> bool {
        self.pivots.fill(0.0);
        self.columns
            .iter_mut()
            .flatten()
            .for_each(|entry| entry.1 = 0.0);
        for &(i, j, value) in entries {
            let (i, j) = (self.ranks[i as usize], self.ranks[j as usize]);
            let column = &mut self.columns[i.min(j) as usize];
            match column.binary_search_by_key(&i.max(j), |entry| entry.0) {
                _ if i == j => self.pivots[i as usize] += value,
                Ok(place) => column[place].1 += value,
                Err(_) => return false,
            }
        }
        true
    }

    /// Eliminates on the matrix's graph, which gives both the order and the pattern of the factors.
    fn analyse(&mut self, size: usize, entries: &[Triplet]) -> Option<()> {
        let mut graph = vec![Vec::new(); size];
        for &(i, j, _) in entries.iter().filter(|entry| entry.0 != entry.1) {
            graph[i as usize].push(j);
            graph[j as usize].push(i);
        }
        for neighbours in &mut graph {
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        let mut queue: BinaryHeap<_> = (0..size)
            .map(|node| Reverse((graph[node].len(), node)))
            .collect();
        let (mut ranks, mut order, mut marks) =
            (vec![u32::MAX; size], Vec::new(), vec![usize::MAX; size]);
        (self.operations, self.ranks) = (0, Vec::new());
        let mut visits = 0;
        while let Some(Reverse((degree, node))) = queue.pop() {
            if ranks[node] != u32::MAX || degree != graph[node].len() {
                continue;
            }
            ranks[node] = order.len() as u32;
            let clique = std::mem::take(&mut graph[node]);
            self.operations += degree * degree / 2 + 4 * degree + 10;
            (!self.is_refused()).then_some(())?;
            for other in clique.iter().map(|&other| other as usize) {
                let neighbours = &mut graph[other];
                visits += 1;
                poll(2 * (neighbours.len() + degree));
                self.work += 2 * (neighbours.len() + degree) as u64 + 30;
                neighbours.retain(|&neighbour| neighbour as usize != node);
                neighbours
                    .iter()
                    .for_each(|&neighbour| marks[neighbour as usize] = visits);
                neighbours.extend(
                    clique
                        .iter()
                        .filter(|&&new| new as usize != other && marks[new as usize] != visits),
                );
                queue.push(Reverse((neighbours.len(), other)));
            }
            order.push(clique);
        }
        let mut pattern = Compressed::default();
        self.columns.clear();
        for clique in order {
            let mut column: Vec<(u32, f64)> = clique
                .iter()
                .map(|&node| (ranks[node as usize], 0.0))
                .collect();
            column.sort_unstable_by_key(|entry| entry.0);
            pattern.push(column.iter().copied());
            self.columns.push(column);
        }
        self.rows.transpose(&pattern, size);
        (self.ranks, self.pivots, self.line) = (ranks, vec![0.0; size], vec![0.0; size]);
        Some(())
    }

    /// Solves with the last factors, which are those of `entries`, and refines the result once.
    pub fn solve(&mut self, entries: &[Triplet], right: &[f64]) -> Vec<f64> {
        let (mut solution, mut residual) = (right.to_vec(), right.to_vec());
        self.substitute(&mut solution);
        for &(i, j, value) in entries {
            residual[i as usize] -= value * solution[j as usize];
            if i != j {
                residual[j as usize] -= value * solution[i as usize];
            }
        }
        self.substitute(&mut residual);
        solution
            .iter_mut()
            .zip(residual)
            .for_each(|(x, correction)| *x += correction);
        solution
    }

    fn substitute(&mut self, vector: &mut [f64]) {
        self.work += (3 * self.rows.nonzeros() + 8 * vector.len()) as u64;
        let line = &mut self.line;
        self.ranks
            .iter()
            .zip(&*vector)
            .for_each(|(&rank, &x)| line[rank as usize] = x);
        for (rank, column) in self.columns.iter().enumerate() {
            let x = line[rank];
            column
                .iter()
                .for_each(|&(row, value)| line[row as usize] -= value * x);
        }
        for (rank, column) in self.columns.iter().enumerate().rev() {
            line[rank] = column
                .iter()
                .fold(line[rank] / self.pivots[rank], |x, &(row, value)| {
                    x - value * line[row as usize]
                });
        }
        self.ranks
            .iter()
            .zip(vector)
            .for_each(|(&rank, x)| *x = line[rank as usize]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_quasi_definite_systems_and_counts_their_negative_part() {
        let (mut random, mut factors) = (fastrand::Rng::with_seed(2), Symmetric::default());
        for _ in 0..200 {
            let (positive, size) = (random.u32(1..20), 30);
            let mut entries: Vec<Triplet> = (0..size)
                .map(|at| (at, at, if at < positive { 2.0 } else { -0.1 }))
                .collect();
            entries.extend((0..50).map(|_| {
                (
                    random.u32(positive..size),
                    random.u32(..positive),
                    random.f64() - 0.5,
                )
            }));
            let mut right = vec![0.0; size as usize];
            for &(i, j, value) in &entries {
                right[i as usize] += value * f64::from(j);
                right[j as usize] += if i == j { 0.0 } else { value * f64::from(i) };
            }
            assert_eq!(
                factors.factorise(size as usize, &entries),
                Some((size - positive) as usize)
            );
            assert!(
                factors
                    .solve(&entries, &right)
                    .into_iter()
                    .zip(0..)
                    .all(|(x, at)| (x - f64::from(at)).abs() < 1e-9)
            );
        }
    }
}
