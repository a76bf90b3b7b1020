//! Ctrl-C and `kill`: the process's one handler.

use std::sync::atomic::{AtomicBool, Ordering};

use super::staging;

/// What a shell reports for a command that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static GRACEFUL: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Makes an interrupt remove unfinished output before it ends the process. Call it once.
pub fn install() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(interrupted)?)
}

fn interrupted() {
    if !GRACEFUL.load(Ordering::SeqCst) || REQUESTED.swap(true, Ordering::SeqCst) {
        staging::abandon_and_exit(INTERRUPTED);
    }
}

/// Makes the first interrupt only raise the flag returned, for a command that can finish cleanly.
/// A second one still ends the process.
pub fn stop_gracefully() -> &'static AtomicBool {
    GRACEFUL.store(true, Ordering::SeqCst);
    &REQUESTED
}
