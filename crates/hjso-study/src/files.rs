//! Output files, which appear whole or not at all.

use std::io::Write;
use std::path::Path;
use std::{fs, io};

use serde::Serialize;

use crate::Result;

/// Makes a folder and its parents.
pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| format!("cannot make the folder {}: {error}", path.display()).into())
}

/// Makes a folder and checks that it takes files, so that a long task fails at its start and not at its end.
pub fn check_folder(path: &Path) -> Result<()> {
    make_folder(path)?;
    tempfile::tempfile_in(path).map(drop).map_err(|error| format!("cannot write in {}: {error}", path.display()).into())
}

/// Writes a file atomically, making its folder if need be.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    make_folder(folder)?;
    replace(folder, path, contents.as_ref()).map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

/// Writes a value as indented JSON, atomically.
pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, serde_json::to_string_pretty(value)? + "\n")
}

fn replace(folder: &Path, path: &Path, contents: &[u8]) -> io::Result<()> {
    // A temporary file is private by default; results on a cluster are for the group to read.
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
