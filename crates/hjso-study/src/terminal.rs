//! Results on standard output, progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Prints a line. A closed pipe is ignored, so that the files are still written.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stdout(), "{line}");
}

/// A progress bar that is silent off a terminal, and clears itself when dropped.
pub fn bar(length: u64, label: impl Into<String>) -> ProgressBar {
    styled(ProgressBar::new(length), "{prefix:<32} {bar:24.cyan/blue} {pos}/{len} {elapsed} {wide_msg}", label.into())
}

/// The same for a run that decides for itself how many cycles it takes.
pub fn spinner(label: impl Into<String>) -> ProgressBar {
    styled(ProgressBar::no_length(), "{prefix:<32} {spinner} cycle {pos} {elapsed}", label.into())
}

fn styled(bar: ProgressBar, template: &str, label: String) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let bar = bar.with_style(style).with_prefix(label).with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar
}
