//! The pixels that boxes cover, as one short path however many boxes there are.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

/// The width and the height of the area inside the axes.
pub const SIDE: usize = 570;

/// Where a box begins and ends, in pixels across and up.
pub type Extent = [[f64; 2]; 2];

/// Holds, at each corner of a box, how the count of boxes changes there, so that any box takes four steps.
pub struct Raster(Vec<i64>);

/// The pixels that a side touches, and at least so many.
pub fn touched([start, end]: [f64; 2], least: usize) -> Range<usize> {
    let (first, last) = (start as usize, end.ceil() as usize);
    if last >= first + least {
        return first..last;
    }
    let first = ((start.midpoint(end) - least as f64 / 2.0).round() as usize).min(SIDE - least);
    first..first + least
}

/// The pixels whose centres a side holds, and at least one.
pub fn filled([start, end]: [f64; 2]) -> Range<usize> {
    Some(start.round() as usize..end.round() as usize)
        .filter(|pixels| !pixels.is_empty())
        .unwrap_or_else(|| touched([start.midpoint(end); 2], 1))
}

impl Raster {
    pub fn new() -> Raster {
        Raster(vec![0; (SIDE + 1) * (SIDE + 1)])
    }

    pub fn paint(&mut self, [across, up]: [Range<usize>; 2]) {
        for (x, y, change) in [
            (across.start, up.start, 1),
            (across.end, up.start, -1),
            (across.start, up.end, -1),
            (across.end, up.end, 1),
        ] {
            self.0[y * (SIDE + 1) + x] += change;
        }
    }

    /// Whether each pixel is painted, by rows from the bottom. A last row and column are blank.
    pub fn pixels(&self) -> Vec<[bool; SIDE + 1]> {
        let mut counts = [0; SIDE + 1];
        let row = |changes: &[i64]| {
            let mut running = 0;
            for (count, change) in counts.iter_mut().zip(changes) {
                running += change;
                *count += running;
            }
            counts.map(|count| count > 0)
        };
        self.0.chunks(SIDE + 1).map(row).collect()
    }

    /// Rectangles, each a run of pixels that stays the same over some rows. They count down from the top.
    pub fn path(&self) -> String {
        let mut path = String::new();
        let mut open: BTreeMap<(usize, usize), usize> = BTreeMap::new();
        for (y, row) in self.pixels().iter().enumerate() {
            let (mut x, mut next) = (0, BTreeMap::new());
            for run in row.chunk_by(|a, b| a == b) {
                if run[0] {
                    next.insert((x, run.len()), open.remove(&(x, run.len())).unwrap_or(y));
                }
                x += run.len();
            }
            for ((x, width), from) in std::mem::replace(&mut open, next) {
                _ = write!(path, "M{x} {}h{width}v{}h-{width}z", SIDE - y, y - from);
            }
        }
        path
    }
}
