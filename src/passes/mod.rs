//! Rewrites of a problem that keep its solutions.
