//! One run of one command, from its options to its exit status.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use hjso::{Checkpoint, Control, Stop};

use super::arguments::Options;
use super::folder::Folder;
use super::progress::Line;
use super::{Outcome, Refusal, signals, terminal};

/// What a command needs from the shell.
pub struct Session {
    options: Options,
    started: Instant,
    interrupt: Arc<AtomicBool>,
    inputs: Vec<PathBuf>,
    checkpoint: Option<Checkpoint>,
    folder: Option<Folder>,
    line: Option<Line>,
    control: Control<'static>,
}

impl Session {
    pub(super) fn new(command: &str, options: Options) -> Self {
        let checkpoint = options.out.as_deref().map(|out| {
            let file = Checkpoint::new(Folder::checkpoint(out)).every(options.checkpoint_every).resume(options.resume);
            file.subject("command", command).subject("seed", options.seed.to_le_bytes())
        });
        Self {
            options,
            started: Instant::now(),
            interrupt: signals::interrupt_flag(),
            inputs: Vec::new(),
            checkpoint,
            folder: None,
            line: None,
            control: Control::new(),
        }
    }

    /// The value of `--seed`.
    pub fn seed(&self) -> u64 {
        self.options.seed
    }

    /// Whether there is an `--out` folder, so that files are worth making.
    pub fn writes_files(&self) -> bool {
        self.options.out.is_some()
    }

    /// Ties the checkpoint to `content`. With other content it is refused, and `name` is given as the cause.
    pub fn subject(&mut self, name: impl Into<String>, content: impl AsRef<[u8]>) {
        self.checkpoint = self.checkpoint.take().map(|checkpoint| checkpoint.subject(name, content));
    }

    /// Keeps the input file at `path` from being replaced by an output of the same name.
    pub fn protect(&mut self, path: &Path) {
        self.inputs.push(path.into());
    }

    /// Checks the `--out` folder and starts the progress line. Call it once the input is known to be good.
    pub fn begin(&mut self) -> Result<&mut Control<'static>, Refusal> {
        let mut control = Control::new().interrupt(self.interrupt.clone());
        if let Some(limit) = self.options.time_limit {
            control = control.time_limit(limit.saturating_sub(self.started.elapsed()));
        }
        if let Some((out, checkpoint)) = self.options.out.as_deref().zip(self.checkpoint.take()) {
            self.folder = Some(Folder::open(out, self.options.resume)?);
            if self.options.resume && !self.options.quiet && !Folder::checkpoint(out).exists() {
                terminal::complain(&format!("note: {} holds no checkpoint, so the run starts afresh", out.display()));
            }
            control = control.checkpoint(checkpoint);
        }
        self.line = if self.options.quiet { None } else { Line::show() };
        if let Some(line) = &self.line {
            control = control.observe(line.observer());
        }
        self.control = control;
        Ok(&mut self.control)
    }

    /// Writes the files, prints the result whatever became of them, and returns the exit status.
    pub(super) fn finish(mut self, mut outcome: Outcome) -> u8 {
        self.line = None;
        let failures = self.folder.as_ref().map_or(Vec::new(), |folder| self.store(folder, &mut outcome));
        // A script that goes on to read the folder must not take a stale file for this run's.
        let status = outcome.report.status.exit_code().max(u8::from(!failures.is_empty()));
        let status = terminal::deliver(&if self.options.json { outcome.json() } else { outcome.text() }, status);
        failures.iter().for_each(|failure| terminal::error(failure));
        if let Some(out) = &self.options.out
            && is_cut_short(&outcome)
            && !self.options.quiet
            && Folder::checkpoint(out).exists()
        {
            terminal::complain("note: run the same command with --resume to continue");
        }
        status
    }

    /// Returns the failures.
    fn store(&self, folder: &Folder, outcome: &mut Outcome) -> Vec<String> {
        // The result comes first, as the file most worth the last free space.
        let result = ("result.json".to_owned(), format!("{}\n", outcome.json()).into_bytes());
        let mut failures = Vec::new();
        for (name, content) in std::iter::once(result).chain(outcome.files.drain(..)) {
            if folder.holds_one_of(&name, &self.inputs) {
                failures.push(format!("{name} was not written, since it would replace an input; choose another --out"));
            } else {
                failures.extend(folder.write(&name, &content).err());
            }
        }
        if failures.is_empty() && !is_cut_short(outcome) {
            folder.mark_finished();
        }
        outcome.report.warnings.extend(failures.iter().filter(|_| self.options.json).cloned());
        failures
    }
}

fn is_cut_short(outcome: &Outcome) -> bool {
    matches!(outcome.report.stop, Stop::TimeLimit | Stop::Interrupted | Stop::Requested)
}
