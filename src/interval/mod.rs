//! Outward-rounded arithmetic, its inverses, exact numbers and IEEE formats.
