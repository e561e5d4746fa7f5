//! A peer's Python process, and the environment that it runs in.

use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::{env, fs, io};

use serde::de::DeserializeOwned;

use crate::{Result, files};

/// A script of `peers/` that answers requests, so that its rounds can alternate with ours without starting anew.
pub struct Peer {
    script: &'static str,
    process: Child,
    answers: BufReader<ChildStdout>,
    /// Its standard error, which is shown only if it fails.
    log: fs::File,
}

impl Peer {
    /// Starts `script`, after installing `packages` at their pinned versions if need be.
    pub fn start(script: &'static str, packages: &[&str]) -> Result<Self> {
        let (mut command, log) = (command(script, packages)?, tempfile::tempfile()?);
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log.try_clone()?).spawn();
        let mut process =
            spawned.map_err(|error| format!("cannot start {}: {error}", command.get_program().display()))?;
        let answers = BufReader::new(process.stdout.take().expect("the output is piped"));
        Ok(Self { script, process, answers, log })
    }

    pub fn ask<T: DeserializeOwned>(&mut self, request: &serde_json::Value) -> Result<T> {
        let (requests, mut answer) = (self.process.stdin.as_mut().expect("the input is piped"), String::new());
        let sent = requests.write_all(format!("{request}\n").as_bytes());
        if sent.is_err() || self.answers.read_line(&mut answer)? == 0 {
            let (status, mut log) = (self.process.wait()?, Vec::new());
            self.log.rewind()?;
            self.log.read_to_end(&mut log)?;
            return Err(format!("peers/{} ended ({status}):\n{}", self.script, String::from_utf8_lossy(&log)).into());
        }
        serde_json::from_str(&answer).map_err(|error| format!("peers/{} gave {answer:?}: {error}", self.script).into())
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // This closes its input first, on which it ends.
        let _ = self.process.wait();
    }
}

/// What runs `script`, after installing `packages` at their pinned versions if need be.
pub fn command(script: &str, packages: &[&str]) -> Result<Command> {
    let mut command = Command::new(python(packages)?);
    command.arg(repository().join("peers").join(script));
    Ok(command)
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this crate lies in crates/")
}

fn interpreter(environment: &Path) -> PathBuf {
    environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" })
}

/// An interpreter that has `packages`. Each peer installs only its own, since PyTorch alone takes gigabytes.
fn python(packages: &[&str]) -> Result<PathBuf> {
    if let Some(environment) = env::var_os("HJSO_VENV").filter(|name| !name.is_empty()) {
        let python = interpreter(Path::new(&environment));
        let missing = || format!("HJSO_VENV names no virtual environment: there is no {}", python.display());
        return if python.is_file() { Ok(python) } else { Err(missing().into()) };
    }
    let environment = repository().join("target/peers");
    let (python, pins) = (interpreter(&environment), repository().join("peers/requirements.txt"));
    // Written last, so that an interrupted installation is taken up again, as is one with other pins.
    let (receipt, pinned) = (environment.join(format!("{}.installed", packages.join("-"))), fs::read(&pins)?);
    if !python.is_file() || !fs::read(&receipt).is_ok_and(|installed| installed == pinned) {
        eprintln!("Installing {} in {}", packages.join(" and "), environment.display());
        let system = if cfg!(windows) { "python" } else { "python3" };
        set_up(Command::new(system).args(["-m", "venv"]).arg(&environment))?;
        set_up(
            Command::new(&python).args(["-m", "pip", "install", "--quiet", "--constraint"]).arg(&pins).args(packages),
        )?;
        files::write(&receipt, pinned)?;
    }
    Ok(python)
}

fn set_up(command: &mut Command) -> Result<()> {
    let problem = match command.stdin(Stdio::null()).stdout(io::stderr()).status() {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => status.to_string(),
        Err(error) => error.to_string(),
    };
    let help = "The peers need Python 3.11 or newer with its venv module; or name an environment in HJSO_VENV.";
    Err(format!("{command:?} failed: {problem}\n{help}").into())
}
