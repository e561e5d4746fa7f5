//! Ctrl-C, and the signals that would end a run without its result.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Tools such as `timeout` signal a process and then its group. A person's second Ctrl-C comes later than that.
const ECHO: Duration = Duration::from_millis(500);

/// Call before any thread starts, since threads inherit the mask.
pub(crate) fn block_fatal() {
    #[cfg(unix)]
    {
        use nix::sys::signal::{SigSet, Signal};
        use std::io::{self, IsTerminal};

        // Past a file-size limit, a write then fails as it does on a full disk.
        let mut blocked = SigSet::from(Signal::SIGXFSZ);
        // `ctrlc` handles a hang-up, which would undo `nohup`. A run that prints to no terminal outlives it.
        if !io::stdout().is_terminal() && !io::stderr().is_terminal() {
            blocked.add(Signal::SIGHUP);
        }
        // This fails only for an invalid set.
        let _ = blocked.thread_block();
    }
}

/// A flag that Ctrl-C or a request to terminate raises. A second one ends the process at once.
pub(super) fn interrupt_flag() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let (raised, mut first) = (flag.clone(), None);
    // Without a handler the signal ends the process, and the last checkpoint still holds.
    let _ = ctrlc::set_handler(move || {
        raised.store(true, Ordering::Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            std::process::exit(hjso_engine::Status::Interrupted.exit_code().into());
        }
    });
    flag
}
