//! Branch-and-prune, proofs and optimisation.
