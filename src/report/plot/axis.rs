//! From numbers to pixels, and the ticks that say how.

use super::Cell;
use super::raster::SIDE;
use crate::interval::Interval;
use crate::search::Options;

/// Axes whose ranges are within this factor get the same scale, so that circles look round.
const SIMILAR_RANGES: f64 = 2.0;
/// The share of the range left free on each side.
const MARGIN: f64 = 0.06;
/// Ranges are clipped here, so that their width is finite.
const FURTHEST: f64 = 1e300;
/// There are at most about so many ticks, and fewer across if their numbers are long.
const MOST_TICKS: f64 = 9.0;
/// A logarithmic axis of fewer decades than this has ticks at 2 and 5 too, and below 1 has even ones.
const FEW_DECADES: f64 = 3.5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Scale {
    /// Equal if the two ranges are alike
    #[default]
    Auto,
    /// A unit is as long across as it is up
    Equal,
    /// Both axes are logarithmic
    Log,
    /// The horizontal axis is logarithmic
    LogX,
    /// The vertical axis is logarithmic
    LogY,
}

#[derive(Clone, Copy)]
pub struct Axis {
    /// Its ends, as logarithms if it has those.
    start: f64,
    end: f64,
    pub is_logarithmic: bool,
}

impl Axis {
    pub fn both<'a>(
        cells: impl Iterator<Item = &'a Cell> + Clone,
        scale: Scale,
        is_plane: bool,
    ) -> [Axis; 2] {
        let logarithmic = [
            matches!(scale, Scale::Log | Scale::LogX),
            is_plane && matches!(scale, Scale::Log | Scale::LogY),
        ];
        let axes =
            [0, 1].map(|at| Axis::around(cells.clone().map(|cell| cell[at]), logarithmic[at]));
        let [across, up] = axes.map(|axis| axis.end - axis.start);
        let widest = across.max(up);
        if !(is_plane
            && (scale == Scale::Equal
                || scale == Scale::Auto && widest <= SIMILAR_RANGES * across.min(up)))
        {
            return axes;
        }
        axes.map(|axis| {
            let spare = (widest - (axis.end - axis.start)) / 2.0;
            Axis {
                start: axis.start - spare,
                end: axis.end + spare,
                ..axis
            }
        })
    }

    fn around(sides: impl Iterator<Item = Interval>, is_logarithmic: bool) -> Axis {
        // The rounding error of a root at 0 would take hundreds of decades.
        let is_noise = |side: &Interval| {
            is_logarithmic && side.contains(0.0) && side.width() <= Options::PRECISION
        };
        let ends = sides
            .filter(|side| !is_noise(side))
            .flat_map(|side| [side.lo(), side.hi()])
            .map(|end| if is_logarithmic { end.log10() } else { end });
        let finite = ends
            .filter(|end| end.is_finite())
            .map(|end| Interval::point(end.clamp(-FURTHEST, FURTHEST)));
        let hull = finite.fold(Interval::EMPTY, Interval::hull);
        let (hull, margin) = match hull {
            _ if hull.is_empty() || hull.mag() < 1.0 / FURTHEST => (Interval::ZERO, 1.0),
            // Around a lone root, show its surroundings rather than its rounding errors.
            _ if is_logarithmic && hull.width() <= 1e-7 => (hull, 1.0),
            _ if !is_logarithmic && hull.width() <= 1e-7 * hull.mag() => (hull, hull.mag()),
            _ => (hull, hull.width() * MARGIN),
        };
        Axis {
            start: hull.lo() - margin,
            end: hull.hi() + margin,
            is_logarithmic,
        }
    }

    /// The distance in pixels from its start. What lies beyond an end is put there.
    pub fn place(self, x: f64) -> f64 {
        let x = if self.is_logarithmic {
            x.max(0.0).log10()
        } else {
            x
        };
        ((x - self.start) / (self.end - self.start)).clamp(0.0, 1.0) * SIDE as f64
    }

    /// The place and the label of each tick.
    pub fn ticks(self, is_across: bool) -> Vec<(f64, String)> {
        const LETTER_WIDTH: f64 = 9.0;
        let labelled = |most: f64| {
            self.values(most)
                .into_iter()
                .map(|x| (self.place(x), label(x)))
                .collect::<Vec<_>>()
        };
        let ticks = labelled(MOST_TICKS);
        let longest = ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0);
        let fitting = SIDE as f64 / (LETTER_WIDTH * (longest + 2) as f64);
        if is_across && fitting < MOST_TICKS {
            labelled(fitting)
        } else {
            ticks
        }
    }

    fn values(self, most: f64) -> Vec<f64> {
        let (start, end, decades) = (self.start, self.end, self.end - self.start);
        let mut values = match self.is_logarithmic {
            false => return multiples(start, end, round_step(decades / most)),
            true if decades < 1.0 => {
                let [start, end] = [start, end].map(|power| 10_f64.powf(power).min(f64::MAX));
                multiples(start, end, round_step((end - start) / most.min(6.0)))
            }
            true => {
                let powers = multiples(start.floor(), end, round_step(decades / most).max(1.0));
                let leads: &[f64] = if decades < FEW_DECADES {
                    &[1.0, 2.0, 5.0]
                } else {
                    &[1.0]
                };
                powers
                    .iter()
                    .flat_map(|&power| leads.iter().map(move |lead| lead * 10_f64.powf(power)))
                    .collect()
            }
        };
        values.retain(|x| (start..=end).contains(&x.log10()));
        values
    }
}

/// The least 1, 2 or 5 times a power of ten that is at least this.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|lead| lead * power)
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

fn multiples(start: f64, end: f64, step: f64) -> Vec<f64> {
    let first = (start / step).ceil();
    let all = (0..2 * MOST_TICKS as u32).map(|count| (first + f64::from(count)) * step);
    all.take_while(|&x| x <= end).collect()
}

/// A tick's number, without the noise of stepping to it.
fn label(x: f64) -> String {
    let clean = format!("{x:.11e}").parse().unwrap_or(x) + 0.0;
    if clean == 0.0 || (1e-3..1e6).contains(&clean.abs()) {
        format!("{clean}")
    } else {
        format!("{clean:e}")
    }
}
