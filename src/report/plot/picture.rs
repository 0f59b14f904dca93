//! The page: axes, a layer for each status, and a legend above them.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::Cell;
use super::axis::{Axis, Scale};
use super::raster::{Extent, Raster, SIDE, filled, touched};
use crate::prove::Status;
use crate::report::escape::printable;
use crate::report::{LAYERS, colour};

/// The room around the axes. That on the left grows with its numbers.
const TOP: usize = 64;
const RIGHT: usize = 40;
const BOTTOM: usize = 64;
const LETTER_WIDTH: usize = 9;
/// No box is drawn thinner than this.
const THINNEST: usize = 3;
/// Up to so many boxes of a status get an outline, if they are large enough to show one.
const MOST_OUTLINED: usize = 1500;
const LEAST_OUTLINED: f64 = 5.0;
/// Among so many boxes, one too small to see is a dot. Among more, it is part of a curve.
const MOST_DOTS: usize = 300;
/// Roots are dots up to this many places.
const MOST_ROOT_DOTS: usize = 2000;
const DOT_RADIUS: u32 = 4;
/// The boxes of a plot in one variable are this high.
const BAND: f64 = 40.0;

struct Page {
    svg: String,
    axes: [Axis; 2],
    is_plane: bool,
}

/// `cells` has a list for each status.
pub fn draw(cells: &[Vec<Cell>], names: &[String], scale: Scale) -> String {
    let (all, is_plane) = (cells.iter().flatten(), names.len() != 1);
    let axes = Axis::both(all.clone(), scale, is_plane);
    let ticks = [
        axes[0].ticks(true),
        if is_plane {
            axes[1].ticks(false)
        } else {
            Vec::new()
        },
    ];
    let left = 48 + LETTER_WIDTH * ticks[1].iter().map(|tick| tick.1.len()).max().unwrap_or(0);
    let (width, height) = (left + SIDE + RIGHT, TOP + SIDE + BOTTOM);
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"sans-serif\" font-size=\"15\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n<g transform=\"translate({left} {TOP})\">\n"
    );
    let mut page = Page {
        svg,
        axes,
        is_plane,
    };
    page.frame(&ticks, names, left);
    // An inner box is drawn no larger than it is, so a thin one gets its width from below.
    page.fill(&cells[Status::Inner as usize], Status::Inner, |side| {
        touched(side, THINNEST)
    });
    for status in LAYERS {
        page.layer(&cells[status as usize], status, all.clone().count());
        if status == Status::Inner {
            page.uncover(cells);
        }
    }
    page.legend(cells);
    let is_off = |cell: &&Cell| (0..2).any(|at| axes[at].is_logarithmic && cell[at].lo() <= 0.0);
    if let count @ 1.. = all.filter(is_off).count() {
        page.text(
            [0.0, -10.0],
            "",
            &format!("Boxes that reach 0 or below, and are cut off at the edge: {count}"),
        );
    }
    page.svg + "</g>\n</svg>\n"
}

impl Page {
    fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        let text = printable(text)
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        _ = writeln!(
            self.svg,
            "<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{text}</text>"
        );
    }

    fn frame(&mut self, [across, up]: &[Vec<(f64, String)>; 2], names: &[String], left: usize) {
        let (side, mut grid) = (SIDE as f64, String::new());
        for (x, label) in across {
            _ = write!(grid, "M{x:.1} 0V{SIDE}");
            self.text([*x, side + 22.0], "text-anchor=\"middle\"", label);
        }
        for (y, label) in up {
            _ = write!(grid, "M0 {:.1}H{SIDE}", side - y);
            self.text([-8.0, side - y + 5.0], "text-anchor=\"end\"", label);
        }
        _ = writeln!(
            self.svg,
            "<path d=\"{grid}\" stroke=\"#E8E8E8\"/>\n<path d=\"M0 0V{SIDE}H{SIDE}\" fill=\"none\" stroke=\"#3C3C3C\"/>"
        );
        let titles = [
            ([side / 2.0, side + 52.0], ""),
            (
                [-side / 2.0, 24.0 - left as f64],
                " transform=\"rotate(-90)\"",
            ),
        ];
        for (name, (place, turn)) in names.iter().zip(titles) {
            self.text(
                place,
                &format!("text-anchor=\"middle\" font-size=\"19\"{turn}"),
                name,
            );
        }
    }

    fn extent(&self, cell: &Cell) -> Extent {
        let [across, up] =
            [0, 1].map(|at| [cell[at].lo(), cell[at].hi()].map(|end| self.axes[at].place(end)));
        [
            across,
            if self.is_plane {
                up
            } else {
                [-BAND, BAND].map(|reach| (SIDE as f64 + reach) / 2.0)
            },
        ]
    }

    fn raster(
        &self,
        cells: &[Cell],
        pixels: impl Fn([f64; 2]) -> std::ops::Range<usize>,
    ) -> Raster {
        let mut raster = Raster::new();
        cells
            .iter()
            .for_each(|cell| raster.paint(self.extent(cell).map(&pixels)));
        raster
    }

    /// Draws again what inner boxes have hidden, such as the rim of a hole that is smaller than a pixel.
    fn uncover(&mut self, cells: &[Vec<Cell>]) {
        let inner = self.raster(&cells[Status::Inner as usize], filled).pixels();
        for (status, least) in [(Status::Exists, THINNEST), (Status::Possible, 1)] {
            let is_hidden = |cell: &&Cell| {
                let [across, up] = self.extent(cell).map(|side| touched(side, THINNEST));
                [up.start, up.end - 1]
                    .iter()
                    .all(|&y| inner[y][across.start] && inner[y][across.end - 1])
            };
            let hidden: Vec<Cell> = cells[status as usize]
                .iter()
                .filter(is_hidden)
                .copied()
                .collect();
            self.fill(&hidden, status, |side| touched(side, least));
        }
    }

    fn fill(
        &mut self,
        cells: &[Cell],
        status: Status,
        pixels: impl Fn([f64; 2]) -> std::ops::Range<usize>,
    ) {
        if !cells.is_empty() {
            let raster = self.raster(cells, pixels);
            _ = writeln!(
                self.svg,
                "<path d=\"{}\" fill=\"{}\" shape-rendering=\"crispEdges\"/>",
                raster.path(),
                colour(status)
            );
        }
    }

    fn layer(&mut self, cells: &[Cell], status: Status, total: usize) {
        self.fill(cells, status, |side| {
            if status == Status::Inner {
                filled(side)
            } else {
                touched(side, THINNEST)
            }
        });
        let (mut outlines, mut dots) = (String::new(), BTreeSet::new());
        let has_dots =
            self.is_plane && total <= MOST_DOTS || matches!(status, Status::Exact | Status::Unique);
        for cell in cells {
            let [[left, right], [bottom, top]] = self.extent(cell);
            let (width, height) = (right - left, top - bottom);
            if cells.len() <= MOST_OUTLINED && width.min(height) >= LEAST_OUTLINED {
                _ = write!(
                    outlines,
                    "M{left:.1} {:.1}h{width:.1}v{height:.1}h-{width:.1}z",
                    SIDE as f64 - top
                );
            } else if has_dots
                && width.max(if self.is_plane { height } else { 0.0 }) <= THINNEST as f64
            {
                dots.insert(
                    [left.midpoint(right), SIDE as f64 - bottom.midpoint(top)]
                        .map(|at| at.round() as usize),
                );
            }
        }
        if !outlines.is_empty() {
            _ = writeln!(
                self.svg,
                "<path d=\"{outlines}\" fill=\"none\" stroke=\"black\" stroke-opacity=\"0.15\"/>"
            );
        }
        for [x, y] in dots.iter().filter(|_| dots.len() <= MOST_ROOT_DOTS) {
            _ = writeln!(
                self.svg,
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"{DOT_RADIUS}\" fill=\"{}\"/>",
                colour(status)
            );
        }
    }

    /// In rows above the axes, where it hides nothing.
    fn legend(&mut self, cells: &[Vec<Cell>]) {
        const IN_A_ROW: usize = 3;
        let shown = LAYERS
            .into_iter()
            .rev()
            .filter(|&status| !cells[status as usize].is_empty());
        for (place, status) in shown.enumerate() {
            let (x, y) = (
                (place % IN_A_ROW * SIDE / IN_A_ROW) as f64,
                6.0 + 18.0 * (place / IN_A_ROW) as f64 - TOP as f64,
            );
            _ = writeln!(
                self.svg,
                "<rect x=\"{x}\" y=\"{y}\" width=\"12\" height=\"12\" fill=\"{}\"/>",
                colour(status)
            );
            self.text(
                [x + 18.0, y + 11.0],
                "",
                &format!("{} ({})", status.name(), cells[status as usize].len()),
            );
        }
    }
}
