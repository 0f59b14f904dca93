//! Expressions as tapes, run by an interpreter or as machine code.
