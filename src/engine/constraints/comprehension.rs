//! `sum(Expr, Goal)`, `product(Expr, Goal)` and `foreach/2`: an instance of a term for each solution of a
//! goal. Unlike the copies of `findall`, instances share the model's variables. The prelude runs the goal.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::builtins::Table;
use crate::engine::machine::{Machine, Signal, Success};
use crate::engine::term::{Cell, Functor, Stored, View};
use crate::ir::VarId;

pub const BUILTINS: Table = &[
    ("$own_variables", 4, own_variables),
    ("$detach", 4, detach),
    ("$instances", 5, instances),
];

pub fn is_comprehension(name: &str, arity: usize) -> bool {
    matches!((name, arity), ("sum" | "product", 2))
}

/// A term off the heap, and what each of its slots stood for.
struct Template {
    stored: Stored,
    variables: Vec<Cell>,
}

impl Machine {
    fn template(&mut self, term: Cell) -> Template {
        let (mut stored, mut plain, mut unknowns) = (Stored::default(), Vec::new(), Vec::new());
        let snapshot = |variable| {
            unknowns.push(Cell::unknown(variable));
            self.store.bare_snapshot(variable)
        };
        stored.append(&mut self.heap, term, snapshot, |slot, address| {
            plain.push((slot, Cell::reference(address)))
        });
        self.spend(stored.cells.len());
        let mut variables = vec![Cell::NIL; stored.variables];
        let slots = stored.snapshots.iter().map(|&(slot, _)| slot);
        (slots.zip(unknowns).chain(plain)).for_each(|(slot, variable)| variables[slot] = variable);
        Template { stored, variables }
    }

    /// A new term with what `replace` gives for each variable.
    fn instance(
        &mut self,
        template: &Template,
        mut replace: impl FnMut(&mut Machine, Cell) -> Cell,
    ) -> Cell {
        let known: Vec<(usize, Cell)> = (0..)
            .zip(&template.variables)
            .map(|(slot, &variable)| (slot, replace(self, variable)))
            .collect();
        Cell::reference(template.stored.instantiate(&mut self.heap, &known))
    }

    /// Takes the result of lowering a term. If that failed at a comprehension, the prelude expands it,
    /// and `again` makes the goal that then takes the place of the running one.
    pub(super) fn expand_or(
        &mut self,
        signal: Signal,
        term: Cell,
        again: impl FnOnce(&mut Machine, Cell) -> Cell,
    ) -> Success {
        let Signal::Throw(_) = signal else {
            return Err(signal);
        };
        let template = self.template(term);
        let copy = self.instance(&template, |_, variable| variable);
        let (mut pending, mut seen, mut jobs) = (vec![copy], FxHashSet::default(), Vec::new());
        let mut bound = FxHashSet::default();
        while let Some(part) = pending.pop() {
            let (Some(address), Some((name, arguments))) =
                (self.heap.resolve(part).as_compound(), self.parts(part))
            else {
                continue;
            };
            match *arguments {
                _ if !seen.insert(address) => {}
                [declared, _] if name == "::" => bound.extend(self.heap.variables(declared)),
                [expression, goal] if is_comprehension(name, 2) => {
                    // The copy is new, so it may change in place.
                    let (name, terms) = (self.heap.functor(address).name, self.heap.variable());
                    self.heap.cells[address..][..2]
                        .copy_from_slice(&[Cell::functor(Functor::new(name, 1)), terms]);
                    jobs.push(self.compound("$each", &[expression, goal, terms]));
                }
                _ => pending.extend(arguments.iter().rev()),
            }
        }
        if jobs.is_empty() {
            return Err(signal);
        }
        if !bound.is_empty()
            && self
                .inner_goals(term)
                .into_iter()
                .flat_map(|goal| self.heap.variables(goal))
                .any(|variable| bound.contains(&variable))
        {
            return Err(self.instantiation_error(Some("the goal of a sum or a product runs once, so it cannot use a variable of a forall; for a few whole numbers, use foreach/2 with between/3")));
        }
        let (jobs, goal) = (self.heap.list(&jobs), again(self, copy));
        self.call_instead("$expanded", &[jobs, goal])
    }

    /// The goals of the comprehensions in a term.
    fn inner_goals(&self, term: Cell) -> Vec<Cell> {
        let (mut pending, mut seen, mut goals) = (vec![term], FxHashSet::default(), Vec::new());
        while let Some(part) = pending.pop() {
            if let Some((name, arguments)) = self
                .parts(part)
                .filter(|_| seen.insert(self.heap.resolve(part)))
            {
                goals.extend(
                    arguments
                        .last()
                        .filter(|_| is_comprehension(name, arguments.len())),
                );
                pending.extend(arguments);
            }
        }
        goals
    }

    /// The same for the first argument of the running built-in.
    pub(super) fn expand_argument_or(&mut self, signal: Signal, name: &str) -> Success {
        self.expand_or(signal, self.argument(0), |machine, first| {
            let others = (1..machine.arity()).map(|index| machine.raw_argument(index));
            machine.compound(name, &[first].into_iter().chain(others).collect::<Vec<_>>())
        })
    }
}

/// `'$own_variables'(Term-Goal, Shared-Renamed, Call, Outer)`. The variables that both have are renamed in
/// the goal, to be younger than those that it binds them to. `Outer` has the plain ones of the call, by age.
fn own_variables(machine: &mut Machine) -> Success {
    let Some((_, &[term, goal])) = machine.parts(machine.argument(0)) else {
        return Ok(false);
    };
    let used: FxHashSet<Cell> = machine.heap.variables(term).into_iter().collect();
    let mut shared = machine.heap.variables(goal);
    shared.retain(|variable| used.contains(variable));
    let is_plain = |variable: &&Cell| matches!(variable.view(), View::Reference(_));
    let fresh: FxHashMap<Cell, Cell> = shared
        .iter()
        .filter(is_plain)
        .map(|&old| (old, machine.heap.variable()))
        .collect();
    let rename = |variable: Cell| *fresh.get(&variable).unwrap_or(&variable);
    let (template, renamed) = (
        machine.template(goal),
        shared.iter().map(|&old| rename(old)).collect::<Vec<_>>(),
    );
    let call = machine.instance(&template, |_, variable| rename(variable));
    let mut outer: Vec<(Cell, Cell)> = template
        .variables
        .iter()
        .filter(is_plain)
        .map(|&old| (rename(old), old))
        .collect();
    outer.sort_by_key(|&(variable, _)| address(variable));
    let outer: Vec<Cell> = outer
        .into_iter()
        .flat_map(|(new, old)| [new, old])
        .collect();
    let lists = [machine.heap.list(&shared), machine.heap.list(&renamed)];
    let (lists, outer) = (
        machine.compound("-", &lists),
        machine.compound("outer", &outer),
    );
    Ok(machine.give(1, lists)? && machine.give(2, call)? && machine.give(3, outer)?)
}

fn address(variable: Cell) -> Option<usize> {
    match variable.view() {
        View::Reference(address) => Some(address),
        _ => None,
    }
}

/// `'$detach'(Values, Outer, Unknowns, Row)` copies a solution, with a link in place of each variable
/// that outlives it: its place in `Outer`, or the complement of its number among so many `Unknowns`.
fn detach(machine: &mut Machine) -> Success {
    let (template, unknowns) = (
        machine.template(machine.argument(0)),
        machine.expect_count(machine.argument(2))?,
    );
    let (outer, mut links) = (machine.argument(1), Vec::new());
    // Two variables of the term that the goal has only made equal could each stand for the other.
    let mut unbound: Vec<usize> = machine
        .heap
        .items(machine.argument(0))
        .0
        .into_iter()
        .filter_map(address)
        .collect();
    unbound.sort_unstable();
    let is_renamed = |machine: &Machine, at: usize| {
        pairs(machine, outer)
            .iter()
            .any(|[new, old]| address(*new) == Some(at) && new != old)
    };
    if unbound
        .windows(2)
        .any(|pair| pair[0] == pair[1] && is_renamed(machine, pair[0]))
    {
        return Err(machine.instantiation_error(Some(
            "the goal makes two undeclared variables of the term equal: declare the unknowns first",
        )));
    }
    let copy = machine.instance(&template, |machine, variable| {
        let key = match variable.view() {
            View::Unknown(unknown) => (unknown.index() < unknowns).then_some(!i64::from(unknown.0)),
            _ => pairs(machine, outer)
                .binary_search_by_key(&address(variable), |[new, _]| address(*new))
                .ok()
                .map(|place| place as i64),
        };
        key.map_or(variable, |key| {
            let link = [machine.heap.variable(), machine.heap.integer(key)];
            links.push(machine.compound("link", &link));
            link[0]
        })
    });
    let links = machine.heap.list(&links);
    let row = machine.compound("row", &[copy, links]);
    machine.give(3, row)
}

fn pairs(machine: &Machine, outer: Cell) -> &[[Cell; 2]] {
    machine
        .heap
        .callable(outer)
        .map_or(&[], |(_, arguments)| arguments.as_chunks().0)
}

/// `'$instances'(Rows, Outer, Shared, Term, Instances)`.
fn instances(machine: &mut Machine) -> Success {
    let (shared, template) = (
        machine.heap.items(machine.argument(2)).0,
        machine.template(machine.argument(3)),
    );
    let places: FxHashMap<Cell, usize> = shared.into_iter().zip(0..).collect();
    let mut instances = Vec::new();
    for row in machine.expect_list(machine.argument(0))? {
        let Some((_, &[values, links])) = machine.parts(row) else {
            return Ok(false);
        };
        for link in machine.expect_list(links)? {
            let Some((_, &[copy, key])) = machine.parts(link) else {
                return Ok(false);
            };
            let original = match machine.expect_integer(key)? {
                key @ ..0 => Some(!key as usize)
                    .filter(|&at| at < machine.store.size())
                    .map(|at| Cell::unknown(VarId(at as u32))),
                key => pairs(machine, machine.argument(1))
                    .get(key as usize)
                    .map(|pair| pair[1]),
            };
            if !original.is_some_and(|original| machine.heap.unify(copy, original)) {
                return Ok(false);
            }
        }
        let values = machine.heap.items(values).0;
        machine.reserve_cells(template.stored.cells.len())?;
        machine.pace(template.stored.cells.len())?;
        instances.push(machine.instance(&template, |_, variable| {
            *places
                .get(&variable)
                .and_then(|&place| values.get(place))
                .unwrap_or(&variable)
        }));
    }
    let list = machine.heap.list(&instances);
    machine.give(4, list)
}
