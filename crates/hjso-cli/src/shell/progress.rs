//! One line on standard error with the current estimates.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::time::Duration;

use hjso_engine::Progress;
use hjso_input::printable;
use indicatif::{ProgressBar, ProgressStyle};

use crate::report::digits;

const REFRESH: Duration = Duration::from_millis(100);
/// More estimates than this fit on no line.
const SHOWN: usize = 16;

/// The line, which is cleared when this is dropped.
pub(super) struct Line(ProgressBar);

impl Line {
    /// `None` if standard error is no terminal.
    pub fn show() -> Option<Self> {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {wide_msg}").ok()?;
        let bar = Some(ProgressBar::new_spinner().with_style(style)).filter(|bar| !bar.is_hidden())?;
        // The clock runs on during a long factorisation.
        bar.enable_steady_tick(REFRESH);
        Some(Self(bar))
    }

    pub fn observer(&self) -> impl FnMut(&Progress<'_>) -> ControlFlow<()> + 'static {
        let (bar, mut due) = (self.0.clone(), 0.0);
        move |progress| {
            // A step may take less time than formatting it does.
            if progress.seconds >= due {
                due = progress.seconds + REFRESH.as_secs_f64();
                bar.set_message(describe(progress));
            }
            ControlFlow::Continue(())
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// The estimates come first, since a narrow terminal cuts the end.
fn describe(progress: &Progress<'_>) -> String {
    let mut text = String::new();
    for (name, value) in progress.names.iter().zip(progress.interest).take(SHOWN) {
        let _ = write!(text, "{name} = {}  ", digits(*value, 7));
    }
    let _ = write!(text, "loss {}", digits(progress.loss, 3));
    if progress.cycle > 0 {
        let _ = write!(text, "  cycle {}", progress.cycle);
    }
    printable(&format!("{text}  {}", progress.stage))
}
