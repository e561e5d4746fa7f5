//! The checkpoint file.
//!
//! | Bytes | Content |
//! |---|---|
//! | 8 | `HJSOCKPT` |
//! | 4 | the format version, little-endian |
//! | 4 | the CRC-32 of all that follows, little-endian |
//! | the rest | two MessagePack values with field names: the subjects, then the state |

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, Refusal, file};

const MAGIC: &[u8; 8] = b"HJSOCKPT";
const FORMAT: u32 = 1;

/// A file from which a run continues as if it had never stopped. Hand it to [`Control`](crate::Control::checkpoint).
///
/// It is versioned, checksummed and replaced atomically, so a kill or a full disk leaves the previous one whole. One
/// that is damaged, newer or made for another run is refused, and left as it is.
///
/// ```
/// let checkpoint = hjso_engine::Checkpoint::new("run.checkpoint").subject("data", b"t,y\n0,1.0\n");
/// let control = hjso_engine::Control::new().checkpoint(checkpoint);
/// ```
#[derive(Clone, Debug)]
pub struct Checkpoint {
    pub(crate) path: PathBuf,
    pub(crate) interval: Duration,
    resumes: bool,
    subjects: Vec<Subject>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Subject {
    name: String,
    length: u64,
    crc: u32,
}

impl Checkpoint {
    /// A checkpoint at `path`, in a folder that exists. It is resumed if it is there, and saved every 5 seconds.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), interval: Duration::from_secs(5), resumes: true, subjects: Vec::new() }
    }

    /// Ties the checkpoint to `content`. With other content, it is refused with `name` as the cause.
    pub fn subject(mut self, name: impl Into<String>, content: impl AsRef<[u8]>) -> Self {
        let content = content.as_ref();
        self.subjects.push(Subject { name: name.into(), length: content.len() as u64, crc: crc32fast::hash(content) });
        self
    }

    /// Saves at the end of a cycle once `interval` has passed, as well as when the run stops.
    pub fn every(self, interval: Duration) -> Self {
        Self { interval, ..self }
    }

    /// With `false`, the run starts afresh and overwrites the file.
    pub fn resume(self, resume: bool) -> Self {
        Self { resumes: resume, ..self }
    }

    pub(crate) fn load<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        if !self.resumes {
            return Ok(None);
        }
        match read(&self.path) {
            Ok(bytes) => self.decode(&bytes).map(Some).map_err(|refusal| self.refused(refusal)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(source) => Err(Error::Io { action: "read", path: self.path.clone(), source }),
        }
    }

    pub(crate) fn refused(&self, refusal: Refusal) -> Error {
        Error::Checkpoint { path: Some(self.path.clone()), refusal }
    }

    fn decode<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, Refusal> {
        let damaged = |why: &str| Refusal::Damaged(why.to_owned());
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| damaged("it does not start as a checkpoint does"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(|| damaged("it is cut short"))?;
        match u32::from_le_bytes(*format) {
            FORMAT => {}
            0 => return Err(damaged("it has no format version")),
            newer => return Err(Refusal::Newer(newer)),
        }
        let (crc, mut body) = rest.split_first_chunk().ok_or_else(|| damaged("it is cut short"))?;
        if u32::from_le_bytes(*crc) != crc32fast::hash(body) {
            return Err(damaged("its checksum does not match, so it is cut short or altered"));
        }
        let subjects: Vec<Subject> = rmp_serde::from_read(&mut body).map_err(|error| damaged(&error.to_string()))?;
        let missing = self.subjects.iter().find(|subject| !subjects.contains(subject));
        if let Some(subject) = missing.or_else(|| subjects.iter().find(|subject| !self.subjects.contains(subject))) {
            return Err(Refusal::Foreign(subject.name.clone()));
        }
        // The checksum holds, so a state of another shape is that of another solver.
        rmp_serde::from_slice(body).map_err(|error| Refusal::Foreign(format!("kind of state ({error})")))
    }

    pub(crate) fn save<T: Serialize>(&self, state: &T) -> Result<(), Error> {
        let mut body = Vec::new();
        rmp_serde::encode::write_named(&mut body, &self.subjects)
            .and_then(|()| rmp_serde::encode::write_named(&mut body, state))
            .map_err(io::Error::other)
            .and_then(|()| {
                let parts: [&[u8]; 4] = [MAGIC, &FORMAT.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body];
                file::replace_with(&self.path, |file| parts.iter().try_for_each(|part| file.write_all(part)))
            })
            .map_err(|source| Error::Io { action: "write", path: self.path.clone(), source })
    }
}

/// The whole file, or only its first bytes if they show that it is something else, which may be huge.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    Read::by_ref(&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
