//! Sends each query's answers to the chosen format and the plot, and keeps the exit status.

use std::io::{self, BufWriter, IsTerminal};
use std::path::PathBuf;

use super::arguments::Output;
use super::progress::Watcher;
use super::screen::{self, Screen};
use super::{Exit, cause};
use crate::api::Progress;
use crate::engine::{Answer, Outcome, Summary};
use crate::report::text::Style;
use crate::report::{Csv, Json, Plot, Show, Sink, Tally, Text, counted};
use crate::syntax::Sources;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Text,
    Json,
    Csv,
}

pub struct Printer {
    form: Form,
    sink: Box<dyn Sink>,
    plot: Option<(PathBuf, Plot)>,
    stats: bool,
    tally: Tally,
    exit: Exit,
}

impl Printer {
    /// The output's options complete the style of text.
    pub fn new(output: &Output, style: Style) -> io::Result<Self> {
        let buffered = || BufWriter::new(io::stdout());
        let (form, sink): (_, Box<dyn Sink>) = if output.json {
            (Form::Json, Box::new(Json::new(buffered())))
        } else if output.csv {
            let csv = Csv::new(buffered(), io::stdout().is_terminal())?;
            (Form::Csv, Box::new(csv))
        } else {
            let style = Style {
                all: output.text.all,
                digits: output.text.digits,
                colour: screen::colours(&io::stdout()),
                ..style
            };
            (Form::Text, Box::new(Text::new(Screen, style)))
        };
        let plot = |path| {
            (
                path,
                Plot::new(output.axes.clone().unwrap_or_default().0, output.scale),
            )
        };
        Ok(Self {
            form,
            sink,
            plot: output.plot.clone().map(plot),
            stats: output.stats,
            tally: Tally::default(),
            exit: Exit::Answered,
        })
    }

    /// Shows a progress bar until the result is dropped, where text goes to a terminal.
    pub fn watch(&self, progress: &Progress) -> Option<Watcher> {
        (self.form == Form::Text).then(|| Watcher::start(progress))?
    }

    fn sinks(&mut self) -> impl Iterator<Item = &mut dyn Sink> {
        let plot = self.plot.as_mut().map(|(_, plot)| plot as &mut dyn Sink);
        std::iter::once(&mut *self.sink as &mut dyn Sink).chain(plot)
    }

    pub fn begin(&mut self, query: &str, names: &[String]) -> io::Result<()> {
        self.tally = Tally::default();
        self.sinks().try_for_each(|sink| sink.begin(query, names))
    }

    pub fn answer(&mut self, answer: &Answer, show: Show<'_>) -> io::Result<()> {
        self.tally.add(answer);
        self.sinks().try_for_each(|sink| sink.answer(answer, show))
    }

    pub fn end(&mut self, summary: &Summary, sources: &Sources, show: Show<'_>) -> io::Result<()> {
        screen::diagnose(&summary.warnings, sources);
        self.sinks()
            .try_for_each(|sink| sink.end(summary, sources, show))?;
        let exit = match &summary.outcome {
            Outcome::Error(error) => {
                if self.form != Form::Json {
                    screen::diagnose(std::slice::from_ref(error), sources);
                }
                Exit::Error
            }
            Outcome::Stopped { .. } => Exit::Stopped,
            _ if self.tally.total() == 0 && !summary.halted => Exit::NoAnswer,
            _ => Exit::Answered,
        };
        self.exit = self.exit.max(exit);
        // A table has no place to say that it is incomplete.
        let is_complete = matches!(summary.outcome, Outcome::Complete);
        if self.form == Form::Csv && (!is_complete || self.tally.has_open_gap()) {
            screen::note(
                &self
                    .tally
                    .closing(&summary.outcome)
                    .map(|line| line + "\n")
                    .unwrap_or_default(),
            );
        }
        if self.stats {
            let boxes = counted(summary.stats.boxes, "box");
            let inferences = counted(summary.inferences, "inference");
            screen::note(&format!(
                "% {:.4} s, {boxes}, {inferences}\n",
                summary.seconds
            ));
        }
        Ok(())
    }

    pub fn close(mut self) -> io::Result<Exit> {
        self.sink.close()?;
        if let Some((path, plot)) = &self.plot
            && let Err(why) = plot
                .svg()
                .and_then(|svg| std::fs::write(path, svg).map_err(|error| cause(&error)))
        {
            screen::complain(&format!("cannot write {}: {why}", path.display()));
            return Ok(Exit::Error);
        }
        Ok(self.exit)
    }
}
