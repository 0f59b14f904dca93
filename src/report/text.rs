//! Answers for people: a line each, or a summary by connected component when they pave a continuum.

use std::io::{self, Write};

use super::paving::{Component, Paving};
use super::values::ABOUT;
use super::values::{has_interval, legible};
use super::{Show, Sink, Tally, counted, decimal, printable};
use crate::engine::{Answer, Outcome, Summary, Value};
use crate::interval::Interval;
use crate::search::{Doubt, Status, Verdict};
use crate::syntax::Sources;

/// More boxes than fit on a screen are summed up.
const MOST_LISTED_BOXES: usize = 24;
const MOST_LISTED_COMPONENTS: usize = 100;
/// Answers of more shapes than this are not one continuum, and are listed.
const MOST_PAVINGS: usize = 16;
/// From the first answer wider than this on, each variable takes a line.
const WIDEST_LINE: usize = 140;

/// Whether an answer may be one of a great many boxes.
pub fn may_pave(answer: &Answer) -> bool {
    let isolated = matches!(answer.status, Status::Exact | Status::Unique);
    !isolated
        && !answer.open
        && answer.optimum.is_none()
        && answer.verdict.is_none()
        && answer.values.iter().any(has_interval)
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    /// Each query is echoed before its answers.
    pub echo: bool,
    /// Every box is listed.
    pub all: bool,
    pub colour: bool,
    /// Numbers are rounded to so many significant digits.
    pub digits: Option<u8>,
    /// Whether options are commands of the REPL, and not flags.
    pub is_repl: bool,
}

pub struct Text<W> {
    out: W,
    style: Style,
    queries: usize,
    names: Vec<String>,
    tally: Tally,
    /// The answers since the first box, until it is clear whether they are few.
    held: Vec<Answer>,
    pavings: Vec<Paving>,
    /// Which variables have been negative, and the widest line: later lines line up with these.
    signed: Vec<bool>,
    width: usize,
}

impl<W: Write> Text<W> {
    pub fn new(out: W, style: Style) -> Self {
        Self {
            out,
            style,
            queries: 0,
            names: Vec::new(),
            tally: Tally::default(),
            held: Vec::new(),
            pavings: Vec::new(),
            signed: Vec::new(),
            width: 0,
        }
    }

    fn bindings(&mut self, values: &[Value], show: Show<'_>) -> Vec<String> {
        let mut bindings = Vec::new();
        for ((name, value), signed) in self.names.iter().zip(values).zip(&mut self.signed) {
            let text = match value {
                Value::Unbound(own) if own == name => continue,
                Value::Interval(interval) => decimal::condensed(*interval),
                _ => show(value),
            };
            let wide = matches!(value, Value::Interval(_)) && text.starts_with('[');
            let (relation, text) = match text
                .strip_prefix(ABOUT)
                .filter(|_| matches!(value, Value::Text(_)))
            {
                Some(rounded) => ("≈", rounded),
                None => (if wide { "in" } else { "=" }, &*text),
            };
            *signed |= text.starts_with('-');
            let gap = if *signed && text.starts_with(|c: char| c.is_ascii_digit()) {
                " "
            } else {
                ""
            };
            bindings.push(printable(&format!("{name} {relation} {gap}{text}")).into_owned());
        }
        bindings
    }

    fn line(&mut self, bindings: &[String], remark: &str) -> io::Result<()> {
        let line = if bindings.is_empty() {
            "true".into()
        } else {
            bindings.join(", ")
        };
        let width = line.chars().count();
        let follows_line = (1..=WIDEST_LINE).contains(&self.width);
        self.width = self.width.max(width);
        if self.width > WIDEST_LINE {
            let gap = if follows_line { "\n" } else { "" };
            return writeln!(self.out, "{gap}{}   {remark}\n", bindings.join(",\n"));
        }
        writeln!(self.out, "{line:width$}   {remark}", width = self.width)
    }

    fn list(&mut self, answer: &Answer, show: Show<'_>) -> io::Result<()> {
        let values: Vec<Value> = answer
            .values
            .iter()
            .map(|value| legible(value, answer.over_floats, self.style.digits))
            .collect();
        let bindings = self.bindings(&values, show);
        let mut remark = self.status(answer.status);
        match answer.doubt {
            // The claim holds whether or not the constraints have a solution.
            _ if answer.verdict == Some(Verdict::Proved) && answer.open => {
                remark = "for all solutions".into()
            }
            Some(Doubt {
                reason,
                at_most_one,
            }) => {
                let count = if at_most_one { ", at most one" } else { "" };
                remark += &format!("{count}, {}", reason.cause());
            }
            None => {}
        }
        if let Some(orbit) = answer.orbit {
            remark += &format!(", orbit of {orbit}");
        }
        self.line(&bindings, &remark)?;
        let gap = if answer.is_gap_open {
            "   gap open"
        } else {
            ""
        };
        match answer.optimum {
            Some(optimum) => match self
                .style
                .digits
                .and_then(|digits| decimal::approximately(optimum, digits))
                .filter(|rounded| {
                    *rounded != decimal::condensed(optimum)
                        && !(optimum.is_point() && optimum.lo().fract() == 0.0)
                }) {
                Some(rounded) => writeln!(self.out, "optimum {ABOUT} {rounded}{gap}"),
                None => writeln!(self.out, "{}{gap}", measure("optimum", optimum)),
            },
            None => Ok(()),
        }
    }

    fn status(&self, status: Status) -> String {
        let name = status.name();
        match (self.style.colour, status) {
            (false, _) => name.into(),
            (true, Status::Possible) => format!("\x1b[33m{name}\x1b[0m"),
            (true, _) => format!("\x1b[32m{name}\x1b[0m"),
        }
    }

    fn pave(&mut self, answer: &Answer, show: Show<'_>) -> io::Result<()> {
        if may_pave(answer) {
            let known = self.pavings.iter().any(|paving| paving.takes(answer));
            if !known && self.pavings.len() < MOST_PAVINGS {
                self.pavings.extend(Paving::like(answer));
            }
            if let Some(paving) = self.pavings.iter_mut().find(|paving| paving.takes(answer)) {
                paving.add(answer);
                return Ok(());
            }
        }
        self.list(answer, show)
    }

    fn sum_up(&mut self, paving: &Paving, complete: bool, show: Show<'_>) -> io::Result<()> {
        let (whole, all) = (
            paving.whole(),
            if self.style.is_repl { ":all" } else { "--all" },
        );
        let boxes = counted(whole.counts.total(), "box");
        let Some((components, count)) = paving.components(MOST_LISTED_COMPONENTS) else {
            writeln!(
                self.out,
                "{boxes}, too many to sort into components ({all} lists them):"
            )?;
            return self.component(&whole, None, show);
        };
        let pieces = counted(count as u64, "connected component");
        writeln!(self.out, "{boxes} in {pieces} ({all} lists the boxes):")?;
        let noun = match paving.dimension() {
            1 => "length",
            2 => "area",
            _ => "volume",
        };
        for component in &components {
            // What an unfinished search has not reached may add to a component.
            let bound = |volume: Interval| match complete {
                true => measure(noun, volume),
                false => measure(noun, Interval::new(volume.lo(), f64::INFINITY)),
            };
            self.component(component, component.volume.map(bound), show)?;
        }
        if count > components.len() {
            writeln!(
                self.out,
                "... and {} more. All together:",
                count - components.len()
            )?;
            self.component(&whole, None, show)?;
        }
        Ok(())
    }

    fn component(
        &mut self,
        component: &Component,
        volume: Option<String>,
        show: Show<'_>,
    ) -> io::Result<()> {
        let bindings = self.bindings(&component.hull, show);
        let volume = volume
            .map(|volume| format!("; {volume}"))
            .unwrap_or_default();
        self.line(&bindings, &format!("{}{volume}", component.counts))
    }
}

fn measure(name: &str, interval: Interval) -> String {
    let text = decimal::condensed(interval);
    format!(
        "{name} {} {text}",
        if text.starts_with('[') { "in" } else { "=" }
    )
}

impl<W: Write> Sink for Text<W> {
    fn begin(&mut self, query: &str, names: &[String]) -> io::Result<()> {
        self.names = names.to_vec();
        self.signed = vec![false; names.len()];
        self.tally = Tally::default();
        self.width = 0;
        self.queries += 1;
        if self.style.echo {
            let gap = if self.queries > 1 { "\n" } else { "" };
            writeln!(self.out, "{gap}?- {}.", printable(query))?;
        }
        Ok(())
    }

    fn answer(&mut self, answer: &Answer, show: Show<'_>) -> io::Result<()> {
        self.tally.add(answer);
        if !self.pavings.is_empty() {
            return self.pave(answer, show);
        }
        if self.style.all || self.held.is_empty() && !may_pave(answer) {
            return self.list(answer, show);
        }
        self.held.push(answer.clone());
        if self.held.len() > MOST_LISTED_BOXES {
            let held = std::mem::take(&mut self.held);
            let paves = held.iter().filter(|answer| may_pave(answer)).count() * 2 > held.len();
            for answer in &held {
                if paves {
                    self.pave(answer, show)?
                } else {
                    self.list(answer, show)?
                }
            }
        }
        Ok(())
    }

    fn end(&mut self, summary: &Summary, _: &Sources, show: Show<'_>) -> io::Result<()> {
        for answer in std::mem::take(&mut self.held) {
            self.list(&answer, show)?;
        }
        for paving in std::mem::take(&mut self.pavings) {
            self.sum_up(&paving, matches!(summary.outcome, Outcome::Complete), show)?;
        }
        if let Some(precision) = summary.stats.coarsened {
            let option = if self.style.is_repl {
                "the option precision(P)"
            } else {
                "--precision"
            };
            writeln!(
                self.out,
                "This is a continuum, so the precision was coarsened to {precision:.1e}; {option} sets another."
            )?;
        }
        if let Some(sentence) = self
            .tally
            .closing(&summary.outcome)
            .filter(|_| !summary.halted)
        {
            for advice in self.tally.advice() {
                writeln!(self.out, "{advice}")?;
            }
            writeln!(self.out, "{sentence}")?;
        }
        self.out.flush()
    }

    fn close(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
