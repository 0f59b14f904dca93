//! Draws answers in one or two variables as SVG. Every answer is visible, however small it is.

mod axis;
mod picture;
mod raster;

use std::io;

pub use self::axis::Scale;

use super::tally::STATUSES;
use super::values::{push_sides, same_frame, side_names};
use super::{Show, Sink};
use crate::engine::{Answer, Summary, Value};
use crate::interval::Interval;
use crate::syntax::Sources;

type Cell = [Interval; 2];

/// Collects the answers that bind the axes, from every query.
#[derive(Default)]
pub struct Plot {
    /// As asked for, or else the first two numbers of the first answer that has any.
    axes: Vec<String>,
    scale: Scale,
    names: Vec<String>,
    /// The last answer's shape, and where the axes are among its sides.
    frame: Option<(Vec<Value>, Option<Vec<usize>>)>,
    offered: Vec<String>,
    cells: [Vec<Cell>; STATUSES.len()],
}

impl Plot {
    pub fn new(axes: Vec<String>, scale: Scale) -> Self {
        Self {
            axes,
            scale,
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
        Ok(picture::draw(&self.cells, &self.axes, self.scale))
    }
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
