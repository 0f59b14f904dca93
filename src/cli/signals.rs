//! Turns Ctrl-C and SIGTERM into a request to stop and report.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

// Where a handler cannot be set, the signal ends the process as it always does.

pub fn stop_on_ctrl_c(interrupt: &Arc<AtomicBool>) {
    // A second Ctrl-C ends a run that does not heed the first. Only people get this:
    // `timeout` and job schedulers signal a process and then its whole group.
    if io::stdin().is_terminal() {
        flag::register_conditional_default(SIGINT, interrupt.clone()).ok();
    }
    flag::register(SIGINT, interrupt.clone()).ok();
}

pub fn stop_on_ctrl_c_or_termination(interrupt: &Arc<AtomicBool>) {
    stop_on_ctrl_c(interrupt);
    flag::register(SIGTERM, interrupt.clone()).ok();
}
