//! Ctrl-C and `kill`: the process's one handler.

use std::sync::atomic::{AtomicBool, Ordering};

use rescu_media::output::abandon;

static GRACEFUL: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Makes an interrupt remove unfinished output before it ends the process. Call it once.
///
/// A hang-up is left alone, or `nohup` would stop working.
#[cfg(unix)]
pub fn install() -> anyhow::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            // Only death by the signal itself makes a shell leave the loop that it is in.
            interrupted(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
        }
    })?;
    Ok(())
}

/// Makes Ctrl-C remove unfinished output before it ends the process. Call it once.
#[cfg(not(unix))]
pub fn install() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(|| interrupted(|| std::process::exit(1)))?)
}

fn interrupted(exit: impl FnOnce()) {
    if !GRACEFUL.load(Ordering::SeqCst) || REQUESTED.swap(true, Ordering::SeqCst) {
        abandon(exit);
    }
}

/// Makes the first interrupt only raise the flag returned, for a command that can finish cleanly.
/// A second one still ends the process.
pub fn stop_gracefully() -> &'static AtomicBool {
    GRACEFUL.store(true, Ordering::SeqCst);
    &REQUESTED
}
