//! What a box hands on to its parts: the cuts that bind at the optimum of its relaxation, and the basis there.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::lp::Standing;
use super::{Form, Plane, Ranges, Relaxation, Slot, Step};
use crate::interval::Interval;

/// A combination of steps that lies in `target` at every solution in some box.
#[derive(Debug, Serialize, Deserialize)]
pub struct Inequality {
    pub seeds: Box<[(Slot, f64)]>,
    pub target: Interval,
}

/// The first two are made anew from the ranges of each box.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Cut {
    /// A step lies in its range.
    Range(Slot),
    /// McCormick's plane through one corner, for a product or a quotient.
    Corner(Slot, u8),
    Fixed(Arc<Inequality>),
}

impl Cut {
    pub fn fixed(seeds: &[(Slot, f64)], target: Interval) -> Cut {
        Cut::Fixed(Arc::new(Inequality {
            seeds: seeds.into(),
            target,
        }))
    }

    /// Hands on its terms and their target, unless a range is too wide for it.
    pub fn with_terms<T>(
        &self,
        form: &Form,
        ranges: &Ranges,
        take: impl FnOnce(&[(Slot, f64)], Interval) -> Option<T>,
    ) -> Option<T> {
        match *self {
            Cut::Range(slot) => take(&[(slot, 1.0)], ranges.of[slot]),
            Cut::Corner(slot, corner) => {
                let [product, a, b] = as_product(form, slot)?;
                let plane = Plane::at(corner, ranges.of[a], ranges.of[b])?;
                take(
                    &[(product, 1.0), (a, -plane.q), (b, -plane.p)],
                    plane.target(),
                )
            }
            Cut::Fixed(ref inequality) => take(&inequality.seeds, inequality.target),
        }
    }
}

/// A product and its two factors. A quotient is a factor of its dividend.
pub fn as_product(form: &Form, slot: Slot) -> Option<[Slot; 3]> {
    match form.steps[slot] {
        Step::Product(a, b) => Some([slot, a, b]),
        Step::Quotient(a, b) => Some([a, slot, b]),
        _ => None,
    }
}

/// Where a program ended.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Basis {
    pub(super) columns: Vec<Standing>,
    /// Of the constraints' rows.
    pub(super) rows: Vec<Standing>,
    pub(super) cuts: Vec<(Cut, Standing)>,
}

impl Basis {
    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        self.columns.len() + self.rows.len() + 64 * self.cuts.len()
    }
}

impl Relaxation {
    /// Where the last solve ended, with the cuts that bind there.
    pub fn basis(&self) -> Basis {
        // A dense program starts afresh, and only takes the cuts.
        let kept = |count: usize| if self.program.is_sparse() { count } else { 0 };
        let standing =
            |row: &Option<usize>| row.map_or(Standing::Basic, |row| self.program.row_standing(row));
        let cuts = self
            .cuts
            .iter()
            .map(|(cut, row)| (cut, self.program.row_standing(*row)));
        let binding = cuts.filter(|cut| cut.1 != Standing::Basic);
        Basis {
            columns: (0..kept(self.slots.len()))
                .map(|column| self.program.standing(column))
                .collect(),
            rows: self.rows[..kept(self.rows.len())]
                .iter()
                .map(standing)
                .collect(),
            cuts: binding
                .map(|(cut, standing)| {
                    (
                        cut.clone(),
                        if self.program.is_sparse() {
                            standing
                        } else {
                            Standing::Basic
                        },
                    )
                })
                .collect(),
        }
    }

    /// The basis in which a variable is solved from a constraint, and nothing else binds.
    pub fn first_basis(&self, variable: usize, root: usize) -> Basis {
        let mut basis = Basis::default();
        if self.program.is_sparse() {
            basis.columns = [vec![Standing::Lower; variable], vec![Standing::Basic]].concat();
            basis.rows = [vec![Standing::Basic; root], vec![Standing::Lower]].concat();
        }
        basis
    }

    pub(super) fn add_cut(&mut self, form: &Form, ranges: &Ranges, cut: Cut, standing: Standing) {
        let row = cut.with_terms(form, ranges, |seeds, target| {
            let cone = self.cone_of(form, seeds);
            let row = self.add_row(form, ranges, seeds, &cone, target, standing);
            self.cone = cone;
            row
        });
        self.cuts.extend(row.map(|row| (cut, row)));
    }

    /// The steps that some depend on, users first.
    fn cone_of(&mut self, form: &Form, seeds: &[(Slot, f64)]) -> Vec<Slot> {
        let (mut cone, marks) = (std::mem::take(&mut self.cone), &mut self.marks);
        let mark = |marks: &mut [u64], slot: Slot| marks[slot / 64] |= 1 << (slot % 64);
        cone.clear();
        seeds.iter().for_each(|seed| mark(marks, seed.0));
        for word in (0..marks.len()).rev() {
            while let Some(bit) = marks[word].checked_ilog2() {
                let slot = 64 * word + bit as usize;
                marks[word] ^= 1 << bit;
                cone.push(slot);
                form.steps[slot].for_each_operand(|operand| mark(marks, operand));
                form.squares[slot]
                    .into_iter()
                    .for_each(|square| mark(marks, square));
            }
        }
        self.work += (marks.len() + 6 * cone.len()) as u64;
        cone
    }
}
