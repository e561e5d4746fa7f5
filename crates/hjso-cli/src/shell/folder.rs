//! The `--out` folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Refusal;

const CHECKPOINT: &str = "checkpoint.hjso";
/// Holds the checksum of a checkpoint whose run has ended and whose results are written. Only such a one is replaced.
const FINISHED: &str = ".finished";

/// A folder that exists, can be written to, and is not in use by another run.
pub(super) struct Folder {
    path: PathBuf,
    /// The operating system drops the lock when the process ends, however it ends.
    _lock: Option<File>,
}

impl Folder {
    /// Where the checkpoint of the folder at `path` lies.
    pub fn checkpoint(path: &Path) -> PathBuf {
        path.join(CHECKPOINT)
    }

    pub fn open(path: &Path, resume: bool) -> Result<Self, Refusal> {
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
        let (folder, checkpoint) = (Self { path: path.into(), _lock: lock }, Self::checkpoint(path));
        if !resume && checkpoint.exists() && !folder.is_finished() {
            return Err(Refusal::new(format!(
                "{} is the checkpoint of a run that has not finished\n help: add --resume to continue it; to start \
                 afresh, delete the file or choose another --out",
                checkpoint.display()
            )));
        }
        Ok(folder)
    }

    /// Whether the file `name` is the same as one of `inputs`.
    pub fn holds_one_of(&self, name: &str, inputs: &[PathBuf]) -> bool {
        let Ok(file) = self.path.join(name).canonicalize() else { return false };
        inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == file))
    }

    /// Writes one file, or says why not.
    pub fn write(&self, name: &str, content: &[u8]) -> Result<(), String> {
        let path = self.path.join(name);
        write_atomically(&path, content).map_err(|error| format!("cannot write {}: {error}", path.display()))
    }

    /// Lets a later run without `--resume` replace the checkpoint.
    pub fn mark_finished(&self) {
        if let Ok(checksum) = self.checksum() {
            // Without the mark the checkpoint is kept, which loses nothing.
            let _ = self.write(FINISHED, checksum.as_bytes());
        }
    }

    fn is_finished(&self) -> bool {
        fs::read_to_string(self.path.join(FINISHED)).is_ok_and(|mark| self.checksum().is_ok_and(|sum| sum == mark))
    }

    fn checksum(&self) -> io::Result<String> {
        fs::read(Self::checkpoint(&self.path)).map(|bytes| format!("{:08x}\n", crc32fast::hash(&bytes)))
    }
}

/// Replaces the file at `path` as a whole, or leaves it as it was.
pub fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> io::Result<()> {
    // A fixed name, so that the next run reuses what a killed one left behind.
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let written = File::create(&partial).and_then(|mut file| file.write_all(content.as_ref()).and(file.sync_all()));
    written.and_then(|()| fs::rename(&partial, path)).inspect_err(|_| {
        // The first error is the one to report.
        let _ = fs::remove_file(&partial);
    })
}
