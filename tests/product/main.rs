//! Tests that drive the `boxlog` binary as a user does. One module per topic.

mod api;
mod command_line;
mod examples;
mod manual;
mod output;
mod repl;
mod stdlib;
mod support;
mod transcript;
