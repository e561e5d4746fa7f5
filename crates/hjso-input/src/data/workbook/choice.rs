//! Chooses the sheet of a workbook.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::book::Book;
use super::size::{Problem, damaged};
use crate::data::header::folded;
use crate::data::limits::SEARCHED;
use crate::data::search;
use crate::data::wanted::{Kind, Wanted};
use crate::diagnostic::Diagnostic;
use crate::source::{Layout, Source};

/// The sheet that is `named`, or else the one with most of the wanted columns, and a warning if another might be meant.
pub(crate) fn read(
    path: &Path,
    bytes: &[u8],
    named: Option<&str>,
    wanted: &[Wanted],
) -> Result<(Source, Option<String>), Diagnostic> {
    let work = || {
        let mut book = Book::open(bytes)?;
        let (sheet, warning) = match named {
            Some(name) => (by_name(&book, name)?, None),
            None => by_columns(path, &mut book, wanted)?,
        };
        Ok((source(path, &mut book, &sheet, u32::MAX)?, warning))
    };
    // The formats are large, and their readers index by what a file claims.
    let outcome =
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(damaged("its parts contradict each other")));
    outcome.map_err(|(message, help)| Diagnostic::in_file(path, message).with_help(help))
}

fn source(path: &Path, book: &mut Book<'_>, sheet: &str, rows: u32) -> Result<Source, Problem> {
    Ok(Source::laid_out(path, book.text(sheet, rows)?, Layout::Sheet(sheet.to_owned())))
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
}

fn by_name(book: &Book<'_>, name: &str) -> Result<String, Problem> {
    let sheets: Vec<String> = book.sheets().into_iter().map(|(name, _)| name).collect();
    let loosely = || sheets.iter().find(|sheet| folded(sheet.trim()) == folded(name.trim()));
    sheets.iter().find(|sheet| *sheet == name).or_else(loosely).cloned().ok_or_else(|| {
        let help = match hjso_formula::closest(name, sheets.iter().map(String::as_str)) {
            Some(close) => format!("did you mean \"{close}\"?"),
            None => format!("its sheets are {}", list(sheets.iter())),
        };
        (format!("this workbook has no sheet \"{name}\""), help)
    })
}

/// How well a sheet fits. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    columns: usize,
    is_visible: bool,
    has_measurements: bool,
}

fn by_columns(path: &Path, book: &mut Book<'_>, wanted: &[Wanted]) -> Result<(String, Option<String>), Problem> {
    let sheets = book.sheets();
    if let [(only, _)] = &sheets[..] {
        return Ok((only.clone(), None));
    }
    let mut fits = Vec::new();
    for (name, is_visible) in &sheets {
        let head = source(path, book, name, SEARCHED.0 as u32)?;
        let Ok(header) = search::find(&head, wanted) else { continue };
        // A name that fits two columns is reported once the sheet is read.
        let has = |one: &&Wanted| header.columns(&head, std::slice::from_ref(one)).map_or(true, |at| at[0].is_some());
        let kinds: Vec<Kind> = wanted.iter().filter(has).map(|one| one.kind).collect();
        let has_measurements = kinds.iter().any(|kind| matches!(kind, Kind::Number | Kind::Censored));
        fits.push((name, Fit { columns: kinds.len(), is_visible: *is_visible, has_measurements }));
    }
    let Some(&(chosen, best)) = fits.iter().max_by_key(|(_, fit)| *fit) else {
        let help = format!(
            "to see what is wrong with one, name it with `sheet`; they are {}",
            list(sheets.iter().map(|s| &s.0))
        );
        return Err(("no sheet of this workbook holds a table with a header".to_owned(), help));
    };
    let equals: Vec<&String> = fits.iter().filter(|(_, fit)| *fit == best).map(|(name, _)| *name).collect();
    if equals.len() > 1 {
        let help = format!("name one in [data], as in `sheet = \"{}\"`", equals[0]);
        return Err((format!("the sheets {} fit the model equally well", list(equals.into_iter())), help));
    }
    let rivals = fits.iter().filter(|(name, fit)| *name != chosen && fit.columns > 1 && fit.has_measurements);
    let rivals = list(rivals.map(|(name, _)| *name));
    let warning =
        format!("{}: the sheet \"{chosen}\" was read, and not {rivals}; `sheet` in [data] chooses", path.display());
    Ok((chosen.clone(), (!rivals.is_empty()).then_some(warning)))
}
