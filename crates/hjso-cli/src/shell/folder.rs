//! The `--out` folder.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use hjso_engine::file::replace;

use super::ledger::{Ledger, checksum};
use super::outcome::Refusal;
use super::outputs::{is_output, is_released};

const CHECKPOINT: &str = "checkpoint.hjso";
/// Holds the checksum of a checkpoint whose run has ended and whose results are written. Only such a one is replaced.
const FINISHED: &str = ".finished";

/// A folder that exists, can be written to, and is not in use by another run.
pub(super) struct Folder {
    path: PathBuf,
    ledger: Ledger,
    inputs: Vec<PathBuf>,
    /// The operating system drops the lock when the process ends, however it ends.
    _lock: Option<File>,
}

impl Folder {
    /// Where the checkpoint of the folder at `path` lies.
    pub fn checkpoint(path: &Path) -> PathBuf {
        path.join(CHECKPOINT)
    }

    /// Refuses a folder in which writing `outputs` would replace one of `inputs`, or anything else that is not ours.
    pub fn open(path: &Path, resume: bool, outputs: &[String], inputs: Vec<PathBuf>) -> Result<Self, Refusal> {
        let refuse = |why: String| Refusal::new(format!("cannot write to {}: {why}", path.display()));
        if path.exists() && !path.is_dir() {
            return Err(refuse("it is a file, and --out takes a folder".into()));
        }
        fs::create_dir_all(path)
            .and_then(|()| tempfile::tempfile_in(path))
            .map_err(|error| refuse(error.to_string()))?;
        // Not every system can lock a folder. One that cannot goes without.
        let lock = File::open(path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(refuse("another run of hjso is using it".into()));
        }
        let ledger = Ledger::open(path, is_released).map_err(Refusal::new)?;
        let (folder, checkpoint) = (Self { path: path.into(), ledger, inputs, _lock: lock }, Self::checkpoint(path));
        if !resume && checkpoint.exists() && !folder.is_finished() {
            return Err(Refusal::new(format!(
                "{} is the checkpoint of a run that has not finished\n help: add --resume to continue it; to start \
                 afresh, delete the file or choose another --out",
                checkpoint.display()
            )));
        }
        for name in outputs {
            folder.spare_inputs(name).and_then(|()| folder.ledger.check(name)).map_err(Refusal::new)?;
        }
        let is_mark = |mark: String| mark.len() == 9 && u32::from_str_radix(mark.trim_end(), 16).is_ok();
        if !fs::read_to_string(path.join(FINISHED)).is_ok_and(is_mark) {
            folder.ledger.check(FINISHED).map_err(Refusal::new)?;
        }
        Ok(folder)
    }

    fn spare_inputs(&self, name: &str) -> Result<(), String> {
        let Ok(file) = self.path.join(name).canonicalize() else { return Ok(()) };
        match self.inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == file)) {
            true => Err(format!(
                "writing {} would replace an input\n help: choose another --out",
                self.path.join(name).display()
            )),
            false => Ok(()),
        }
    }

    /// Writes the files of this run in place of all those of an earlier one, and returns the failures.
    pub fn store(&mut self, files: &[(String, Vec<u8>)]) -> Vec<String> {
        let mut failures = Vec::new();
        let mut spares = |name: &str| self.spare_inputs(name).map_err(|failure| failures.push(failure)).is_ok();
        let allowed: Vec<_> =
            files.iter().map(|(name, content)| (name.as_str(), &content[..])).filter(|file| spares(file.0)).collect();
        failures.extend(self.ledger.write(&allowed));
        // On a full disk, the earlier result is better kept whole.
        if failures.is_empty() {
            let is_written = |name: &str| files.iter().any(|file| file.0 == name);
            failures =
                self.ledger.remove(|name| is_output(name) && !is_written(name) && self.spare_inputs(name).is_ok());
        }
        failures
    }

    /// Lets a later run without `--resume` replace the checkpoint.
    pub fn mark_finished(&self) {
        if let Some(mark) = self.mark() {
            // Without the mark the checkpoint is kept, which loses nothing.
            let _ = replace(&self.path.join(FINISHED), mark);
        }
    }

    fn is_finished(&self) -> bool {
        fs::read_to_string(self.path.join(FINISHED)).is_ok_and(|mark| self.mark() == Some(mark))
    }

    /// What tells one state of the checkpoint from another, if there is one.
    pub fn mark(&self) -> Option<String> {
        checksum(&Self::checkpoint(&self.path)).map(|(_, crc)| format!("{crc:08x}\n"))
    }
}
