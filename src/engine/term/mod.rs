//! Terms: on the heap, where they are unified, and stored off it. No walk over a term recurses.

mod cell;
mod collect;
mod heap;
mod stored;
mod suspend;
mod walk;
mod write;

pub use cell::{Cell, Functor, View};
pub use collect::Collector;
pub use heap::{Fuel, Heap, HeapMark, Suspicion};
pub use stored::{Snapshot, Stored};
pub use write::{Form, Style, Terms, Writer, constant_text, float_text};
