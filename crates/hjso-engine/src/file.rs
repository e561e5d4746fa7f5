//! Replaces a file as a whole, so that a kill, a full disk or a power cut leaves either the old one or the new.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Replaces the file at `path` by `content`, or leaves it as it was.
pub fn replace(path: &Path, content: impl AsRef<[u8]>) -> io::Result<()> {
    replace_with(path, |file| file.write_all(content.as_ref()))
}

/// The same with what `write` writes, which is buffered.
pub fn replace_with(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // One fixed name, not a random one: runs that are killed then leave one stray file between them, which the next reuses.
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let outcome = File::create(&partial).and_then(|file| {
        let mut buffered = BufWriter::new(file);
        write(&mut buffered)?;
        buffered.into_inner()?.sync_all()?;
        fs::rename(&partial, path)
    });
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&partial);
    }
    outcome.map(|()| sync_folder(path))
}

/// Makes the new name last. Some systems cannot open or sync a folder; the file is in place all the same.
fn sync_folder(path: &Path) {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
