//! The expression DAG and the problems stated over it.
