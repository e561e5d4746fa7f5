//! The points at which the fields are wanted.

use std::sync::Arc;

use hjso_input::Diagnostic;
use hjso_input::data::{Format, Kind, Origin};

use super::dates::Clock;
use super::request::{Opened, Request, named};
use crate::model::LABEL_COLUMN;

/// The rows of a table of points, in the table's order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WantedPoints {
    /// Each variable of the model, with its value at each point.
    pub columns: Vec<(String, Vec<f64>)>,
    /// The experiment of each point, if the table has the column by which the data are parted.
    pub labels: Option<Vec<String>>,
}

/// Each variable comes with the header that it has in the data, which the table may use as well.
pub fn read(
    origin: &Origin,
    variables: &[(&str, Option<&str>)],
    by: Option<&str>,
    format: &Format,
    clock: &Clock<'_>,
) -> Result<(WantedPoints, Opened), Diagnostic> {
    let (mut request, usual) = (Request::default(), |name: &str| format!("({name})"));
    for &(name, header) in variables {
        request.ask(name, named(name), Kind::Time);
        header.map(|header| request.ask(usual(name), named(header), Kind::Time));
    }
    by.map(|header| request.ask(LABEL_COLUMN, named(header), Kind::Label));
    let mut opened = request.open(origin)?;
    for (name, _) in variables {
        opened.fall_back(name, &usual(name));
        if !opened.has(name) {
            let help = opened.resembling(name).map_or_else(
                || "give it a column for each variable".to_owned(),
                |close| format!("if `{close}` is meant, rename it to `{name}`"),
            );
            return Err(opened
                .error(None, None, format!("there is no column for the variable `{name}`"))
                .with_help(help));
        }
    }
    // The date of a few points seldom tells the order of day and month, but the decimal mark is this file's own.
    let mut contents = opened.read(&Format { decimal: None, ..*format }, &mut Vec::new())?;
    let mut columns = Vec::new();
    for &(name, _) in variables {
        clock.convert(&mut contents, name)?;
        let values = Arc::unwrap_or_clone(contents.numbers(name).unwrap_or_default());
        if let Some(row) = values.iter().position(|value| !value.is_finite()) {
            let error = contents.opened.error(Some(name), Some(row), format!("this point has no `{name}`"));
            return Err(error.with_help("fill the cell, or remove the row"));
        }
        columns.push((name.to_owned(), values));
    }
    let labels = contents.labels(LABEL_COLUMN).map(|labels| {
        let missing = |row| contents.opened.error(Some(LABEL_COLUMN), Some(row), "this point names no experiment");
        let label = |row| {
            labels
                .of(row)
                .map(|k| labels.texts[k].clone())
                .ok_or_else(|| missing(row).with_help("repeat the label in every row"))
        };
        (0..labels.rows.len()).map(label).collect::<Result<_, _>>()
    });
    Ok((WantedPoints { columns, labels: labels.transpose()? }, contents.opened))
}
