//! Draws answers in two variables as SVG: boxes as rectangles, roots as dots.

use std::error::Error;
use std::io;
use std::ops::Range;

use plotters::prelude::{
    ChartBuilder, Circle, Color, IntoDrawingArea, RGBColor, Rectangle, SVGBackend,
    SeriesLabelPosition, WHITE,
};

use super::tally::STATUSES;
use super::values::{push_sides, same_frame, side_names};
use super::{Show, Sink, printable};
use crate::engine::{Answer, Summary, Value};
use crate::interval::Interval;
use crate::search::Status;
use crate::syntax::Sources;

/// The picture and the area inside its axes, in pixels.
const SIZE: (u32, u32) = (690, 660);
const AREA: usize = 570;
/// Up to this many boxes of a status are drawn one by one. More are merged, pixel row by pixel
/// row, so that the file stays small.
const MOST_OUTLINED: usize = 4000;
/// Among this many boxes, one too small to see is drawn as a dot. Among more, it is part of a curve.
const MOST_DOTS: usize = 300;
const DOT_RADIUS: u32 = 4;
/// Axes whose ranges are within this factor get the same scale, so that circles look round.
const SIMILAR_RANGES: f64 = 2.0;
/// The share of the range left free on each side.
const MARGIN: f64 = 0.06;
/// Ranges are clipped here, so that their width is finite.
const FURTHEST: f64 = 1e300;
const INK: RGBColor = RGBColor(60, 60, 60);
const GRID: RGBColor = RGBColor(232, 232, 232);

/// From the bottom up: a pixel on the boundary must not look proved, and no root may be hidden.
const LAYERS: [Status; STATUSES.len()] = [
    Status::Inner,
    Status::Exists,
    Status::Possible,
    Status::Unique,
    Status::Exact,
];

type Cell = [Interval; 2];

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
fn colour(status: Status) -> RGBColor {
    match status {
        Status::Exact => RGBColor(204, 121, 167),
        Status::Unique => RGBColor(0, 114, 178),
        Status::Inner => RGBColor(86, 180, 233),
        Status::Exists => RGBColor(0, 158, 115),
        Status::Possible => RGBColor(230, 159, 0),
    }
}

/// Collects the answers that bind the axes, from every query.
#[derive(Default)]
pub struct Plot {
    /// As asked for, or else the first two numbers of the first answer that has any.
    axes: Vec<String>,
    names: Vec<String>,
    /// The last answer's shape, and where the axes are among its sides.
    frame: Option<(Vec<Value>, Option<Vec<usize>>)>,
    offered: Vec<String>,
    cells: [Vec<Cell>; STATUSES.len()],
}

impl Plot {
    pub fn new(axes: Vec<String>) -> Self {
        Self {
            axes,
            ..Self::default()
        }
    }

    fn locate_axes(&mut self, values: &[Value]) -> Option<Vec<usize>> {
        let names = side_names(&self.names, values);
        if self.axes.is_empty() {
            self.axes = names.iter().take(2).cloned().collect();
        }
        let place = |axis| names.iter().position(|name| name == axis);
        let places = self.axes.iter().map(place).collect::<Option<Vec<_>>>();
        if !names.is_empty() {
            self.offered = names;
        }
        places.filter(|places| !places.is_empty())
    }

    /// The picture, or why there is none.
    pub fn svg(&self) -> Result<String, String> {
        if self.cells.iter().all(Vec::is_empty) && !self.offered.is_empty() {
            let offered = self.offered[..self.offered.len().min(12)].join(", ");
            return Err(format!(
                "no answer has a number for {}; choose from {offered}",
                self.axes.join(" and ")
            ));
        }
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| error.to_string())?;
        Ok(svg)
    }

    fn range(&self, axis: usize) -> Range<f64> {
        let ends = self
            .cells
            .iter()
            .flatten()
            .flat_map(|cell| [cell[axis].lo(), cell[axis].hi()]);
        let hull = ends
            .filter(|end| end.is_finite())
            .map(|end| Interval::point(end.clamp(-FURTHEST, FURTHEST)))
            .fold(Interval::EMPTY, Interval::hull);
        if hull.is_empty() || hull.mag() < 1.0 / FURTHEST {
            return -1.0..1.0;
        }
        // Around a lone root, show its surroundings rather than its rounding errors.
        let lone = hull.width() <= 1e-7 * hull.mag();
        let margin = if lone {
            hull.mag()
        } else {
            hull.width() * MARGIN
        };
        hull.lo() - margin..hull.hi() + margin
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn Error>> {
        let view = to_one_scale([self.range(0), self.range(1)]);
        let page = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&page)
            .margin(20)
            .x_label_area_size(50)
            .y_label_area_size(80)
            .build_cartesian_2d(view[0].clone(), view[1].clone())?;
        let title = |axis: usize| {
            self.axes
                .get(axis)
                .map(|name| printable(name))
                .unwrap_or_default()
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK)
            .label_style(("sans-serif", 16))
            .axis_desc_style(("sans-serif", 20))
            .x_label_formatter(&|&x| tick(x, &view[0]))
            .y_label_formatter(&|&y| tick(y, &view[1]))
            .y_labels(if self.axes.len() == 1 { 0 } else { 10 })
            .x_desc(title(0))
            .y_desc(title(1))
            .draw()?;
        let total: usize = self.cells.iter().map(Vec::len).sum();
        for status in LAYERS {
            let (cells, tint) = (&self.cells[status as usize], colour(status));
            if cells.is_empty() {
                continue;
            }
            let tiny = |cell: &&Cell| (0..2).all(|axis| pixels(cell[axis], &view[axis]).len() <= 2);
            let isolated = matches!(status, Status::Exact | Status::Unique);
            let dotted = isolated && cells.len() <= MOST_OUTLINED || total <= MOST_DOTS;
            let outlined = cells.len() <= MOST_OUTLINED;
            let corners = match outlined {
                true => cells.iter().map(|cell| clipped(cell, &view)).collect(),
                false => merged(cells, &view),
            };
            chart
                .draw_series(
                    corners
                        .iter()
                        .map(|&corners| Rectangle::new(corners, tint.filled())),
                )?
                .label(format!("{} ({})", status.name(), cells.len()))
                .legend(move |(x, y)| Rectangle::new([(x, y - 6), (x + 12, y + 6)], tint.filled()));
            if outlined {
                let edge = RGBColor(tint.0 / 4 * 3, tint.1 / 4 * 3, tint.2 / 4 * 3);
                chart.draw_series(corners.iter().map(|&corners| Rectangle::new(corners, edge)))?;
            }
            let dots = cells.iter().filter(|cell| dotted && tiny(cell));
            chart.draw_series(
                dots.map(|cell| Circle::new(clipped(cell, &view)[0], DOT_RADIUS, tint.filled())),
            )?;
        }
        if self.cells.iter().any(|cells| !cells.is_empty()) {
            chart
                .configure_series_labels()
                .position(self.emptiest_corner(&view))
                .label_font(("sans-serif", 16))
                .background_style(WHITE.mix(0.85))
                .border_style(GRID)
                .draw()?;
        }
        Ok(page.present()?)
    }

    /// Where the legend hides least.
    fn emptiest_corner(&self, view: &[Range<f64>; 2]) -> SeriesLabelPosition {
        let crowd = |right: bool, top: bool| {
            let near = |cell: &Cell, axis: usize, high: bool| {
                let covered = pixels(cell[axis], &view[axis]);
                if high {
                    covered.end > AREA * 3 / 4
                } else {
                    covered.start < AREA / 4
                }
            };
            self.cells
                .iter()
                .flatten()
                .filter(|cell| near(cell, 0, right) && near(cell, 1, top))
                .count()
        };
        let corners = [
            (crowd(true, true), SeriesLabelPosition::UpperRight),
            (crowd(false, true), SeriesLabelPosition::UpperLeft),
            (crowd(true, false), SeriesLabelPosition::LowerRight),
            (crowd(false, false), SeriesLabelPosition::LowerLeft),
        ];
        let best = corners.into_iter().min_by_key(|(crowd, _)| *crowd);
        best.map_or(SeriesLabelPosition::UpperRight, |(_, corner)| corner)
    }
}

fn to_one_scale(view: [Range<f64>; 2]) -> [Range<f64>; 2] {
    let [across, up] = view.clone().map(|range| range.end - range.start);
    let widest = across.max(up);
    if widest > SIMILAR_RANGES * across.min(up) {
        return view;
    }
    view.map(|range| {
        let spare = (widest - (range.end - range.start)) / 2.0;
        range.start - spare..range.end + spare
    })
}

/// A tick's number, without the noise of stepping to it.
fn tick(x: f64, view: &Range<f64>) -> String {
    let x = if x.abs() < 1e-9 * (view.end - view.start) {
        0.0
    } else {
        x
    };
    let clean = format!("{x:.11e}").parse().unwrap_or(x);
    if clean == 0.0 || (1e-3..1e6).contains(&clean.abs()) {
        format!("{clean}")
    } else {
        format!("{clean:e}")
    }
}

fn clipped(cell: &Cell, view: &[Range<f64>; 2]) -> [(f64, f64); 2] {
    let clip = |axis: usize, end: f64| end.clamp(view[axis].start, view[axis].end);
    [
        (clip(0, cell[0].lo()), clip(1, cell[1].lo())),
        (clip(0, cell[0].hi()), clip(1, cell[1].hi())),
    ]
}

/// The pixels that a side touches.
fn pixels(side: Interval, view: &Range<f64>) -> Range<usize> {
    let pixel = |x: f64| {
        (((x - view.start) / (view.end - view.start) * AREA as f64) as usize).min(AREA - 1)
    };
    pixel(side.lo())..pixel(side.hi()) + 1
}

/// The pixels that the cells touch, as horizontal strips.
fn merged(cells: &[Cell], view: &[Range<f64>; 2]) -> Vec<[(f64, f64); 2]> {
    let mut rows = vec![[false; AREA]; AREA];
    for cell in cells {
        for row in &mut rows[pixels(cell[1], &view[1])] {
            row[pixels(cell[0], &view[0])].fill(true);
        }
    }
    let at = |axis: usize, pixel: usize| {
        view[axis].start + (view[axis].end - view[axis].start) * (pixel as f64 / AREA as f64)
    };
    let mut strips = Vec::new();
    for (y, row) in rows.iter().enumerate() {
        let mut x = 0;
        for run in row.chunk_by(|a, b| a == b) {
            if run[0] {
                strips.push([(at(0, x), at(1, y)), (at(0, x + run.len()), at(1, y + 1))]);
            }
            x += run.len();
        }
    }
    strips
}

impl Sink for Plot {
    fn begin(&mut self, _: &str, names: &[String]) -> io::Result<()> {
        self.names = names.to_vec();
        self.frame = None;
        Ok(())
    }

    fn answer(&mut self, answer: &Answer, _: Show<'_>) -> io::Result<()> {
        if !self
            .frame
            .as_ref()
            .is_some_and(|(frame, _)| same_frame(frame, &answer.values))
        {
            self.frame = Some((answer.values.clone(), self.locate_axes(&answer.values)));
        }
        if let Some((_, Some(places))) = &self.frame {
            let mut sides = Vec::new();
            push_sides(&answer.values, &mut sides);
            let side = |axis: usize| {
                places
                    .get(axis)
                    .map_or(Interval::ZERO, |&place| sides[place])
            };
            self.cells[answer.status as usize].push([side(0), side(1)]);
        }
        Ok(())
    }

    fn end(&mut self, _: &Summary, _: &Sources, _: Show<'_>) -> io::Result<()> {
        Ok(())
    }

    fn close(&mut self) -> io::Result<()> {
        Ok(())
    }
}
