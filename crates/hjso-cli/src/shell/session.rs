//! One run of one command, from its options to its exit status.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use hjso_engine::{Checkpoint, Control};

use super::ending::{Ending, Standing};
use super::folder::Folder;
use super::options::Options;
use super::outcome::{Outcome, Refusal};
use super::outputs::{PAGE, RESULT};
use super::progress::Line;
use super::watchdog::{Stage, Watch};
use super::{signals, terminal};

/// What a command needs from the shell.
pub struct Session {
    options: Options,
    started: Instant,
    interrupt: Arc<AtomicBool>,
    inputs: Vec<PathBuf>,
    outputs: Vec<String>,
    checkpoint: Option<Checkpoint>,
    watch: Watch,
    control: Control<'static>,
}

/// A control that obeys Ctrl-C and what is left of the time limit.
fn control(interrupt: &Arc<AtomicBool>, options: &Options, spent: Duration) -> Control<'static> {
    let control = Control::new().interrupt(interrupt.clone());
    options.time_limit.into_iter().fold(control, |control, limit| control.time_limit(limit.saturating_sub(spent)))
}

impl Session {
    pub(crate) fn new(command: &str, options: Options) -> Self {
        let checkpoint = options.out.as_deref().map(|out| {
            let file = Checkpoint::new(Folder::checkpoint(out)).every(options.checkpoint_every).resume(options.resume);
            file.subject("command", command).subject("seed", options.seed.to_le_bytes())
        });
        let interrupt = signals::interrupt_flag();
        let control = control(&interrupt, &options, Duration::ZERO);
        let ending = Ending { options: options.clone(), prints_table: false, folder: None, line: None, earlier: None };
        Self {
            options,
            started: Instant::now(),
            interrupt,
            inputs: Vec::new(),
            outputs: vec![RESULT.into(), PAGE.into()],
            checkpoint,
            watch: Watch::start(ending, control.stopper()),
            control,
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

    /// Whether the result is printed as JSON.
    pub fn prints_json(&self) -> bool {
        self.options.json
    }

    /// Ties the checkpoint to `content`. With other content it is refused, and `name` is given as the cause.
    pub fn subject(&mut self, name: impl Into<String>, content: impl AsRef<[u8]>) {
        self.checkpoint = self.checkpoint.take().map(|checkpoint| checkpoint.subject(name, content));
    }

    /// Keeps the input file at `path` from being replaced by an output of the same name.
    pub fn protect(&mut self, path: &Path) {
        self.inputs.push(path.into());
    }

    /// Announces a file beside the result and the page, so that [`Self::begin`] refuses a folder where it is in the way.
    pub fn will_write(&mut self, name: impl Into<String>) {
        self.outputs.push(name.into());
    }

    /// Announces that the output is a table. Should the run be cut off, its report then goes to standard error.
    pub fn will_print_table(&mut self) {
        self.watch.lock().ending.iter_mut().for_each(|ending| ending.prints_table = true);
    }

    /// Checks the `--out` folder and starts the progress line. Call it once the input is known to be good.
    pub fn begin(&mut self) -> Result<&mut Control<'static>, Refusal> {
        let mut control = control(&self.interrupt, &self.options, self.started.elapsed());
        let mut folder = None;
        if let Some((out, checkpoint)) = self.options.out.as_deref().zip(self.checkpoint.take()) {
            folder = Some(Folder::open(out, self.options.resume, &self.outputs, std::mem::take(&mut self.inputs))?);
            if self.options.resume && !self.options.quiet && !Folder::checkpoint(out).exists() {
                terminal::complain(&format!("note: {} holds no checkpoint, so the run starts afresh", out.display()));
            }
            control = control.checkpoint(checkpoint);
        }
        let resumed = folder.as_ref().zip(self.options.out.as_deref()).filter(|_| self.options.resume);
        let earlier = resumed.map(|(folder, path)| Standing::of(folder, path));
        let mut state = self.watch.lock();
        let line = if self.options.quiet { None } else { Line::show() };
        if let Some(line) = &line {
            control = control.observe(line.observer());
        }
        if let Some(ending) = &mut state.ending {
            (ending.folder, ending.line, ending.earlier) = (folder, line, earlier);
        }
        state.stage = Stage::Solving { names: Vec::new(), values: Vec::new(), loss: f64::NAN };
        self.control = control.observe(self.watch.observer());
        Ok(&mut self.control)
    }

    /// Leaves the result to be given if a stop comes while its files are being made.
    pub fn hold(&mut self, outcome: &Outcome) {
        self.watch.lock().stage = Stage::Solved(Box::new(outcome.clone()));
    }

    /// Prints the result or the refusal, writes the files, and returns the exit status.
    pub(crate) fn finish(self, outcome: Result<Outcome, Refusal>) -> u8 {
        let ending = self.watch.lock().ending.take().expect("the watchdog ends the process before it lets go");
        match outcome {
            Ok(outcome) => ending.finish(outcome),
            Err(refusal) => {
                drop(ending);
                terminal::error(&refusal.to_string());
                Refusal::EXIT_CODE
            }
        }
    }
}
