//! Linear programs with bounds that interval arithmetic has checked.
