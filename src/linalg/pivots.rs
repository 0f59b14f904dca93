//! Choosing a regular square part of a matrix.

use crate::runtime::poll;

/// The row and the column of each pivot of elimination with complete pivoting. A pivot counts as zero
/// if it is at most `tolerance` times the largest entry that its row had.
pub fn complete_pivots(rows: Vec<Vec<f64>>, tolerance: f64) -> Vec<(usize, usize)> {
    let scaled = |(place, mut row): (usize, Vec<f64>)| {
        let largest = row.iter().fold(0.0, |a: f64, entry| a.max(entry.abs()));
        row.iter_mut().for_each(|entry| *entry /= largest);
        (largest > 0.0).then(|| (place, greatest_entry(&row), row))
    };
    let mut open: Vec<_> = rows.into_iter().enumerate().filter_map(scaled).collect();
    let mut pivots = Vec::new();
    while let Some(place) = (0..open.len())
        .filter(|&place| open[place].1.1 >= tolerance)
        .max_by(|&a, &b| open[a].1.1.total_cmp(&open[b].1.1))
    {
        let (chosen, (column, _), pivot) = open.swap_remove(place);
        for (_, greatest, row) in open.iter_mut().filter(|(.., row)| row[column] != 0.0) {
            poll(3 * pivot.len());
            let factor = row[column] / pivot[column];
            (row.iter_mut().zip(&pivot)).for_each(|(entry, above)| *entry -= factor * above);
            row[column] = 0.0;
            *greatest = greatest_entry(row);
        }
        pivots.push((chosen, column));
    }
    pivots
}

/// Its column, and its magnitude.
fn greatest_entry(row: &[f64]) -> (usize, f64) {
    let sizes = row.iter().map(|entry| entry.abs()).enumerate();
    sizes.fold(
        (0, 0.0),
        |best, entry| if entry.1 >= best.1 { entry } else { best },
    )
}
#[cfg(test)]
mod tests {
    #[test]
    fn a_dependent_row_gets_no_pivot() {
        let rows = vec![
            vec![1.0, 2.0, 0.0],
            vec![0.0; 3],
            vec![2.0, 4.0, 0.0],
            vec![0.0, 1e-30, 3e-30],
        ];
        assert_eq!(super::complete_pivots(rows, 1e-9), [(3, 2), (2, 1)]);
    }
}
