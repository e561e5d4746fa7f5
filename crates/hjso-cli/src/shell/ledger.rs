//! Which files of a folder are our own, and so may be replaced or removed.
//!
//! The file `.hjso-files` lists the checksums of what was written. A file that is not listed, or has been edited since,
//! is somebody's work.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use hjso_engine::file::replace;
use serde::{Deserialize, Serialize};

const NAME: &str = ".hjso-files";
const FORMAT: u32 = 1;

/// The record of our files in one folder.
pub struct Ledger {
    folder: PathBuf,
    list: List,
}

#[derive(Serialize, Deserialize)]
struct List {
    format: u32,
    /// The length and the CRC-32 of each file. While one is being replaced, it may be either version.
    files: BTreeMap<String, Vec<(u64, u32)>>,
}

impl Ledger {
    /// Reads a folder's record. Where it has none, `is_released` tells from a file's name and path whether a release
    /// that kept no record wrote it.
    ///
    /// # Errors
    /// If the record is damaged or newer.
    pub fn open(folder: &Path, is_released: impl Fn(&str, &Path) -> bool) -> Result<Self, String> {
        let path = folder.join(NAME);
        let refuse = |why: &str| format!("{} {why}\n help: delete it, or choose another --out", path.display());
        let list = match File::open(&path).map(|file| serde_json::from_reader::<_, List>(io::BufReader::new(file))) {
            Ok(Ok(list)) if list.format <= FORMAT => list,
            Ok(Ok(_)) => return Err(refuse("is from a newer hjso")),
            Ok(Err(_)) => return Err(refuse("should list the files that hjso wrote, but is damaged")),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(refuse(&format!("cannot be read: {error}")));
            }
            Err(_) => {
                let names = folder
                    .read_dir()
                    .into_iter()
                    .flatten()
                    .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
                let ours =
                    names.filter(|name| is_plain_file(&folder.join(name)) && is_released(name, &folder.join(name)));
                let files = ours.filter_map(|name| Some((checksum(&folder.join(&name))?, name)));
                List { format: FORMAT, files: files.map(|(sum, name)| (name, vec![sum])).collect() }
            }
        };
        Ok(Self { folder: folder.to_owned(), list })
    }

    /// Checks that writing the file `name` would destroy nothing of anyone else's.
    ///
    /// # Errors
    /// If it would.
    pub fn check(&self, name: &str) -> Result<(), String> {
        let (exists, partial) =
            (|name: &str| self.folder.join(name).symlink_metadata().is_ok(), format!("{name}.partial"));
        let (name, why) = match self.list.files.contains_key(name) {
            false if exists(name) => (name, "hjso cannot tell that it wrote it"),
            // A run that was killed leaves this, but only after listing the name.
            false if exists(&partial) => (partial.as_str(), "hjso cannot tell that it wrote it"),
            true if exists(name) && self.own_checksum(name).is_none() => {
                (name, "it has been changed since hjso wrote it")
            }
            _ => return Ok(()),
        };
        let path = self.folder.join(name);
        Err(format!(
            "{} would be replaced, and {why}\n help: move or delete it, or choose another --out",
            path.display()
        ))
    }

    /// Writes files, each as a whole or not at all, and returns why any was not written.
    pub fn write(&mut self, files: &[(&str, &[u8])]) -> Vec<String> {
        let (mut failures, mut allowed) = (Vec::new(), Vec::new());
        for &(name, content) in files {
            if let Err(refusal) = self.check(name) {
                failures.push(refusal);
                continue;
            }
            let sums = self.own_checksum(name).into_iter().chain([(content.len() as u64, crc32fast::hash(content))]);
            self.list.files.insert(name.to_owned(), sums.collect());
            allowed.push((self.folder.join(name), content));
        }
        self.list.files.retain(|name, _| files.iter().any(|file| file.0 == name) || self.folder.join(name).exists());
        // The record comes first, so that a kill at any moment leaves no file of ours that the next run would refuse.
        let listed =
            replace(&self.folder.join(NAME), serde_json::to_string(&self.list).expect("every key is a string") + "\n");
        for (path, content) in allowed {
            let written = listed
                .as_ref()
                .map_err(ToString::to_string)
                .and_then(|()| replace(&path, content).map_err(|e| e.to_string()));
            failures.extend(written.err().map(|error| format!("cannot write {}: {error}", path.display())));
        }
        failures
    }

    /// Removes those of our files that `is_stale` names, and returns why any is still there.
    pub fn remove(&self, is_stale: impl Fn(&str) -> bool) -> Vec<String> {
        let stale = self.list.files.keys().filter(|name| is_stale(name) && self.own_checksum(name).is_some());
        let failure = |path: PathBuf| {
            let error = fs::remove_file(&path).err()?;
            Some(format!("cannot remove {}, which is from an earlier run: {error}", path.display()))
        };
        stale.map(|name| self.folder.join(name)).filter_map(failure).collect()
    }

    /// The checksum of a file that is as we wrote it.
    fn own_checksum(&self, name: &str) -> Option<(u64, u32)> {
        let (path, listed) = (self.folder.join(name), self.list.files.get(name)?);
        // The record is a file like any other, and may name a path that leads elsewhere.
        let is_here = Path::new(name).file_name().is_some_and(|last| last == name) && is_plain_file(&path);
        let length = path.metadata().ok().filter(|_| is_here)?.len();
        listed.iter().any(|sum| sum.0 == length).then(|| checksum(&path))?.filter(|sum| listed.contains(sum))
    }
}

fn is_plain_file(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|file| file.is_file())
}

/// The length and the CRC-32 of a file.
pub(super) fn checksum(path: &Path) -> Option<(u64, u32)> {
    let (mut file, mut hasher, mut chunk, mut length) =
        (File::open(path).ok()?, crc32fast::Hasher::new(), vec![0; 1 << 16], 0);
    loop {
        match file.read(&mut chunk).ok()? {
            0 => return Some((length, hasher.finalize())),
            count => {
                hasher.update(&chunk[..count]);
                length += count as u64;
            }
        }
    }
}
