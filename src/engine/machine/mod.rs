//! The abstract machine.
//!
//! It keeps its own stacks, so neither deep recursion nor deep terms use the process's stack. The
//! running clause is in `current`; a call that is not its last saves it as a frame, which never
//! changes afterwards; a choice protects the frames and slots below it from reuse.

mod call;
mod choice;
mod copies;
mod discards;
mod effects;
mod error;
mod exception;
mod execute;
mod message;
mod resources;
mod slips;

use std::io::Write;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use choice::Generator;
pub use discards::dropped_constraints;
pub use effects::State;
pub use exception::Ending;
pub use resources::{CELLS_PER_STEP, cpu_time};
pub use slips::Compared;

use self::choice::Choice;
use self::effects::Effects;
use super::load::Loader;
use super::program::{Code, Link, ModuleId, Op, Program, Site};
use super::store::Store;
use super::term::{Cell, Functor, Heap, Stored, Suspicion};
use super::{Mode, Partial, Settings};
use crate::interval::Interval;
use crate::search::Stats;
use crate::syntax::boxlog::{Atom, Atoms};
use crate::syntax::{Diagnostic, Sources, Span};

/// What interrupts the usual flow of success and failure.
#[derive(Clone, Copy, Debug)]
pub enum Signal {
    Throw(Cell),
    /// A limit was reached; [`Record::stopped`] has the details. No `catch` takes this.
    Stop,
    Halt,
}

pub type Success = Result<bool, Signal>;

/// A clause under way.
#[derive(Clone)]
struct Frame {
    code: Rc<Code>,
    /// The index of the next instruction.
    next: u32,
    /// Its slots are `base..top`.
    base: u32,
    top: u32,
    /// The frame to go on with when it succeeds.
    parent: u32,
    /// How many choices there were when it was called.
    barrier: u32,
    /// The store's count of ground constraints then.
    ground: u32,
    link: Link,
}

impl Frame {
    /// The instructions from the next one on.
    fn rest(&self) -> &[Op] {
        &self.code.ops[self.next as usize..]
    }

    fn has_cut_ahead(&self) -> bool {
        self.rest().iter().any(|op| matches!(op, Op::Cut))
    }
}

/// The solutions that a `findall` has collected.
#[derive(Default)]
struct Bag {
    terms: Stored,
    roots: Vec<u32>,
    bytes: usize,
    /// The index of the choice that it runs under.
    choice: usize,
    /// The store's count of ground constraints at its start.
    ground: u32,
    site: Site,
    /// The places in its terms to note as copies.
    copies: Vec<(usize, Site, Suspicion)>,
}

/// The stacks and registers of one query.
pub struct Control {
    current: Frame,
    frames: Vec<Frame>,
    slots: Vec<Cell>,
    arguments: Vec<Cell>,
    choices: Vec<Choice>,
    /// The arguments of the calls that choices may retry.
    saved: Vec<Cell>,
    bags: Vec<Bag>,
    /// The effects that still depend on constraints in the store, oldest first.
    effects: Vec<Effects>,
    /// How many frames and slots the newest choice protects.
    protected: (u32, u32),
    /// The goal being run, for built-ins and for error messages.
    pub link: Link,
    callee: Functor,
    /// The fuel at which a long built-in next looks at the clock.
    next_look: i64,
    /// The size of the heap, in bytes, at which garbage is next collected.
    next_collection: usize,
}

impl Control {
    /// The running clause and the nearest of those that wait for it, innermost first.
    fn ancestors(&self) -> impl Iterator<Item = &Frame> {
        const MOST: usize = 1000;
        std::iter::successors(Some(&self.current), |frame| {
            (frame.parent > 0).then(|| &self.frames[frame.parent as usize])
        })
        .take(MOST)
    }
}

impl Default for Control {
    fn default() -> Self {
        let link = Link {
            module: ModuleId::USER,
            site: Site::NONE,
        };
        let code = Rc::new(Code {
            ops: vec![Op::Answer],
            ..Code::default()
        });
        let current = Frame {
            code,
            next: 0,
            base: 0,
            top: 0,
            parent: 0,
            barrier: 0,
            ground: 0,
            link,
        };
        Self {
            frames: vec![current.clone()],
            current,
            slots: Vec::new(),
            arguments: Vec::new(),
            choices: Vec::new(),
            saved: Vec::new(),
            bags: Vec::new(),
            effects: Vec::new(),
            protected: (0, 0),
            link,
            callee: Functor::new(Atom::TRUE, 0),
            next_look: 0,
            next_collection: resources::FIRST_COLLECTION,
        }
    }
}

/// What a query has done so far. Backtracking undoes none of it.
#[derive(Default)]
pub struct Record {
    pub mode: Mode,
    /// The names of all the query's variables.
    pub names: Vec<String>,
    /// Where the query or the directive is written.
    pub goal: Option<Span>,
    pub stats: Stats,
    inferences: u64,
    /// The query stops after this many inferences.
    pub max_inferences: Option<u64>,
    pub partial: Option<Partial>,
    /// How many boxes were unexplored when a limit was reached.
    pub stopped: Option<u64>,
    pub warnings: Vec<Diagnostic>,
    pub explanations: Vec<(String, String)>,
    pub over_floats: bool,
    /// Counts the times that control has treated unproved constraints as true.
    doubts: u32,
    /// Whether a search may relax equations by more than the store allows for.
    pub computes_relax: bool,
    /// See [`Machine::distrust`].
    pub is_distrusted: bool,
    /// A goal that failed as if it lacked its braces. It is reported if the query has no answer.
    pub suspect: Option<Diagnostic>,
}

pub struct Machine {
    pub atoms: Atoms,
    pub program: Program,
    pub sources: Sources,
    pub settings: Settings,
    pub loader: Loader,
    pub globals: FxHashMap<Atom, Rc<Stored>>,
    pub output: Box<dyn Write>,
    /// The column that the output has reached, for `format`.
    pub column: usize,
    /// It starts from the same seed in every run.
    pub random: fastrand::Rng,
    pub show_interval: fn(Interval) -> String,
    catch_code: Rc<Code>,
    pub heap: Heap,
    pub store: Store,
    pub control: Control,
    pub record: Record,
}

impl Machine {
    /// A machine with no predicates at all.
    pub fn new(settings: Settings, output: Box<dyn Write>) -> Self {
        let mut atoms = Atoms::default();
        let mut program = Program::new(&mut atoms);
        let catch_code = Rc::new(exception::catch_code(&mut program));
        let show_interval = |range: Interval| format!("[{:?}, {:?}]", range.lo(), range.hi());
        Self {
            atoms,
            program,
            sources: Sources::default(),
            settings,
            loader: Loader::default(),
            globals: FxHashMap::default(),
            output,
            column: 0,
            random: fastrand::Rng::with_seed(0),
            show_interval,
            catch_code,
            heap: Heap::default(),
            store: Store::default(),
            control: Control::default(),
            record: Record::default(),
        }
    }

    /// Forgets the last query.
    pub fn reset(&mut self) {
        self.leave_query();
        (self.heap, self.store, self.control, self.record) = Default::default();
    }

    fn leave_query(&mut self) {
        if !self.control.effects.is_empty() {
            self.uncover_effects(0);
        }
    }

    /// Does some work on stacks of its own, and goes back to the query under way.
    pub fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        use std::mem::take;
        let outer = (
            take(&mut self.heap),
            take(&mut self.store),
            take(&mut self.control),
            take(&mut self.record),
        );
        let result = work(self);
        self.leave_query();
        (self.heap, self.store, self.control, self.record) = outer;
        result
    }

    /// Prepares fresh stacks to run the code of a goal that has this many variables.
    pub fn begin(&mut self, code: Rc<Code>, variables: usize, module: ModuleId) {
        self.control.arguments = (0..variables).map(|_| self.heap.variable()).collect();
        self.control.slots = self.control.arguments.clone();
        self.control.frames[0].top = variables as u32;
        self.control.enter(
            code,
            0,
            0,
            0,
            Link {
                module,
                site: Site::NONE,
            },
        );
    }

    /// The values of the query's variables.
    pub fn query_variables(&self) -> &[Cell] {
        &self.control.slots[..self.control.frames[0].top as usize]
    }

    pub fn has_choices(&self) -> bool {
        !self.control.choices.is_empty()
    }

    /// An argument of the built-in being run, resolved.
    #[inline]
    pub fn argument(&self, index: usize) -> Cell {
        self.heap.resolve(self.control.arguments[index])
    }

    /// An argument as it was passed, with the variables on the way to its value.
    pub fn raw_argument(&self, index: usize) -> Cell {
        self.control.arguments[index]
    }

    pub fn arity(&self) -> usize {
        self.control.arguments.len()
    }

    /// Unifies an argument of the built-in being run.
    pub fn give(&mut self, index: usize, value: Cell) -> Success {
        Ok(self.heap.unify(self.control.arguments[index], value))
    }

    pub fn atom(&mut self, name: &str) -> Cell {
        Cell::atom(self.atoms.intern(name))
    }

    pub fn compound(&mut self, name: &str, arguments: &[Cell]) -> Cell {
        let name = self.atoms.intern(name);
        self.heap.compound(name, arguments)
    }

    /// The name and arguments of an atom or a compound.
    pub fn parts(&self, term: Cell) -> Option<(&str, &[Cell])> {
        self.heap
            .callable(term)
            .map(|(name, arguments)| (self.atoms.name(name), arguments))
    }

    /// Copies a term off the heap.
    pub fn save(&mut self, term: Cell) -> Stored {
        self.overlook_waiting(term);
        self.save_bare(term)
    }

    /// The same, for a caller that sees to the goals that wait for its variables.
    pub fn save_bare(&mut self, term: Cell) -> Stored {
        let mut stored = Stored::default();
        let snapshots = self.store.snapshots(self.control.link.site, u32::MAX);
        stored.append(&mut self.heap, term, snapshots, |_, _| ());
        self.spend(stored.cells.len());
        stored
    }

    /// Copies stored cells to the heap, and gives a reference to the first.
    pub fn recall(&mut self, stored: &Stored) -> Cell {
        let known: Vec<_> = stored
            .snapshots
            .iter()
            .map(|&(slot, snapshot)| (slot, self.restore_unknown(snapshot)))
            .collect();
        Cell::reference(stored.instantiate(&mut self.heap, &known))
    }

    /// Warns about the goal being run, once.
    pub fn warn(&mut self, warning: Diagnostic) {
        self.warn_at(self.control.link.site, || warning);
    }

    /// Warns about a goal, once.
    pub fn warn_at(&mut self, site: Site, warning: impl FnOnce() -> Diagnostic) {
        let span = self.program.site(site).map(|(span, _)| span);
        let warnings = &mut self.record.warnings;
        if warnings.iter().all(|earlier| earlier.span != span) {
            warnings.push(Diagnostic { span, ..warning() });
        }
    }
}
