//! The search tree as the workers see it, and how it begins.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cell::Cell;
use super::explorer::{Explorer, Visit};
use super::orbit::{self, Orbits};
use super::plan::Plan;
use crate::interval::boxes::hull;
use crate::ir::Problem;
use crate::passes::inline::inline_products;
use crate::passes::symmetry::{Group, Ordering};
use crate::prove::Leaf;
use crate::runtime::cluster::Handler;
use crate::runtime::workers::{self, Batch, Stretch, Tree};
use crate::search::{Feature, Options, SearchError};

/// The region of the first cut that a cell lies in.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Home {
    pub region: u32,
    regions: u32,
    ordering: Arc<Ordering>,
}

impl Home {
    pub fn all(orbits: &Orbits) -> Vec<Home> {
        let regions = orbits.regions.len() as u32;
        let orderings = orbits
            .regions
            .iter()
            .map(|region| Arc::new(region.stabiliser.ordering().clone()));
        (0..)
            .zip(orderings)
            .map(|(region, ordering)| Home {
                region,
                regions,
                ordering,
            })
            .collect()
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Open {
    pub cell: Cell,
    pub home: Home,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Found {
    pub leaf: Leaf,
    pub region: u32,
    /// The coarse precision, if its visit left a leaf at it.
    pub coarsened: Option<f64>,
}

pub type Stretches = Vec<Stretch<Open, Found>>;

#[derive(Clone)]
pub struct RootTree {
    pub explorer: Explorer,
    /// A resumed search must cut the tree where an unbroken one does. So no visit is cut short by
    /// the limit on boxes, and one that another limit cuts short is undone.
    pub resumable: bool,
}

impl Tree for RootTree {
    type Cell = Open;
    type Leaf = Found;

    fn visit(&mut self, task: Open, most_boxes: u64, open: &mut Vec<Open>) -> Batch<Found> {
        self.explorer.set_ordering(&task.home.ordering);
        let visit = self.explorer.visit(
            &task.cell,
            if self.resumable { u64::MAX } else { most_boxes },
        );
        if visit.cut_short && self.resumable {
            open.push(task);
            return Batch::default();
        }
        record(visit, &task.home, open)
    }

    fn share(open: &Open) -> f64 {
        (-f64::from(open.cell.depth)).exp2() / f64::from(open.home.regions)
    }
}

fn record(visit: Visit, home: &Home, open: &mut Vec<Open>) -> Batch<Found> {
    open.extend(visit.rest.into_iter().rev().map(|cell| Open {
        cell,
        home: home.clone(),
    }));
    let found = |leaf| {
        (
            0,
            Found {
                leaf,
                region: home.region,
                coarsened: visit.coarsened,
            },
        )
    };
    Batch {
        leaves: visit.leaves.into_iter().map(found).collect(),
        boxes: visit.boxes,
    }
}

/// What another MPI rank does with the cells of a search.
pub fn serve(problem: Problem, options: &Options) -> Handler {
    let explorer = Plan::new(&Arc::new(problem), options).explorer;
    workers::serve(RootTree {
        explorer,
        resumable: false,
    })
}

/// The group that a search of the problem uses, if its first box does not settle it.
pub fn symmetries(problem: &Problem, options: &Options) -> Result<Group, SearchError> {
    let wanted = options.features.has(Feature::Symmetry);
    let invited = options.orbits || !problem.symmetries.is_empty();
    // A model may name some of its products and not their images. But what it declares, and what it
    // means by an orbit, speaks of the constraints as they are written.
    let inlines = wanted && !invited && options.features.has(Feature::Substitution);
    let inlined = inlines.then(|| inline_products(problem)).flatten();
    let group = Group::of(
        inlined.as_ref().unwrap_or(problem),
        wanted && (invited || orbit::suits_detection(problem)),
    );
    let group = group.map_err(|message| SearchError { message })?;
    Ok(if wanted { group } else { Group::default() })
}

/// The regions and the first parts of a new search. Adds the boxes that it takes to `boxes`.
pub fn begin(
    problem: &Problem,
    explorer: &mut Explorer,
    root: Option<Cell>,
    options: &Options,
    boxes: &mut u64,
) -> Result<(Orbits, Stretches), SearchError> {
    // Many problems end in their first box, and those need not pay for a look at their symmetry.
    let allowed = u64::from(!options.limits.reached(*boxes));
    let first = root
        .as_ref()
        .map_or_else(Visit::default, |root| explorer.visit(root, allowed));
    *boxes += first.boxes;
    let look = !first.rest.is_empty() || options.orbits || !problem.symmetries.is_empty();
    let group = if look {
        symmetries(problem, options)?
    } else {
        Group::default()
    };
    if group.is_trivial() || first.rest.is_empty() {
        let orbits = Orbits {
            group,
            ..Orbits::none()
        };
        let mut open = Vec::new();
        let batch = record(first, &Home::all(&orbits)[0], &mut open);
        let leaves = (!batch.leaves.is_empty()).then_some(Stretch::Leaves(batch));
        return Ok((
            orbits,
            leaves
                .into_iter()
                .chain(open.into_iter().rev().map(Stretch::Open))
                .collect(),
        ));
    }
    let open = first.rest.iter().map(|cell| &cell.sides);
    let leaves = first.leaves.iter().map(|leaf| &leaf.sides);
    let start = hull(problem.variables.len(), open.chain(leaves));
    let (orbits, regions) = Orbits::new(problem, group, &start);
    let parts = (regions.into_iter().zip(Home::all(&orbits)))
        .filter(|(sides, _)| !sides.iter().any(|side| side.is_empty()))
        .map(|(sides, home)| {
            Stretch::Open(Open {
                cell: Cell::new(sides),
                home,
            })
        })
        .collect();
    Ok((orbits, parts))
}
