//! Control, counting, and the state of the machine.

use super::Table;
use crate::engine::machine::{Generator, Machine, Signal, Success, cpu_time};
use crate::engine::program::ModuleId;
use crate::engine::term::Cell;

pub const BUILTINS: Table = &[
    ("catch", 3, Machine::catch),
    ("throw", 1, throw),
    ("halt", 0, |_| Err(Signal::Halt)),
    ("halt", 1, |machine| {
        machine
            .expect_integer(machine.argument(0))
            .and(Err(Signal::Halt))
    }),
    ("between", 3, between),
    ("$suspend", 3, suspend),
    ("$counter", 1, |machine| {
        let start = [0, machine.store.position() as usize, 0].map(Cell::count);
        let counter = machine.compound("counter", &start);
        machine.give(0, counter)
    }),
    ("$count", 2, count),
    ("$built_in", 1, |machine| {
        let (name, arguments) = machine.parts(machine.argument(0)).unwrap_or_default();
        let (name, arguments) = (name.to_owned(), arguments.to_vec());
        machine.call_instead(&name, &arguments)
    }),
    ("statistics", 2, statistics),
    ("$choices", 1, |machine| {
        machine.give(0, Cell::count(machine.choice_count()))
    }),
    ("$drop_if_newest", 1, |machine| {
        let count = machine.expect_count(machine.argument(0))?;
        machine.drop_if_newest(count);
        Ok(true)
    }),
];

fn throw(machine: &mut Machine) -> Success {
    let ball = machine.argument(0);
    Err(if ball.is_variable() {
        machine.instantiation_error(None)
    } else {
        Signal::Throw(ball)
    })
}

/// `'$suspend'(Trigger, Done, Goal)` calls the goal once a variable is bound, or a choice is cut.
fn suspend(machine: &mut Machine) -> Success {
    let (done, mut goal) = (machine.argument(1), machine.argument(2));
    let module = machine.control.link.module;
    if module != ModuleId::USER {
        goal = machine.compound(
            ":",
            &[Cell::atom(machine.program.module(module).name), goal],
        );
    }
    let waiting = machine.compound("waiting", &[done, goal]);
    machine.heap.suspend(machine.argument(0), waiting);
    Ok(true)
}

/// `'$count'(Counter, N)` counts a solution, for good. A counter has the count, the store's position when
/// it was made, and 1 once it has counted a solution that is not proved.
fn count(machine: &mut Machine) -> Success {
    let counter = machine.argument(0);
    let (Some(address), Some((_, &[count, position, doubt]))) =
        (counter.as_compound(), machine.parts(counter))
    else {
        return Err(machine.type_error("compound", counter));
    };
    let (next, position) = (
        Cell::count(machine.expect_count(count)? + 1),
        machine.expect_count(position)? as u32,
    );
    if doubt != Cell::count(0) {
        machine.distrust();
    }
    if machine.store.position() > position && machine.store.is_unproved_since(position)
        || machine.heap.is_waiting_since(address)
    {
        machine.heap.cells[address + 3] = Cell::count(1);
    }
    machine.heap.cells[address + 1] = next;
    machine.give(1, next)
}

fn between(machine: &mut Machine) -> Success {
    let next = machine.expect_integer(machine.argument(0))?;
    let last = match machine.parts(machine.argument(1)) {
        Some(("inf" | "infinite", [])) => i64::MAX,
        _ => machine.expect_integer(machine.argument(1))?,
    };
    if !machine.argument(2).is_variable() {
        return Ok((next..=last).contains(&machine.expect_integer(machine.argument(2))?));
    }
    machine.generate(Counter(next..=last))
}

struct Counter(std::ops::RangeInclusive<i64>);

impl Generator for Counter {
    fn next(&mut self, machine: &mut Machine) -> Success {
        let Some(value) = self.0.next() else {
            return Ok(false);
        };
        let value = machine.heap.integer(value);
        machine.give(2, value)
    }

    fn is_exhausted(&self) -> bool {
        self.0.is_empty()
    }
}

fn statistics(machine: &mut Machine) -> Success {
    let used = cpu_time();
    let [runtime, walltime] = [used, machine.loader.started.elapsed()].map(|time| {
        machine
            .heap
            .list(&[Cell::count(time.as_millis() as usize), Cell::count(0)])
    });
    let values = [
        ("cputime", machine.heap.float(used.as_secs_f64())),
        ("runtime", runtime),
        ("walltime", walltime),
        ("inferences", Cell::count(machine.inferences() as usize)),
        ("boxes", Cell::count(machine.record.stats.boxes as usize)),
        ("memory", Cell::count(machine.memory_in_use())),
    ];
    let value = machine.choose("a_statistic", machine.argument(0), &values)?;
    machine.give(1, value)
}
