//! Tests that drive the `boxlog` binary as a user does. One module per topic.

mod support;
