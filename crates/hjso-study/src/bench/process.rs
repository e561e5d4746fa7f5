//! Times whole processes, as a user waits for them: the `hjso` command, or a peer's script.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::Value;

use crate::Result;

/// A process that has printed JSON.
pub struct Finished {
    pub seconds: f64,
    /// Its peak resident size, where there is a `/proc`. It is read every few milliseconds.
    pub bytes: Option<f64>,
    pub answer: Value,
}

/// The command as users get it, built apart from this crate's features. `HJSO_COMMAND` names another.
pub fn hjso() -> Result<PathBuf> {
    if let Some(path) = env::var_os("HJSO_COMMAND").filter(|path| !path.is_empty()) {
        return Ok(path.into());
    }
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(["build", "--quiet", "--release", "--package", "hjso-cli"]).current_dir(env!("CARGO_MANIFEST_DIR"));
    if !cargo.status()?.success() {
        return Err("the command `hjso` could not be built".into());
    }
    Ok(env::current_exe()?.with_file_name(format!("hjso{}", env::consts::EXE_SUFFIX)))
}

/// `hjso fit`, which must end by itself with a result.
pub fn fit(hjso: &Path, model: &Path) -> Result<Finished> {
    let finished = run(Command::new(hjso).arg("fit").arg(model).args(["--json", "--quiet"]))?;
    match finished.answer["status"].as_str() {
        Some("converged" | "doubtful") => Ok(finished),
        status => Err(format!("{} ended as {}", model.display(), status.unwrap_or("nothing known")).into()),
    }
}

pub fn run(command: &mut Command) -> Result<Finished> {
    let (began, has_ended) = (Instant::now(), AtomicBool::new(false));
    let child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let child = child.map_err(|error| format!("cannot start {command:?}: {error}"))?;
    let status = format!("/proc/{}/status", child.id());
    let (output, seconds, bytes) = thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = None;
            while !has_ended.load(Ordering::Relaxed) {
                peak = fs::read_to_string(&status).ok().and_then(|text| high_water(&text)).or(peak);
                thread::sleep(Duration::from_millis(4));
            }
            peak
        });
        let (output, seconds) = (child.wait_with_output(), began.elapsed().as_secs_f64());
        has_ended.store(true, Ordering::Relaxed);
        (output, seconds, watcher.join().ok().flatten())
    });
    let output = output?;
    let failure = |_| format!("{command:?} ended ({}):\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    Ok(Finished { seconds, bytes, answer: serde_json::from_slice(&output.stdout).map_err(failure)? })
}

fn high_water(status: &str) -> Option<f64> {
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}
