//! The searches: for every solution, for a minimum, and for the range of a floating-point program.
//!
//! Each has its folder, and the files beside those are what they share.

mod answer;
mod best_first;
mod bisect;
mod checkpoint;
mod claim;
mod explain;
mod narrow;
mod optimum;
mod options;
mod range;
mod roots;
mod satisfy;
mod service;

pub use answer::{Answer, Next, SearchError, Stats};
pub use checkpoint::Checkpoint;
pub use claim::{Verdict, judge};
pub use explain::explain;
pub use narrow::{Filter, narrow};
pub use optimum::{Optimum, is_bottomless, optimise};
pub use options::{NAMED_OPTIONS, Options, Setter};
pub use range::{FloatRange, float_range};
pub use roots::Solver;
pub use satisfy::{Satisfiability, satisfy};

pub use crate::contract::{Feature, Switch};
pub use crate::prove::{Doubt, Reason, Status};
pub use crate::runtime::Limits;

use crate::runtime::cluster::Handler;
use service::Service;

/// What another MPI rank does with the tasks of a search.
pub fn serve((service, options): (Service, Options)) -> Handler {
    match service {
        Service::Roots(problem) => roots::serve(*problem, &options),
        Service::Optimum(parts) => optimum::serve(parts, &options),
    }
}
