//! Whether linear inequalities with small whole coefficients have a solution, as they are added one by
//! one. It is the simplex method with Bland's rule, exact in machine words.

/// `(constant + Σ coefficient * column) / denominator`, with the constant and the denominator last.
type Row = Vec<i64>;

#[derive(Clone)]
pub struct Polyhedron {
    /// The unknowns in terms of the columns, which are all zero at the present point.
    unknowns: Vec<Row>,
    /// The slacks that are no columns, each with its number. None is negative.
    slacks: Vec<(usize, Row)>,
    /// The number of the slack that each column is, or none while it is free.
    columns: Vec<Option<usize>>,
    count: usize,
}

impl Polyhedron {
    /// The whole space of this dimension.
    pub fn new(size: usize) -> Polyhedron {
        let unit = |index| {
            (0..size + 2)
                .map(|at| i64::from(at == index || at == size + 1))
                .collect()
        };
        Polyhedron {
            unknowns: (0..size).map(unit).collect(),
            slacks: Vec::new(),
            columns: vec![None; size],
            count: 0,
        }
    }

    /// A coordinate of a point in it.
    pub fn coordinate(&self, index: usize) -> f64 {
        let (row, size) = (&self.unknowns[index], self.columns.len());
        row[size] as f64 / row[size + 1] as f64
    }

    /// Requires `constant + Σ coefficient * unknown >= 0`, and tells whether any point is left. After
    /// false, or `None` for numbers too large, it is of no further use.
    pub fn restrict(
        &mut self,
        terms: &[(usize, i64)],
        constant: i64,
        work: &mut u64,
    ) -> Option<bool> {
        let size = self.columns.len();
        let mut slack = vec![0; size];
        slack.extend([constant, 1]);
        for &(unknown, coefficient) in terms {
            slack = add(&slack, (coefficient, 1), &self.unknowns[unknown])?;
        }
        self.slacks.push((self.count, slack));
        self.count += 1;
        loop {
            *work += ((size + 2) * (size + self.slacks.len())) as u64;
            let negative = (0..self.slacks.len()).filter(|&at| self.slacks[at].1[size] < 0);
            let Some(leaving) = negative.min_by_key(|&at| self.slacks[at].0) else {
                return Some(true);
            };
            let (number, mut row) = self.slacks.swap_remove(leaving);
            let raises = |&at: &usize| row[at] > 0 || row[at] < 0 && self.columns[at].is_none();
            let Some(column) = (0..size).filter(raises).min_by_key(|&at| self.columns[at]) else {
                return Some(false);
            };
            // The row is solved for that column, whose place its own slack takes.
            let (sign, pivot) = (row[column].signum(), row[column].checked_abs()?);
            row[column] = row[size + 1].checked_neg()?;
            row = row
                .iter()
                .map(|entry| entry.checked_mul(-sign))
                .collect::<Option<_>>()?;
            row[size + 1] = pivot;
            for other in self
                .unknowns
                .iter_mut()
                .chain(self.slacks.iter_mut().map(|slack| &mut slack.1))
            {
                if other[column] != 0 {
                    let factor = (std::mem::take(&mut other[column]), other[size + 1]);
                    *other = add(other, factor, &row)?;
                }
            }
            self.slacks
                .extend(self.columns[column].replace(number).map(|old| (old, row)));
        }
    }
}

/// `row + above / below * other`, in lowest terms.
fn add(row: &[i64], (above, below): (i64, i64), other: &[i64]) -> Option<Row> {
    let last = row.len() - 1;
    let (own, others) = (
        below.checked_mul(other[last])?,
        above.checked_mul(row[last])?,
    );
    let entry = |(a, b): (&i64, &i64)| a.checked_mul(own)?.checked_add(b.checked_mul(others)?);
    let mut sum: Row = row[..last]
        .iter()
        .zip(other)
        .map(entry)
        .collect::<Option<_>>()?;
    sum.push(row[last].checked_mul(own)?);
    let divisor =
        sum.iter()
            .rev()
            .fold(0, |divisor, entry| match (divisor, entry.unsigned_abs()) {
                (1, _) | (_, 0) => divisor,
                (_, size) => dashu_base::Gcd::gcd(divisor, size),
            });
    sum.iter_mut().for_each(|entry| *entry /= divisor as i64);
    Some(sum)
}

#[cfg(test)]
mod tests {
    use super::Polyhedron;

    #[test]
    fn it_is_empty_only_once_a_planted_point_is_cut_off() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let point = [(); 4].map(|()| rng.i64(-9..9));
            let (mut polyhedron, mut total) = (Polyhedron::new(4), ([0; 4], 0));
            for _ in 0..8 {
                let terms: Vec<(usize, i64)> = (0..4).map(|at| (at, rng.i64(-3..4))).collect();
                let constant =
                    rng.i64(0..2) - terms.iter().map(|&(at, a)| a * point[at]).sum::<i64>();
                assert_eq!(polyhedron.restrict(&terms, constant, &mut 0), Some(true));
                let value: f64 = terms
                    .iter()
                    .map(|&(at, a)| a as f64 * polyhedron.coordinate(at))
                    .sum();
                assert!(value + constant as f64 > -1e-9);
                terms.iter().for_each(|&(at, a)| total.0[at] -= a);
                total.1 -= constant;
            }
            let opposite: Vec<(usize, i64)> = total.0.into_iter().enumerate().collect();
            assert_eq!(
                polyhedron.restrict(&opposite, total.1 - 1, &mut 0),
                Some(false)
            );
        }
    }
}
