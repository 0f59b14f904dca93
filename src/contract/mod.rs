//! Contractors: steps that shrink a box and lose no solution.
