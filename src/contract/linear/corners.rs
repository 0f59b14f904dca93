//! Corner-Taylor rows: from a corner of the box every variable moves one way, so the ends of a
//! constraint's slopes bound it by a plane on each side.

use super::{Form, Ranges, Root, Step};
use crate::interval::Interval;
use crate::lp::Program;

/// Adds the rows of two opposite corners to a program whose first columns are the variables.
pub fn add_rows(form: &Form, sides: &[Interval], program: &mut Program) {
    let (mut over_box, mut at_corner) = (Ranges::default(), Ranges::default());
    if !over_box.evaluate(form, sides) {
        return;
    }
    let gradients: Vec<_> = form
        .roots
        .iter()
        .map(|root| slopes(form, &over_box, root))
        .collect();
    for end in [Interval::lo, Interval::hi] {
        let corner: Vec<Interval> = sides
            .iter()
            .map(|&side| Interval::point(end(side)))
            .collect();
        if corner.iter().any(|x| x.is_empty()) || !at_corner.evaluate(form, &corner) {
            continue;
        }
        for (root, gradient) in form.roots.iter().zip(&gradients) {
            for pick in [Interval::lo, Interval::hi] {
                let (mut range, mut terms) = (root.target - at_corner.of[root.slot], Vec::new());
                for &(variable, slope) in gradient.iter().flatten() {
                    let (factor, start) = (pick(slope), corner[variable]);
                    range += start.scale(factor)
                        - (slope - Interval::point(factor)) * (sides[variable] - start);
                    terms.push((variable, factor));
                }
                if !terms.is_empty() && !range.is_empty() {
                    program.add_row(&terms, range);
                }
            }
        }
    }
}

/// A constraint's slope in each of its variables, if all are bounded.
fn slopes(form: &Form, ranges: &Ranges, root: &Root) -> Option<Vec<(usize, Interval)>> {
    let (mut adjoints, mut slopes) = (vec![Interval::ZERO; form.steps.len()], Vec::new());
    adjoints[root.slot] = Interval::ONE;
    for slot in form.cone(root.slot) {
        let adjoint = Some(adjoints[slot]).filter(|adjoint| adjoint.is_bounded())?;
        match &form.steps[slot] {
            Step::Variable => slopes.push((slot, adjoint)),
            Step::Sum(_, summands) => {
                summands
                    .iter()
                    .for_each(|summand| adjoints[summand.slot] += adjoint * summand.coefficient);
            }
            step => {
                let (operands, partials) = ranges.partials(step)?;
                (0..2).for_each(|k| adjoints[operands[k]] += adjoint * partials[k]);
            }
        }
    }
    Some(slopes)
}
