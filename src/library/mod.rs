//! The compiled-library format.
