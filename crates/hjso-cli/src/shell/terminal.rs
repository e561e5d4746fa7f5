//! Standard output and standard error, either of which may be closed or full.

use std::io::{self, Write};

use hjso_input::printable;

/// Prints a line to standard output. A reader that has gone away is no error.
fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Prints `text`, and returns the exit status: `status`, unless standard output failed.
pub(crate) fn deliver(text: &str, status: u8) -> u8 {
    let Err(cause) = print(text) else { return status };
    // The work is done, so its result goes to the one stream that is left.
    complain(text);
    error(&format!("cannot write to standard output: {cause}"));
    status.max(1)
}

/// Prints lines to standard error, with all else that a terminal would act on written out.
pub(crate) fn complain(text: &str) {
    say("", text);
}

pub(crate) fn error(text: &str) {
    say(&format!("{} ", console::style("error:").for_stderr().red().bold()), text);
}

fn say(label: &str, text: &str) {
    let lines: Vec<_> = text.split('\n').map(printable).collect();
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr().lock(), "{label}{}", lines.join("\n"));
}
