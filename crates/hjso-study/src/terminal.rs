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
    let style = ProgressStyle::with_template("{prefix:<24} {bar:24.cyan/blue} {pos}/{len} {elapsed} {wide_msg}")
        .expect("the template is valid");
    ProgressBar::new(length).with_style(style).with_prefix(label.into()).with_finish(ProgressFinish::AndClear)
}
