//! Output files, which appear whole or not at all, and never in place of someone else's.

use std::fs::{self, File};
use std::path::Path;

use hjso_cli::shell::{Ledger, is_our_page};
use serde::Serialize;

use crate::Result;

/// What `crate::document::publish` writes, beside figures whose names start with the key of their section.
pub const DOCUMENT: [&str; 2] = ["report.html", "tables.md"];

/// Makes a folder and its parents.
pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| format!("cannot make the folder {}: {error}", path.display()).into())
}

/// Makes a folder, and checks that it takes the files `names` and figures for the sections `keys`, so that a long task
/// fails at its start and not at its end.
pub fn check_folder(path: &Path, names: &[&str], keys: &[&str]) -> Result<()> {
    make_folder(path)?;
    tempfile::tempfile_in(path).map_err(|error| format!("cannot write in {}: {error}", path.display()))?;
    let is_figure =
        |name: &String| name.ends_with(".svg") && keys.iter().any(|key| name.starts_with(&format!("{key}-")));
    let present = path.read_dir()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let figures: Vec<String> = present.filter(is_figure).collect();
    with_ledger(path, |ledger| {
        names
            .iter()
            .copied()
            .chain(figures.iter().map(String::as_str))
            .filter_map(|name| ledger.check(name).err())
            .collect()
    })
}

/// Writes a file that only one process writes and that its caller has found missing, making its folder if need be.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    make_folder(folder_of(path))?;
    hjso_engine::file::replace(path, contents)
        .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

/// Writes a value as indented JSON.
pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    let (name, json) =
        (path.file_name().unwrap_or_default().to_string_lossy(), serde_json::to_string_pretty(value)? + "\n");
    with_ledger(folder_of(path), |ledger| ledger.write(&[(&name, json.as_bytes())]))
}

/// Writes a report's files, and removes the figures of an earlier one.
pub fn write_document(folder: &Path, files: &[(String, String)]) -> Result<()> {
    let files: Vec<(&str, &[u8])> = files.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect();
    with_ledger(folder, |ledger| match ledger.write(&files) {
        failures if failures.is_empty() => {
            ledger.remove(|name| name.ends_with(".svg") && files.iter().all(|file| file.0 != name))
        }
        failures => failures,
    })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Shards share a folder, and take turns at its record. `work` returns what failed.
fn with_ledger(folder: &Path, work: impl FnOnce(&mut Ledger) -> Vec<String>) -> Result<()> {
    make_folder(folder)?;
    // Not every system can lock a folder. One that cannot goes without.
    let _lock = File::open(folder).inspect(|folder| drop(folder.lock()));
    work(&mut Ledger::open(folder, is_released)?).into_iter().next().map_or(Ok(()), |failure| Err(failure.into()))
}

/// Whether the file has the form in which the release 0.1.0, which kept no record, wrote the one of this name.
fn is_released(name: &str, path: &Path) -> bool {
    let text = || fs::read_to_string(path).unwrap_or_default();
    let lists = |rows: &str, key: &str| {
        let json: serde_json::Value = serde_json::from_str(&text()).unwrap_or_default();
        json["format"] == 1 && json[rows].as_array().is_some_and(|rows| rows.iter().all(|row| row.get(key).is_some()))
    };
    match name {
        "results.json" => lists("runs", "seconds_to_1_percent"),
        "study.json" => lists("runs", "stays_within_1_percent"),
        "coverage.json" => lists("rows", "coverage"),
        "bench.json" => lists("rows", "peer_seconds"),
        "report.html" => is_our_page(path),
        "tables.md" => ["# The paper's experiments\n\n", "# HJSO against strong baselines\n\n"]
            .iter()
            .any(|title| text().starts_with(title)),
        // The page holds each of its figures.
        _ if name.ends_with(".svg") => {
            let page = path.with_file_name("report.html");
            is_our_page(&page)
                && fs::read_to_string(page).is_ok_and(|page| page.contains(&format!("<figure>{}</figure>", text())))
        }
        _ => false,
    }
}
