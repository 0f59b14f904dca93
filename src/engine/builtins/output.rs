//! Printing.

use std::io;

use super::text::Text;
use super::{Table, format};
use crate::engine::Mode;
use crate::engine::machine::{Machine, Signal, Success};
use crate::engine::term::{Cell, Style};

pub const BUILTINS: Table = &[
    ("write", 1, |machine| write(machine, Style::PLAIN, "")),
    ("writeln", 1, |machine| write(machine, Style::PLAIN, "\n")),
    ("print", 1, |machine| write(machine, Style::QUOTED, "")),
    ("writeq", 1, |machine| write(machine, Style::QUOTED, "")),
    ("write_canonical", 1, |machine| {
        write(machine, Style::CANONICAL, "")
    }),
    ("portray_clause", 1, |machine| {
        let text = machine.portray(machine.argument(0))?;
        machine.emit(&text)
    }),
    ("nl", 0, |machine| machine.emit("\n")),
    ("flush_output", 0, flush),
    ("format", 1, |machine| print(machine, 0, Cell::NIL)),
    ("format", 2, |machine| {
        print(machine, 0, machine.argument(1))
    }),
    ("format", 3, format_to),
];

/// What writing one cell of a term costs, in cells.
const CELLS_PER_WRITTEN_CELL: usize = 6;

impl Machine {
    pub fn written(&mut self, term: Cell, style: Style) -> Result<String, Signal> {
        if self.heap.is_number(term) {
            return self.text(term);
        }
        self.expect_tree(term, CELLS_PER_WRITTEN_CELL)?;
        let limit = self.memory_limit() / 2;
        let text = self
            .within_limits(|machine| machine.writer(style, limit).write(machine, term, u16::MAX))?;
        if text.len() > limit {
            return Err(self.out_of_memory());
        }
        Ok(text)
    }

    fn emit(&mut self, text: &str) -> Success {
        self.column = format::column_after(self.column, text);
        self.spend(text.len());
        let result = if self.record.mode == Mode::Solve {
            self.output.write_all(text.as_bytes())
        } else {
            Ok(())
        };
        self.after_output(result)
    }

    fn after_output(&mut self, result: io::Result<()>) -> Success {
        match result {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Signal::Halt),
            Err(error) => Err(self.model_error(format!("cannot write the output: {error}"))),
        }
    }
}

fn write(machine: &mut Machine, style: Style, end: &str) -> Success {
    let text = machine.written(machine.argument(0), style)? + end;
    machine.emit(&text)
}

fn flush(machine: &mut Machine) -> Success {
    let result = machine.output.flush();
    machine.after_output(result)
}

fn print(machine: &mut Machine, index: usize, arguments: Cell) -> Success {
    let text = format::format(machine, machine.argument(index), arguments, machine.column)?;
    machine.emit(&text)
}

fn format_to(machine: &mut Machine) -> Success {
    let sink = machine.argument(0);
    let (form, target) = match machine.parts(sink) {
        Some(("user_output" | "user_error", [])) => return print(machine, 1, machine.argument(2)),
        Some(("atom", &[target])) => (Text::Atom, target),
        Some(("string", &[target])) => (Text::String, target),
        Some(("chars", &[target])) => (Text::Chars, target),
        Some(("codes", &[target])) => (Text::Codes, target),
        _ => {
            return Err(machine.not_one_of(
                "an_output",
                sink,
                &[
                    "atom(A)",
                    "string(S)",
                    "chars(Cs)",
                    "codes(Cs)",
                    "user_output",
                ],
            ));
        }
    };
    let text = format::format(machine, machine.argument(1), machine.argument(2), 0)?;
    let term = machine.text_term(&text, form)?;
    Ok(machine.heap.unify(target, term))
}
