//! One JSON object per query, on one line. `docs/command-line.md` is the contract.

use std::io::{self, Write};

use super::{Show, Sink};
use crate::engine::{Answer, Outcome, Summary, Value};
use crate::interval::Interval;
use crate::syntax::Sources;

const NO_STATS: &str = r#""stats":{"boxes":0,"inferences":0,"seconds":0.0}"#;

pub struct Json<W> {
    out: W,
    names: Vec<String>,
    answered: bool,
}

impl<W: Write> Json<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            names: Vec::new(),
            answered: false,
        }
    }
}

impl<W: Write> Sink for Json<W> {
    fn begin(&mut self, query: &str, names: &[String]) -> io::Result<()> {
        self.names = names.to_vec();
        self.answered = false;
        field(&mut self.out, "{\"query\":", query)?;
        self.out.write_all(b",\"answers\":[")
    }

    fn answer(&mut self, answer: &Answer, _: Show<'_>) -> io::Result<()> {
        let out = &mut self.out;
        let comma = if std::mem::replace(&mut self.answered, true) {
            ","
        } else {
            ""
        };
        write!(
            out,
            "{comma}{{\"status\":\"{}\",\"bindings\":{{",
            answer.status.name()
        )?;
        for (index, (name, value)) in self.names.iter().zip(&answer.values).enumerate() {
            field(out, if index == 0 { "" } else { "," }, name)?;
            out.write_all(b":")?;
            write_value(out, value)?;
        }
        out.write_all(b"}")?;
        if let Some(optimum) = answer.optimum {
            out.write_all(b",\"optimum\":")?;
            write_interval(out, optimum)?;
        }
        if answer.is_gap_open {
            out.write_all(b",\"gap_open\":true")?;
        }
        if answer.relaxed {
            out.write_all(b",\"relaxed\":true")?;
        }
        if answer.open {
            out.write_all(b",\"open\":true")?;
        }
        if let Some(verdict) = answer.verdict {
            field(out, ",\"verdict\":", verdict.name())?;
        }
        if let Some(doubt) = answer.doubt {
            field(out, ",\"reason\":", doubt.reason.name())?;
            field(out, ",\"advice\":", doubt.reason.advice())?;
            if doubt.at_most_one {
                out.write_all(b",\"at_most_one\":true")?;
            }
        }
        if let Some(orbit) = answer.orbit {
            write!(out, ",\"orbit\":{orbit}")?;
        }
        out.write_all(b"}")
    }

    fn end(&mut self, summary: &Summary, sources: &Sources, _: Show<'_>) -> io::Result<()> {
        let out = &mut self.out;
        out.write_all(b"],\"outcome\":")?;
        match &summary.outcome {
            Outcome::Complete => out.write_all(b"\"complete\"")?,
            Outcome::Partial(_) => out.write_all(b"\"partial\"")?,
            Outcome::Stopped { pending } => write!(out, "\"stopped\",\"pending\":{pending}")?,
            Outcome::Error(error) => {
                field(out, "\"error\",\"message\":", &error.describe(sources))?
            }
        }
        let mut stats = serde_json::json!({
            "boxes": summary.stats.boxes,
            "seconds": summary.seconds,
            "inferences": summary.inferences,
        });
        if let Some(precision) = summary.stats.coarsened {
            stats["coarsened"] = precision.into();
        }
        writeln!(out, ",\"stats\":{stats}}}")?;
        out.flush()
    }

    fn close(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The object for a file that does not load.
pub fn write_failure(mut out: impl Write, message: &str) -> io::Result<()> {
    field(
        &mut out,
        r#"{"query":null,"answers":[],"outcome":"error","message":"#,
        message,
    )?;
    writeln!(out, ",{NO_STATS}}}")
}

/// The object for a file whose directive a limit stopped.
pub fn write_stopped_load(mut out: impl Write) -> io::Result<()> {
    writeln!(
        out,
        r#"{{"query":null,"answers":[],"outcome":"stopped","pending":0,{NO_STATS}}}"#
    )
}

fn field(out: &mut impl Write, before: &str, text: &str) -> io::Result<()> {
    out.write_all(before.as_bytes())?;
    super::escape::write_json_string(out, text)
}

fn write_value(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value {
        Value::Unbound(_) => out.write_all(b"null"),
        Value::Integer(n) => write!(out, "{n}"),
        Value::Float(x) | Value::Decimal(_, x) => write_float(out, *x),
        Value::Rational(exact) => {
            write_bounds(out, Interval::from_rational(exact))?;
            write!(
                out,
                ",\"exact\":\"{}/{}\"}}",
                exact.numerator(),
                exact.denominator()
            )
        }
        Value::Interval(interval) => write_interval(out, *interval),
        Value::Atom(text) | Value::String(text) | Value::Text(text) => field(out, "", text),
        Value::List(items) => write_array(out, items),
        Value::Compound(name, arguments) => {
            field(out, "{\"functor\":", name)?;
            out.write_all(b",\"args\":")?;
            write_array(out, arguments)?;
            out.write_all(b"}")
        }
    }
}

fn write_array(out: &mut impl Write, items: &[Value]) -> io::Result<()> {
    out.write_all(b"[")?;
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        write_value(out, item)?;
    }
    out.write_all(b"]")
}

fn write_interval(out: &mut impl Write, interval: Interval) -> io::Result<()> {
    write_bounds(out, interval)?;
    out.write_all(b"}")
}

/// An object that is left open.
fn write_bounds(out: &mut impl Write, interval: Interval) -> io::Result<()> {
    // Adding zero turns -0 into 0.
    out.write_all(b"{\"lo\":")?;
    write_float(out, interval.lo() + 0.0)?;
    out.write_all(b",\"hi\":")?;
    write_float(out, interval.hi() + 0.0)
}

fn write_float(out: &mut impl Write, x: f64) -> io::Result<()> {
    if x.is_finite() {
        Ok(serde_json::to_writer(out, &x)?)
    } else {
        field(out, "", &x.to_string().to_lowercase())
    }
}
