//! Tests that drive the `boxlog` binary as a user does. One module per topic.

mod ampl;
mod api;
#[cfg(feature = "mpi")]
mod cluster;
mod command_line;
mod decide;
mod examples;
#[cfg(unix)]
mod files;
mod floats;
mod language;
mod layers;
mod libraries;
mod long_runs;
mod manual;
mod minibex;
mod modelling;
mod optimisation;
mod output;
mod proofs;
mod repl;
mod slips;
mod stdlib;
mod support;
mod symmetry;
mod terminal;
mod transcript;
