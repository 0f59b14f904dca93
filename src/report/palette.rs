//! How plots show each status.

use crate::search::Status;

/// From the bottom up: doubt shows on a boundary, but hides no inner box, and nothing hides a root.
pub const LAYERS: [Status; 5] = [
    Status::Exists,
    Status::Possible,
    Status::Inner,
    Status::Unique,
    Status::Exact,
];

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub fn colour(status: Status) -> &'static str {
    match status {
        Status::Exact => "#CC79A7",
        Status::Unique => "#0072B2",
        Status::Inner => "#56B4E9",
        Status::Exists => "#009E73",
        Status::Possible => "#E69F00",
    }
}
