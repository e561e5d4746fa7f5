//! Opens a local page in headless Chromium: `chromium` on the path, or the program that `CHROMIUM` names.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::files::Scratch;
use crate::process::Finished;

/// A page after the browser has loaded it.
#[derive(Debug)]
pub struct Page {
    /// The document as the browser parsed it, after any script has run.
    pub dom: String,
    /// What it logged to the console, failed loads and script errors among it.
    pub console: Vec<String>,
}

/// Loads `page`.
pub fn open(page: impl AsRef<Path>) -> Page {
    let finished = chromium(page.as_ref(), &["--dump-dom".into()]);
    let console = finished.stderr.lines().filter(|line| line.contains(":CONSOLE")).map(String::from).collect();
    Page { dom: finished.stdout, console }
}

/// Draws `page` in a window of this size.
pub fn screenshot(page: impl AsRef<Path>, png: impl AsRef<Path>, width: u32, height: u32) {
    let options = [format!("--screenshot={}", png.as_ref().display()), format!("--window-size={width},{height}")];
    chromium(page.as_ref(), &options);
}

fn chromium(page: &Path, options: &[String]) -> Finished {
    let page = page.canonicalize().expect("the page exists");
    let profile = Scratch::new();
    let mut command = Command::new(env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    command.args(["--headless", "--disable-gpu", "--disable-dev-shm-usage", "--enable-logging=stderr"]);
    // Chromium refuses to start its sandbox as root. A new folder shows who we are.
    #[cfg(unix)]
    if profile.path().metadata().is_ok_and(|folder| std::os::unix::fs::MetadataExt::uid(&folder) == 0) {
        command.arg("--no-sandbox");
    }
    // No name resolves, so the page has to be self-contained.
    command.args(["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]);
    command.args(["--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]);
    command.arg(format!("--user-data-dir={}", profile.join("profile"))).args(options);
    let finished = Finished::of(command.arg(format!("file://{}", page.display())).stdin(Stdio::null()));
    assert_eq!(finished.code, Some(0), "{finished:?}");
    finished
}
