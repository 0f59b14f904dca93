//! The search for all solutions, put together: workers turn cells into leaves in the order of the
//! tree, each leaf is mapped round its orbit, and the collector turns the images into answers.

mod cell;
mod collector;
mod exact;
mod explorer;
mod float_order;
mod given;
mod orbit;
mod parts;
mod plan;
mod refinement;
mod resolution;
mod saved;
mod tree;

pub use orbit::Orbits;
pub use tree::{serve, symmetries};

use std::sync::Arc;
use std::time::Duration;

use super::checkpoint::Entry;
use super::service::{self, Service};
use super::{Answer, Next, Options, SearchError, Stats, Status};
use crate::interval::Interval;
use crate::ir::Problem;
use crate::runtime::workers::{Event, Setup, Walker};
use collector::Collector;
use exact::Takeover;
use orbit::{Images, OnePerOrbit};
use plan::Plan;
use saved::Saver;
use tree::{Found, RootTree, Stretches};

/// About how much memory leaves may take while they wait for those before them.
const BUFFER_BYTES: usize = 32 << 20;
/// Helpers pause once no answer has been asked for in this long, as when the REPL waits for `;`.
const PATIENCE: Duration = Duration::from_millis(250);
/// An orbit up to this size is given whole even after a limit is reached.
const SHORT_ORBIT: usize = 1024;
/// That ends after this many images in all, however many leaves were waiting.
const MOST_LATE_IMAGES: usize = 16 * SHORT_ORBIT;

/// A search for all solutions, which does its work as answers are asked for.
pub struct Solver(State);

enum State {
    Begun(Box<Searcher>),
    /// Time ran out while the problem was prepared, with this many boxes to search.
    Unprepared(u64),
}

impl Solver {
    pub fn new(problem: impl Into<Arc<Problem>>, options: &Options) -> Result<Solver, SearchError> {
        let problem = problem.into();
        let entry = Entry::claim(&problem, options);
        let resumed = entry
            .as_ref()
            .map(|entry| saved::load(entry, problem.variables.len()))
            .transpose()?
            .flatten();
        let pending = resumed.as_ref().map_or(1, |(_, parts)| parts.len().max(1));
        let prepare = || Searcher::new(problem, options, entry, resumed);
        Ok(Solver(match options.limits.run(prepare) {
            Some(searcher) => State::Begun(Box::new(searcher?)),
            None => State::Unprepared(pending as u64),
        }))
    }

    /// The next answer in the order of the search tree, or how the search ended.
    pub fn step(&mut self) -> Result<Next, SearchError> {
        match self.0 {
            State::Begun(ref mut searcher) => searcher.step(),
            State::Unprepared(pending) => Ok(Next::Stopped { pending }),
        }
    }

    /// Whether it is known that the next step is `Done`, so that dropping the search loses nothing.
    pub fn is_exhausted(&self) -> bool {
        matches!(&self.0, State::Begun(searcher) if searcher.is_exhausted())
    }

    pub fn stats(&self) -> Stats {
        match &self.0 {
            State::Begun(searcher) => searcher.stats(),
            State::Unprepared(_) => Stats::default(),
        }
    }
}

struct Searcher {
    walker: Walker<RootTree>,
    /// The rest of the current batch: its leaves, how many of its boxes are past, and of how many.
    leaves: std::vec::IntoIter<(u64, Found)>,
    boxes: (u64, u64),
    orbits: Orbits,
    images: Images,
    collector: Collector,
    takeover: Option<Takeover>,
    /// Whether algebra has given the collector every solution.
    is_taken_over: bool,
    one_per_orbit: Option<OnePerOrbit>,
    /// Present until the search has stored its last state.
    saver: Option<Saver>,
    options: Options,
    /// Its boxes are those taken before the workers began.
    stats: Stats,
    /// Images that a limit left unmade.
    abandoned: u64,
    /// Images made after a limit was reached.
    late_images: usize,
}

impl Searcher {
    fn new(
        problem: Arc<Problem>,
        options: &Options,
        entry: Option<Entry>,
        resumed: Option<(Orbits, Stretches)>,
    ) -> Result<Searcher, SearchError> {
        let mut options = options.clone();
        let variables = problem.variables.len();
        // Each resumed run prepares again, so that must not use up its boxes.
        let most_boxes = options.limits.max_boxes;
        options.limits.max_boxes = most_boxes.filter(|_| entry.is_none());
        let Plan {
            mut explorer,
            root,
            mut boxes,
            box_work,
        } = Plan::new(&problem, &options);
        let is_new = resumed.is_none();
        let (orbits, parts) = match resumed {
            Some(resumed) => {
                boxes = 0;
                resumed
            }
            None => tree::begin(&problem, &mut explorer, root, &options, &mut boxes)?,
        };
        // A search that is stopped as it begins is begun again, so that it cuts the same tree.
        let entry = entry.filter(|_| !(is_new && options.limits.reached(boxes)));
        options.limits.max_boxes = most_boxes.map(|most| most.saturating_sub(boxes));
        options.progress.update(|snapshot| {
            snapshot.boxes += boxes;
            (snapshot.answers, snapshot.optimum) = (0, None);
        });
        let shared = Arc::clone(&problem);
        let claim_cluster = service::claim(
            move || Service::Roots(Box::new((*shared).clone())),
            &options,
        );
        let setup = Setup {
            threads: options.threads,
            limits: options.limits.clone(),
            progress: options.progress.clone(),
            capacity: BUFFER_BYTES / (size_of::<Found>() + 2 * variables * size_of::<Interval>()),
            patience: PATIENCE,
        };
        let search = RootTree {
            explorer,
            resumable: entry.is_some(),
        };
        Ok(Searcher {
            walker: Walker::new(search, claim_cluster, parts, setup),
            leaves: Default::default(),
            boxes: (0, 0),
            images: Images::default(),
            collector: Collector::new(&problem, &options),
            takeover: Takeover::new(&problem, box_work, &options),
            is_taken_over: false,
            one_per_orbit: options.orbits.then(OnePerOrbit::default),
            saver: entry.map(|entry| Saver::new(entry, &orbits)),
            orbits,
            options,
            stats: Stats {
                boxes,
                ..Stats::default()
            },
            abandoned: 0,
            late_images: 0,
        })
    }

    fn step(&mut self) -> Result<Next, SearchError> {
        loop {
            if let Some(mut answer) = self.take() {
                if answer.status == Status::Possible {
                    answer.doubt = Some(self.walker.tree.explorer.diagnose(&answer.sides));
                }
                self.options
                    .progress
                    .update(|snapshot| snapshot.answers += 1);
                return Ok(Next::Answer(answer));
            }
            if self.is_taken_over {
                self.store_last()?;
                return Ok(Next::Done);
            }
            if self.feed() {
                continue;
            }
            match self.walker.step() {
                Event::Leaves(batch) => {
                    self.saver.iter_mut().for_each(|saver| saver.note(&batch));
                    (self.leaves, self.boxes) = (batch.leaves.into_iter(), (0, batch.boxes));
                }
                Event::Tick if self.walker.is_stopped() => self.store_last()?,
                Event::Tick => {
                    if let Some(saver) = self.saver.as_mut().filter(|saver| saver.is_due()) {
                        saver.store(self.walker.parts())?;
                    }
                }
                Event::End { .. } if !self.collector.is_drained() => self.collector.finish(),
                Event::End { pending } => {
                    self.store_last()?;
                    return Ok(match pending + self.abandoned {
                        0 if !self.is_algebra_cut_short() => Next::Done,
                        pending => Next::Stopped { pending },
                    });
                }
            }
        }
    }

    fn take(&mut self) -> Option<Answer> {
        let mut ready = std::iter::from_fn(|| self.collector.take());
        match &mut self.one_per_orbit {
            Some(filter) => ready
                .find_map(|answer| filter.pass(answer, &self.orbits.group, &self.options.limits)),
            None => ready.next(),
        }
    }

    /// Gives the collector the next thing from the current batch. False if there is none.
    fn feed(&mut self) -> bool {
        if self.images.made() > 0 && self.options.limits.reached(0) {
            self.late_images += 1;
            if self.images.made() > SHORT_ORBIT || self.late_images > MOST_LATE_IMAGES {
                self.abandoned += self.images.abandon();
            }
        }
        if let Some(image) = self.images.next(&self.orbits) {
            self.collector.add(image);
            return true;
        }
        let next = self.leaves.next();
        let reached = next.as_ref().map_or(self.boxes.1, |(at, _)| *at);
        let passed = reached - std::mem::replace(&mut self.boxes.0, reached);
        let leaf = next.as_ref().map(|(_, found)| &found.leaf);
        if let Some(all) = self
            .takeover
            .as_mut()
            .and_then(|takeover| takeover.consider(passed, leaf, &self.options))
        {
            self.walker.halt();
            self.collector.conclude(all);
            self.is_taken_over = true;
            return true;
        }
        self.collector.advance(passed);
        let Some((
            _,
            Found {
                leaf,
                region,
                coarsened,
            },
        )) = next
        else {
            return passed > 0;
        };
        self.stats.coarsened = self.stats.coarsened.or(coarsened);
        let isolate = |sides: &[Interval]| self.walker.tree.explorer.region_around(sides);
        self.images
            .start(leaf, region as usize, &self.orbits, isolate);
        true
    }

    fn store_last(&mut self) -> Result<(), SearchError> {
        self.saver
            .take()
            .map_or(Ok(()), |mut saver| saver.store(self.walker.parts()))
    }

    fn is_exhausted(&self) -> bool {
        let is_walked = self.walker.is_exhausted()
            && self.leaves.len() == 0
            && self.images.is_empty()
            && self.abandoned == 0
            && !self.is_algebra_cut_short();
        (is_walked || self.is_taken_over) && self.collector.is_drained()
    }

    fn is_algebra_cut_short(&self) -> bool {
        self.takeover.as_ref().is_some_and(|own| own.was_cut_short)
    }

    fn stats(&self) -> Stats {
        Stats {
            boxes: self.stats.boxes + self.walker.boxes(),
            ..self.stats
        }
    }
}

impl Drop for Searcher {
    fn drop(&mut self) {
        self.walker.halt();
        // The state is kept even if the file cannot be written, and the run's last save reports that.
        self.store_last().ok();
    }
}
