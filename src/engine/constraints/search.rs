//! The goals that hand a part of the store to a search.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::Mode;
use crate::engine::load::one_line;
use crate::engine::machine::{Generator, Machine, Signal, Success};
use crate::engine::store::{Finding, Part};
use crate::engine::term::{Cell, View};
use crate::ir::{NodeId, Problem, VarId};
use crate::search::{
    self, Answer, Filter, Limits, Next, Options, Reason, SearchError, Solver, Stats, Status,
};
use crate::syntax::boxlog::Atom;

/// Starting a search costs about as much as making this many cells.
const SEARCH_CELLS: usize = 1 << 12;

/// `explain` stops at this many searches, which a loop would otherwise repeat without end.
const MAX_EXPLANATIONS: usize = 20;

/// `symmetric(cycle(Vars))` and `symmetric(cycles(Lists))`.
pub fn symmetric(machine: &mut Machine) -> Success {
    let cycles = machine.cycles(machine.argument(0))?;
    machine.claim_symmetry(cycles)
}

/// `solve(Vars)` and `solve(Vars, Options)`.
pub fn solve(machine: &mut Machine) -> Success {
    let (part, options) = (machine.listed_part()?, machine.search_options(1, None)?);
    if part.variables.is_empty() || machine.store.is_solved(&part) {
        return Ok(true);
    }
    let Some(problem) = machine.problem(&part, None, &options)? else {
        return Ok(true);
    };
    let solver = Solver::new(problem, &options).map_err(|error| machine.search_error(error))?;
    machine.generate(Solutions {
        solver,
        part,
        limits: options.limits,
        counted: 0,
        ended: false,
    })
}

struct Solutions {
    solver: Solver,
    part: Part,
    limits: Limits,
    /// How many of its boxes the query has counted.
    counted: u64,
    ended: bool,
}

impl Generator for Solutions {
    fn next(&mut self, machine: &mut Machine) -> Success {
        let step = self.solver.step();
        let stats = self.solver.stats();
        machine.count(Stats {
            boxes: stats.boxes - std::mem::replace(&mut self.counted, stats.boxes),
            ..stats
        });
        self.ended = !matches!(step, Ok(Next::Answer(_))) || self.solver.is_exhausted();
        match step.map_err(|error| machine.search_error(error))? {
            Next::Answer(answer) => Ok(machine.accept(
                &self.part,
                &answer,
                Finding {
                    orbit: answer.orbit,
                    ..machine.store.finding()
                },
                false,
            )),
            Next::Done => Ok(false),
            Next::Stopped { pending } => {
                machine.stop_soon(pending);
                Err(Signal::Stop)
            }
        }
    }

    fn is_exhausted(&self) -> bool {
        self.ended
    }

    fn abandon(&mut self) -> Option<u64> {
        if !self.limits.reached(self.counted) {
            return None;
        }
        // A stopped search first gives the answers that it has at hand, which nobody will now see.
        let mut unseen = 0;
        loop {
            match self.solver.step() {
                Ok(Next::Answer(_)) => unseen += 1,
                Ok(Next::Stopped { pending }) => return Some(unseen + pending),
                Ok(Next::Done) | Err(_) => return None,
            }
        }
    }

    fn is_search(&self) -> bool {
        true
    }
}

/// `narrow(Vars)` and `narrow(Vars, Options)`.
pub fn narrow(machine: &mut Machine) -> Success {
    let mut filter = Filter::Strongest;
    let (part, options) = (
        machine.listed_part()?,
        machine.search_options(1, Some(super::options::OwnOption::Filter(&mut filter)))?,
    );
    if part.variables.is_empty() {
        return Ok(true);
    }
    let Some(problem) = machine.problem(&part, None, &options)? else {
        return Ok(true);
    };
    let holds = search::narrow(&problem, filter, &options)
        .is_ok_and(|sides| machine.store.narrow(&part.variables, &sides));
    if options.limits.reached(0) && options.limits.max_boxes != Some(0) {
        machine.stop_soon(0);
    }
    Ok(machine.adopt(holds))
}

impl Machine {
    /// The lists of variables and numbers that a claim of symmetry shifts.
    pub(super) fn cycles(&mut self, claim: Cell) -> Result<Vec<Vec<Cell>>, Signal> {
        let lists = match self.parts(claim) {
            Some(("cycle", &[list])) => vec![list],
            Some(("cycles", &[lists])) => self.expect_list(lists)?,
            _ => {
                return Err(self.not_one_of(
                    "a_symmetry",
                    claim,
                    &["cycle(Vars)", "cycles(Lists)"],
                ));
            }
        };
        let cycles: Vec<Vec<Cell>> = lists
            .into_iter()
            .map(|list| self.expect_list(list))
            .collect::<Result<_, _>>()?;
        match cycles
            .iter()
            .flatten()
            .find(|&&item| !item.is_variable() && !self.heap.is_number(item))
        {
            Some(&item) => Err(self.type_error("variable", item)),
            None => Ok(cycles),
        }
    }

    pub(super) fn claim_symmetry(&mut self, cycles: Vec<Vec<Cell>>) -> Success {
        // Once a variable has a value, the shift is no longer one of the problem that is left.
        if !cycles.iter().flatten().all(|item| item.is_variable()) {
            return Ok(true);
        }
        let mut seen = FxHashSet::default();
        if !cycles
            .iter()
            .flatten()
            .all(|&variable| seen.insert(variable))
        {
            return Err(self.model_error("this symmetry names a variable twice".to_owned()));
        }
        let cycles = cycles
            .into_iter()
            .map(|cycle| {
                cycle
                    .into_iter()
                    .map(|variable| self.unknown_for(variable))
                    .collect()
            })
            .collect();
        self.store.claim_symmetry(cycles);
        Ok(true)
    }

    /// The constrained variables of a term.
    pub fn unknowns_in(&self, term: Cell) -> Vec<VarId> {
        let unknown = |cell: Cell| match cell.view() {
            View::Unknown(variable) => Some(variable),
            _ => None,
        };
        self.heap
            .variables(term)
            .into_iter()
            .filter_map(unknown)
            .collect()
    }

    /// The part of the store that is connected to the variables in the first argument.
    fn listed_part(&mut self) -> Result<Part, Signal> {
        let listed = self.argument(0);
        if self
            .leaves(listed)?
            .iter()
            .any(|leaf| matches!(leaf.view(), View::Reference(_)))
        {
            return Err(self.without_domain());
        }
        // A listed variable that propagation has bound still leads to its constraints.
        let (mut seeds, mut pending) = (Vec::new(), vec![self.raw_argument(0)]);
        while let Some(cell) = pending.pop() {
            let next = match cell.view() {
                View::Reference(address) => self.heap.cells[address],
                View::Unknown(variable) => {
                    seeds.push(variable);
                    self.heap.unknowns[variable.index()]
                }
                View::Compound(address) => {
                    pending.extend(self.heap.arguments(address).iter().rev());
                    continue;
                }
                _ => continue,
            };
            pending.extend((next != cell).then_some(next));
        }
        Ok(self.store.part(&seeds))
    }

    /// The problem to search, or `None` if the mode asks for no search.
    pub(super) fn problem(
        &mut self,
        part: &Part,
        objective: Option<NodeId>,
        options: &Options,
    ) -> Result<Option<Problem>, Signal> {
        let problem = self.extract(part, objective);
        self.unless_only_shown(problem, options)
    }

    pub(super) fn extract(&mut self, part: &Part, objective: Option<NodeId>) -> Problem {
        self.spend(SEARCH_CELLS);
        // Names cost a walk over the query's terms, so they are found only where they may be shown.
        let names = if self.record.mode != Mode::Solve || self.store.has_claims() {
            self.variable_names()
        } else {
            FxHashMap::default()
        };
        self.store.problem(part, objective, |variable| {
            names
                .get(&variable)
                .cloned()
                .unwrap_or_else(|| format!("_V{}", variable.0))
        })
    }

    /// A problem, or `None` if the mode asks only to check or to explain it.
    pub(super) fn unless_only_shown(
        &mut self,
        problem: Problem,
        options: &Options,
    ) -> Result<Option<Problem>, Signal> {
        match self.record.mode {
            Mode::Solve => Ok(Some(problem)),
            Mode::Check => Err(Signal::Halt),
            Mode::Explain { .. } if self.record.explanations.len() >= MAX_EXPLANATIONS => {
                Err(Signal::Halt)
            }
            Mode::Explain { ir } => {
                let explain = || search::explain(&problem, options, ir);
                let Some(explanation) = options.limits.run(explain) else {
                    self.stop_soon(0);
                    return Err(Signal::Stop);
                };
                let explanation = explanation.map_err(|error| {
                    self.record.explanations.clear();
                    self.search_error(error)
                })?;
                let site = self.program.site(self.control.link.site);
                let goal = site
                    .map(|(span, _)| self.sources.slice(span))
                    .unwrap_or_default();
                self.record.explanations.push((one_line(goal), explanation));
                Ok(None)
            }
        }
    }

    /// Names for the variables that the query's own are, or hold in lists: `X`, or `Xs[2]` from 1.
    fn variable_names(&self) -> FxHashMap<VarId, String> {
        const MOST_INDICES: usize = 2;
        let mut names = FxHashMap::default();
        let mut level: Vec<(String, Cell)> = self
            .record
            .names
            .iter()
            .cloned()
            .zip(self.query_variables().iter().copied())
            .filter(|(name, _)| name != "_")
            .collect();
        for depth in 0..=MOST_INDICES {
            for (name, term) in std::mem::take(&mut level) {
                if let View::Unknown(variable) = self.heap.view(term) {
                    names.entry(variable).or_insert(name);
                } else if depth < MOST_INDICES && self.heap.pair(term, Atom::CONS).is_some() {
                    level.extend(
                        (1..)
                            .zip(self.heap.items(term).0)
                            .map(|(index, item)| (format!("{name}[{index}]"), item)),
                    );
                }
            }
        }
        names
    }

    pub(super) fn search_error(&mut self, error: SearchError) -> Signal {
        self.model_error(error.message)
    }

    pub(super) fn count(&mut self, stats: Stats) {
        self.record.stats.boxes += stats.boxes;
        self.record.stats.coarsened = stats.coarsened.or(self.record.stats.coarsened);
    }

    pub(super) fn accept(
        &mut self,
        part: &Part,
        answer: &Answer,
        finding: Finding,
        relaxed: bool,
    ) -> bool {
        self.store.accept(part, answer, relaxed);
        let reason = match answer.doubt {
            None if answer.status == Status::Possible => Some(Reason::NoPoint),
            doubt => doubt.map(|doubt| doubt.reason),
        };
        let reason = reason.or(self.store.finding().reason);
        self.store.set_finding(Finding { reason, ..finding });
        self.adopt(true)
    }
}
