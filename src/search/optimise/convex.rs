//! The second-order Taylor bound of a strictly convex objective, which needs no bounded box.

use crate::interval::Interval;

/// Narrows offsets `d` from a centre, and the level, by
/// `level >= value + gradient·d + d'Hd / 2`, where `entry` encloses `H` on the whole box. Nothing
/// changes unless every such `H` is proved positive definite; sides may come out empty.
pub fn narrow(
    entry: impl Fn(usize, usize) -> Interval,
    value: Interval,
    gradient: &[Interval],
    offsets: &mut [Interval],
    level: &mut Interval,
) {
    let free: Vec<usize> = (0..offsets.len())
        .filter(|&at| offsets[at] != Interval::ZERO)
        .collect();
    let Some((lower, pivots)) = factorise(free.len(), |i, j| entry(free[i], free[j])) else {
        return;
    };
    // With `H = LDL'` and `L tilt = gradient`, the bound is `least + Σ D (L'd + tilt / D)² / 2`.
    let mut tilts: Vec<Interval> = Vec::new();
    for (row, &at) in lower.iter().zip(&free) {
        tilts.push(
            row.iter()
                .zip(&tilts)
                .fold(gradient[at], |tilt, (&l, &t)| tilt - l * t),
        );
    }
    let drops = tilts
        .iter()
        .zip(&pivots)
        .map(|(tilt, &pivot)| (tilt.sqr() / pivot).scale(0.5));
    let least = drops.fold(value, |least, drop| least - drop);
    if least.is_empty() {
        return;
    }
    *level = level.meet(least + Interval::NONNEGATIVE);
    let spare = (*level - least).scale(2.0);
    for i in (0..free.len()).rev() {
        let reach = (spare / pivots[i]).sqrt();
        let own = reach.hull(-reach) - tilts[i] / pivots[i];
        let offset = (i + 1..free.len()).fold(own, |rest, j| rest - lower[j][i] * offsets[free[j]]);
        offsets[free[i]] = offsets[free[i]].meet(offset);
    }
}

/// Encloses `L` (below its unit diagonal) and `D` of one matrix that no enclosed matrix falls
/// short of in any direction: the middle, less the radii of each row on the diagonal.
fn factorise(
    size: usize,
    entry: impl Fn(usize, usize) -> Interval,
) -> Option<(Vec<Vec<Interval>>, Vec<Interval>)> {
    let symmetric = |i: usize, j: usize| entry(i.max(j), i.min(j));
    let (mut lower, mut pivots): (Vec<Vec<Interval>>, Vec<Interval>) = (Vec::new(), Vec::new());
    for i in 0..size {
        let radii = (0..size)
            .filter(|&j| j != i)
            .map(|j| Interval::point(symmetric(i, j).rad()));
        let mut pivot = radii.fold(Interval::point(entry(i, i).lo()), |pivot, radius| {
            pivot - radius
        });
        let (mut row, mut scaled) = (Vec::new(), Vec::new());
        for j in 0..i {
            let known = scaled.iter().zip(&lower[j]);
            let rest = known.fold(Interval::point(entry(i, j).mid()), |rest, (&a, &b)| {
                rest - a * b
            });
            pivot -= rest.sqr() / pivots[j];
            scaled.push(rest);
            row.push(rest / pivots[j]);
        }
        if pivot.is_empty() || pivot.lo() <= 0.0 {
            return None;
        }
        lower.push(row);
        pivots.push(pivot);
    }
    Some((lower, pivots))
}
