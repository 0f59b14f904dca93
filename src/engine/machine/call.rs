//! Calling predicates and goals.

use std::rc::Rc;

use super::choice::Alternative;
use super::{Control, Frame, Machine, Signal, Success};
use crate::engine::program::{
    Clause, Code, Definition, Key, Link, Miscompile, ModuleId, Native, PredicateId, Shape, compile,
};
use crate::engine::term::{Cell, Functor, Stored, View};
use crate::syntax::boxlog::Atom;

impl Control {
    /// Saves the running clause, to go on with later, and gives the index of its frame.
    #[inline(always)]
    pub(super) fn save_frame(&mut self) -> u32 {
        let index = self.protected.0.max(self.current.parent + 1);
        self.frames.truncate(index as usize);
        self.frames.push(self.current.clone());
        index
    }

    #[inline(always)]
    fn continuation(&mut self, last: bool) -> u32 {
        if last {
            self.current.parent
        } else {
            self.save_frame()
        }
    }

    #[inline(always)]
    pub(super) fn resume(&mut self, frame: u32) {
        self.current = self.frames[frame as usize].clone();
    }

    /// Starts a clause on the arguments in the registers.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        code: Rc<Code>,
        parent: u32,
        barrier: usize,
        ground: u32,
        link: Link,
    ) {
        let base = self.protected.1.max(self.frames[parent as usize].top);
        let top = base + code.slots;
        if self.slots.len() < top as usize {
            self.slots.resize(top as usize, Cell::NIL);
        }
        for (slot, &argument) in self.slots[base as usize..].iter_mut().zip(&self.arguments) {
            *slot = argument;
        }
        self.current = Frame {
            code,
            next: 0,
            base,
            top,
            parent,
            barrier: barrier as u32,
            ground,
            link,
        };
    }
}

/// What `call/N` makes of its goal.
enum Goal {
    Predicate(PredicateId),
    /// A control construct, compiled for the occasion.
    Code(Rc<Code>),
}

fn is_control(Functor { name, arity }: Functor) -> bool {
    matches!(
        (name, arity),
        (
            Atom::COMMA | Atom::SEMICOLON | Atom::ARROW | Atom::SOFT_ARROW,
            2
        ) | (Atom::NOT, 1)
    )
}

impl Machine {
    /// Calls a predicate on the arguments in the registers.
    #[inline(always)]
    pub(super) fn call(&mut self, mut id: PredicateId, mut link: Link, last: bool) -> Success {
        self.control.link = link;
        self.tick()?;
        loop {
            let generation = self.program.generation;
            let has_doubts = !self.program.doubtful.is_empty();
            let predicate = self.program.predicate_mut(id);
            let goal_arguments = predicate.goal_arguments;
            match &mut predicate.definition {
                Definition::Clauses(clauses) => {
                    let key = self.control.arguments.first().map_or(Key::ANY, |&first| {
                        Key::of(self.heap.resolve(first), &self.heap.cells)
                    });
                    if let Some(code) = clauses.shortcut(key).filter(|_| goal_arguments == 0) {
                        let (code, parent) = (Rc::clone(code), self.control.continuation(last));
                        self.control.enter(
                            code,
                            parent,
                            self.control.choices.len(),
                            self.store.ground_count(),
                            link,
                        );
                        return Ok(true);
                    }
                    let selected = clauses.select(key, generation, |clause| {
                        let code = clause.code.get().filter(|_| !clause.is_doubtful.get());
                        code.cloned().ok_or_else(|| Rc::clone(clause))
                    });
                    if has_doubts && predicate.dynamic {
                        self.read_clauses(id);
                    } else if let Some((Ok(code), None)) = &selected {
                        clauses.add_shortcut(key, code);
                    }
                    let Some((code, rest)) = selected else {
                        return Ok(false);
                    };
                    let is_doubtful = code.as_ref().is_err_and(|clause| clause.is_doubtful.get());
                    let code = code.or_else(|clause| self.code_of(&clause))?;
                    if goal_arguments != 0 {
                        self.qualify_goals(goal_arguments, link.module);
                    }
                    let (parent, barrier) =
                        (self.control.continuation(last), self.control.choices.len());
                    if let Some(rest) = rest {
                        self.push_choice(parent, link, Alternative::Clauses(rest));
                    }
                    self.control
                        .enter(code, parent, barrier, self.store.ground_count(), link);
                    if is_doubtful {
                        self.store.doubt();
                    }
                    return Ok(true);
                }
                Definition::Alias(target) => id = *target,
                Definition::Native(native) => {
                    let native = *native;
                    self.control.callee = predicate.functor;
                    return self.call_native(native, link);
                }
                Definition::Call => match self.goal_of_call(&mut link)? {
                    Goal::Predicate(target) => id = target,
                    Goal::Code(code) => {
                        let parent = self.control.continuation(last);
                        self.control.enter(
                            code,
                            parent,
                            self.control.choices.len(),
                            self.store.ground_count(),
                            link,
                        );
                        return Ok(true);
                    }
                },
                Definition::Undefined => {
                    let (module, functor) = (predicate.module, predicate.functor);
                    id = self.visible(module, functor)?;
                }
            }
        }
    }

    /// Makes a built-in goal the rest of the built-in being run, which returns what this does.
    pub fn call_instead(&mut self, name: &str, arguments: &[Cell]) -> Success {
        let id = (self.program).entry(
            ModuleId::SYSTEM,
            Functor::new(self.atoms.intern(name), arguments.len()),
        );
        self.control.arguments = arguments.to_vec();
        self.call(id, self.control.link, false)
    }

    /// Tells the store what unification has bound, and then calls the goals that waited for it.
    #[cold]
    pub(super) fn wake_all(&mut self) -> Success {
        if !self.wake()? {
            return Ok(false);
        }
        let goals = self.heap.take_woken_goals();
        if goals.is_empty() {
            return Ok(true);
        }
        let goals = self.heap.list(&goals);
        self.call_instead("$wake", &[goals])
    }

    fn visible(&mut self, module: ModuleId, functor: Functor) -> Result<PredicateId, Signal> {
        self.program
            .visible(module, functor)
            .ok_or_else(|| self.unknown_predicate(module, functor))
    }

    fn call_native(&mut self, native: Native, link: Link) -> Success {
        self.control.link = link;
        let before = self.heap.bytes();
        let result = native(self);
        self.spend(self.heap.bytes().saturating_sub(before) / size_of::<Cell>());
        self.count_store_work();
        result
    }

    pub fn code_of(&mut self, clause: &Clause) -> Result<Rc<Code>, Signal> {
        if let Some(code) = clause.code.get() {
            return Ok(Rc::clone(code));
        }
        let code = self.compile(
            &clause.term,
            clause.module,
            Shape::Clause(clause.relation.clone()),
        )?;
        Ok(Rc::clone(clause.code.get_or_init(|| code)))
    }

    pub fn compile(
        &mut self,
        term: &Stored,
        module: ModuleId,
        shape: Shape,
    ) -> Result<Rc<Code>, Signal> {
        compile(&mut self.program, term, module, shape)
            .map(Rc::new)
            .map_err(|fault| match fault {
                Miscompile::NotCallable(place) => {
                    let base = self.heap.cells.len();
                    self.recall(term);
                    self.type_error("callable", Cell::reference(base + place))
                }
                Miscompile::TooDeep(_) => self.resource_error("nesting", &fault.explain().1),
            })
    }

    #[cold]
    fn qualify_goals(&mut self, mask: u32, module: ModuleId) {
        let name = Cell::atom(self.program.module(module).name);
        for index in
            (0..self.arity().min(u32::BITS as usize)).filter(|index| mask >> index & 1 == 1)
        {
            let goal = self.argument(index);
            if self.heap.pair(goal, Atom::COLON).is_none() {
                self.control.arguments[index] = self.heap.compound(Atom::COLON, &[name, goal]);
            }
        }
    }

    /// Strips the `Module:` prefixes from a term, and gives the innermost module, or `default`.
    pub fn unqualified(
        &mut self,
        mut term: Cell,
        mut default: ModuleId,
    ) -> Result<(Cell, ModuleId), Signal> {
        for _ in 0..self.heap.cells.len() {
            let Some((prefix, inner)) = self.heap.pair(term, Atom::COLON) else {
                break;
            };
            let name = self.expect_atom(prefix)?;
            (term, default) = (inner, self.program.module_named(name, &mut self.atoms));
        }
        Ok((self.heap.resolve(term), default))
    }

    /// Turns the arguments of `call/N` into those of the goal that it names.
    fn goal_of_call(&mut self, link: &mut Link) -> Result<Goal, Signal> {
        self.control.callee = Functor::new(Atom::CALL, self.arity());
        self.tick()?;
        let (goal, module) = self.unqualified(self.control.arguments[0], link.module)?;
        link.module = module.or(link.module);
        let Some((name, arguments)) = self.heap.callable(goal) else {
            return Err(self.type_error("callable", goal));
        };
        self.control
            .arguments
            .splice(..1, arguments.iter().copied());
        let functor = Functor::new(name, self.arity());
        if !is_control(functor) {
            return self.visible(module, functor).map(Goal::Predicate);
        }
        let goal = self.heap.compound(name, &self.control.arguments);
        let skeleton = self.skeleton(goal)?;
        self.compile(&skeleton, module, Shape::Goal).map(Goal::Code)
    }

    /// The control structure of a goal, with a variable for each argument of its parts. The
    /// arguments go to the registers, and so are never copied.
    fn skeleton(&mut self, goal: Cell) -> Result<Stored, Signal> {
        let mut skeleton = Stored {
            cells: vec![goal],
            ..Stored::default()
        };
        let (mut pending, mut values) = (vec![0], Vec::new());
        while let Some(place) = pending.pop() {
            let part = self.heap.resolve(skeleton.cells[place]);
            let mut variable = |skeleton: &mut Stored, value| {
                values.push(value);
                skeleton.new_variable()
            };
            skeleton.cells[place] = match part.view() {
                View::Atom(_) => part,
                View::Reference(_) => variable(&mut skeleton, part),
                View::Compound(address) => {
                    let start = skeleton.cells.len();
                    skeleton.cells.push(self.heap.cells[address]);
                    for &argument in self.heap.arguments(address) {
                        let cell = if is_control(self.heap.functor(address)) {
                            pending.push(skeleton.cells.len());
                            argument
                        } else {
                            variable(&mut skeleton, argument)
                        };
                        skeleton.cells.push(cell);
                    }
                    Cell::compound(start)
                }
                _ => return Err(self.type_error("callable", goal)),
            };
            self.reserve_cells(skeleton.cells.len() * Self::COMPILED_CELLS_PER_CELL)?;
        }
        self.control.arguments = values;
        Ok(skeleton)
    }
}
