//! What every stage of a run shares, and which knows no problem.

mod atomic_file;
mod cancel;
pub mod cluster;
mod limits;
mod progress;
pub mod workers;

pub use atomic_file::write_atomically;
pub use cancel::{fenced, poll};
pub use limits::{CancelToken, Limits};
pub use progress::{Progress, Snapshot};

pub const RELEASE: &str = env!("CARGO_PKG_VERSION");
