//! Linear rows that enclose real operations, with every coefficient rounded safely.

use crate::interval::Interval;
use crate::ir::float::Routine;
use crate::relax::Curve;
use crate::relax::Plane;
use crate::relax::lp::Program;

/// A real number: a column, if it has one, plus something in `offset`.
#[derive(Clone, Copy, Debug)]
pub struct Quantity {
    pub column: Option<usize>,
    offset: Interval,
    pub range: Interval,
}

impl Quantity {
    pub fn constant(range: Interval) -> Quantity {
        Quantity {
            column: None,
            offset: range,
            range,
        }
    }

    /// What was rounded to this, with an error in `error`.
    pub fn before_rounding(self, error: Interval) -> Quantity {
        Quantity {
            offset: self.offset - error,
            range: self.range - error,
            ..self
        }
    }
}

/// The positive part of a value whose sign is open, and the binary that says if it is positive.
#[derive(Clone, Copy, Debug)]
pub struct SignSplit {
    pub value: usize,
    pub positive_part: usize,
    pub binary: usize,
    /// What a unit of positive part is worth in the rows that use it.
    pub weight: f64,
}

#[derive(Debug, Default)]
pub struct MixedRows {
    bounds: Vec<Interval>,
    rows: Vec<(Vec<(usize, f64)>, Interval)>,
    pub splits: Vec<SignSplit>,
    /// The columns whose bounds shape some row, so that narrowing them tightens the next round.
    pub shaping: Vec<usize>,
}

pub const ONE: Interval = Interval::ONE;
pub const MINUS_ONE: Interval = Interval::point(-1.0);

impl MixedRows {
    /// A new quantity, with a column unless it is known.
    pub fn quantity(&mut self, range: Interval) -> Quantity {
        if range.is_point() {
            return Quantity::constant(range);
        }
        self.bounds.push(range);
        Quantity {
            column: Some(self.bounds.len() - 1),
            offset: Interval::ZERO,
            range,
        }
    }

    pub fn load(&self, program: &mut Program) {
        program.reset(&self.bounds);
        for (terms, target) in &self.rows {
            program.add_row(terms, *target);
        }
    }

    /// Requires a sum to lie in `target`. What a coefficient loses by becoming a double goes there too.
    pub fn require(&mut self, terms: &[(Interval, Quantity)], mut target: Interval) {
        let mut merged: Vec<(usize, Interval)> = Vec::with_capacity(terms.len());
        for &(coefficient, quantity) in terms {
            target -= coefficient * quantity.offset;
            let Some(column) = quantity.column else {
                continue;
            };
            match merged.iter_mut().find(|(known, _)| *known == column) {
                Some((_, sum)) => *sum += coefficient,
                None => merged.push((column, coefficient)),
            }
        }
        let mut row = Vec::with_capacity(merged.len());
        for (column, coefficient) in merged {
            let factor = coefficient.mid();
            target -= (coefficient - Interval::point(factor)) * self.bounds[column];
            row.extend((factor != 0.0).then_some((column, factor)));
        }
        // An infinite corner has no real coefficient, which empties the target: it gives no row.
        let is_trivial = target == Interval::ENTIRE || (row.is_empty() && target.contains(0.0));
        if !target.is_empty() && !is_trivial {
            self.rows.push((row, target));
        }
    }

    /// `product = a * b`, by McCormick's four planes.
    pub fn product(&mut self, product: Quantity, a: Quantity, b: Quantity) {
        if a.column.is_none() || b.column.is_none() {
            let (factor, other) = if a.column.is_none() { (a, b) } else { (b, a) };
            return self.require(&[(ONE, product), (-factor.range, other)], Interval::ZERO);
        }
        self.shaping.extend(a.column.into_iter().chain(b.column));
        for plane in Plane::all(a.range, b.range) {
            self.plane(product, a, b, plane);
        }
    }

    /// `square = a * a`, by the chord and the tangents at the ends and the middle.
    pub fn square(&mut self, square: Quantity, a: Quantity) {
        self.shaping.extend(a.column);
        let x = a.range;
        if let Some(chord) = Plane::all(x, x).find(|plane| plane.p < plane.q) {
            self.plane(square, a, a, chord);
        }
        for at in [x.lo(), x.mid(), x.hi()].map(Interval::point) {
            self.require(
                &[(ONE, square), (at.scale(-2.0), a)],
                Interval::NONNEGATIVE - at.sqr(),
            );
        }
    }

    /// `value = curve(a)`, by the lines parallel to the chord and to the tangents at the ends.
    pub fn curve(&mut self, curve: Curve, value: Quantity, a: Quantity) {
        self.shaping.extend(a.column);
        let Some(chord) = curve.secant(a.range, curve.image(a.range)) else {
            return;
        };
        let tangent = |end: f64| {
            Some(curve.first(Interval::point(end)))
                .filter(|slope| slope.is_bounded())
                .map(|slope| (slope.mid(), curve.offset(slope.mid(), a.range)))
        };
        for (slope, offset) in [a.range.lo(), a.range.hi()]
            .into_iter()
            .filter_map(tangent)
            .chain([chord])
        {
            self.require(&[(ONE, value), (Interval::point(-slope), a)], offset);
        }
    }

    /// `value = routine(a, b)`, by its mean-value form.
    pub fn tangent_plane(
        &mut self,
        routine: Routine,
        value: Quantity,
        operands @ [a, b]: [Quantity; 2],
    ) {
        self.shaping.extend(a.column.into_iter().chain(b.column));
        let (slopes, centres) = (
            routine.slopes(a.range, b.range),
            operands.map(|operand| Interval::point(operand.range.mid())),
        );
        let (mut terms, mut rest) = (vec![(ONE, value)], routine.image(centres[0], centres[1]));
        for ((operand, slope), centre) in operands.into_iter().zip(slopes).zip(centres) {
            if !slope.is_bounded() {
                return;
            }
            let factor = Interval::point(slope.mid());
            rest += (slope - factor) * (operand.range - centre) - factor * centre;
            terms.push((-factor, operand));
        }
        self.require(&terms, rest);
    }

    fn plane(&mut self, product: Quantity, a: Quantity, b: Quantity, plane: Plane) {
        let [p, q] = [plane.p, plane.q].map(Interval::point);
        self.require(&[(ONE, product), (-q, a), (-p, b)], plane.target());
    }

    /// Terms that add up to `|a|`, with a binary if the sign is open.
    pub fn magnitude(&mut self, a: Quantity, weight: f64) -> Vec<(Interval, Quantity)> {
        let (lo, hi) = (Interval::point(a.range.lo()), Interval::point(a.range.hi()));
        match a.column {
            _ if a.range.lo() >= 0.0 => vec![(ONE, a)],
            _ if a.range.hi() <= 0.0 => vec![(MINUS_ONE, a)],
            Some(value) if a.range.is_bounded() => {
                let next = self.bounds.len();
                self.splits.push(SignSplit {
                    value,
                    positive_part: next,
                    binary: next + 1,
                    weight,
                });
                let part = self.quantity(Interval::new(0.0, a.range.hi()));
                let binary = self.quantity(Interval::new(0.0, 1.0));
                self.require(&[(ONE, part), (MINUS_ONE, a)], Interval::NONNEGATIVE);
                self.require(&[(ONE, part), (-hi, binary)], Interval::NONPOSITIVE);
                self.require(
                    &[(ONE, part), (MINUS_ONE, a), (-lo, binary)],
                    Interval::NONPOSITIVE - lo,
                );
                vec![(Interval::point(2.0), part), (MINUS_ONE, a)]
            }
            _ => vec![(ONE, Quantity::constant(a.range.abs()))],
        }
    }

    /// `size = |a|`.
    pub fn abs(&mut self, size: Quantity, a: Quantity) {
        self.shaping.extend(a.column);
        let mut terms = self.magnitude(a, 1.0);
        terms.push((MINUS_ONE, size));
        self.require(&terms, Interval::ZERO);
    }

    /// `extreme = (a + b + sign |a - b|) / 2`: the maximum for a sign of 1, the minimum for -1.
    pub fn extreme(&mut self, extreme: Quantity, a: Quantity, b: Quantity, sign: f64) {
        let difference = self.quantity(a.range - b.range);
        self.require(
            &[(ONE, a), (MINUS_ONE, b), (MINUS_ONE, difference)],
            Interval::ZERO,
        );
        let mut terms = self.magnitude(difference, 1.0);
        terms
            .iter_mut()
            .for_each(|term| term.0 = term.0.scale(sign));
        terms.extend([(ONE, a), (ONE, b), (Interval::point(-2.0), extreme)]);
        self.require(&terms, Interval::ZERO);
    }
}
