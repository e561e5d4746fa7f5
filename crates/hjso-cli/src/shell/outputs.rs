//! The files that the commands write, and how those of the release 0.1.0, which kept no record of them, are known.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use hjso_engine::Report;

pub(super) const RESULT: &str = "result.json";
pub(super) const PAGE: &str = "report.html";
/// The release's `fields.csv` has one of these many points along each variable, by the number of variables.
const GRID: [usize; 4] = [501, 201, 41, 17];

/// Whether a command may write a file of this name. One that a run does not write is stale after it.
pub(super) fn is_output(name: &str) -> bool {
    [RESULT, PAGE].contains(&name) || name.ends_with(".csv") || name.ends_with(".mtx")
}

/// Whether the file has exactly the form in which the release wrote the one of this name.
pub(super) fn is_released(name: &str, path: &Path) -> bool {
    // A table of numbers could be anyone's, unless it lies beside a result.
    let beside_result = || is_result(&path.with_file_name(RESULT)) || is_our_page(&path.with_file_name(PAGE));
    match name {
        RESULT => is_result(path),
        PAGE => is_our_page(path),
        "fields.csv" => beside_result() && is_grid(path).is_some(),
        "residuals.csv" => beside_result() && is_residuals(path).is_some(),
        "eigenvector.mtx" => beside_result() && is_vector(path).is_some(),
        _ => false,
    }
}

fn is_result(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| serde_json::from_reader::<_, Report>(BufReader::new(file)).is_ok())
}

/// Whether a file starts and ends as the pages of every release do.
pub fn is_our_page(path: &Path) -> bool {
    const START: &[u8] = br#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">"#;
    let ends = || {
        let (mut file, mut start, mut end) = (File::open(path).ok()?, [0; START.len()], [0; 64]);
        file.read_exact(&mut start)
            .and_then(|()| file.seek(SeekFrom::End(-64)))
            .and_then(|_| file.read_exact(&mut end))
            .ok()?;
        Some((start, String::from_utf8_lossy(&end).into_owned()))
    };
    ends().is_some_and(|(start, end)| {
        start == START && end.contains("</main><footer>hjso ") && end.ends_with("</footer></body></html>")
    })
}

/// The first line, and the number of further ones, if `is_row` holds of each. A spreadsheet's line ends fail it.
fn table(path: &Path, mut is_row: impl FnMut(&str, &str) -> bool) -> Option<(String, usize)> {
    let mut lines = BufReader::new(File::open(path).ok()?).split(b'\n').map(|line| String::from_utf8(line.ok()?).ok());
    let header = lines.next()??;
    let rows = lines.try_fold(0, |rows, line| is_row(&header, &line?).then_some(rows + 1))?;
    Some((header, rows))
}

/// Whether a row is as wide as its header, with numbers in Rust's own spelling after the first `skipped` cells.
fn has_our_numbers(header: &str, row: &str, skipped: usize) -> bool {
    let is_ours = |cell: &str| cell.is_empty() || cell.parse::<f64>().is_ok_and(|number| format!("{number:?}") == cell);
    row.split(',').count() == header.split(',').count() && row.split(',').skip(skipped).all(is_ours)
}

fn is_grid(path: &Path) -> Option<()> {
    let (header, rows) = table(path, |header, row| has_our_numbers(header, row, 0))?;
    // A variable without extent has one point.
    let fits = (1..).zip(GRID).any(|(variables, points)| (1..=variables).any(|power| points.pow(power) == rows));
    (fits && header.contains(',') && header.chars().all(|c| c.is_alphanumeric() || "_,".contains(c))).then_some(())
}

fn is_residuals(path: &Path) -> Option<()> {
    let (header, _) = table(path, |header, row| has_our_numbers(header, row, 2))?;
    (header.starts_with("data,field,") && header.ends_with(",measured,fitted,residual")).then_some(())
}

fn is_vector(path: &Path) -> Option<()> {
    let mut stated = None;
    let (header, rows) = table(path, |_, row| match stated {
        None => row
            .strip_suffix(" 1")
            .and_then(|rows| rows.parse::<usize>().ok())
            .inspect(|&rows| stated = Some(rows))
            .is_some(),
        Some(_) => row.parse::<f64>().is_ok_and(|entry| format!("{entry:e}") == row),
    })?;
    (header == "%%MatrixMarket matrix array real general" && stated? + 1 == rows).then_some(())
}
