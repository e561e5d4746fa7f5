//! A data set whose columns have been checked against the model's names.

use std::collections::{HashMap, HashSet};

use hjso_engine::Robust;
use hjso_formula::{Expr, Kind, Program, Syntax};

use crate::error::{Error, Place};
use crate::model::{Dataset, Declarations, Declared, Grouping, LABEL_COLUMN, Sigma, names_in};

/// The values of one field or input: a column, or the rows of a long table that name it.
pub struct Track<'a> {
    pub name: &'a str,
    pub meaning: Declared,
    pub replicate: usize,
    pub values: &'a [f64],
    /// In a long table, the rows that name it.
    named: Option<Vec<usize>>,
}

impl Track<'_> {
    /// The rows in which it has a value, ascending.
    pub fn rows(&self) -> Vec<usize> {
        let is_present = |row: &usize| !self.values[*row].is_nan();
        match &self.named {
            Some(rows) => rows.iter().copied().filter(is_present).collect(),
            None => (0..self.values.len()).filter(is_present).collect(),
        }
    }

    pub fn column(&self) -> String {
        column_name(self.name, self.replicate)
    }
}

/// The name by which an error points at a column.
pub fn column_name(name: &str, replicate: usize) -> String {
    if replicate == 0 { name.to_owned() } else { format!("{name} #{}", replicate + 1) }
}

/// The place of a label among those of the table, and its rows.
type Group = (Option<usize>, Vec<usize>);

pub struct Table<'a> {
    pub set: usize,
    pub dataset: &'a Dataset,
    declarations: &'a Declarations<'a>,
    /// By name and replicate.
    columns: HashMap<(&'a str, usize), &'a [f64]>,
    pub tracks: Vec<Track<'a>>,
    pub warnings: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn new(set: usize, dataset: &'a Dataset, declarations: &'a Declarations<'a>) -> Result<Self, Error> {
        let mut this =
            Self { set, dataset, declarations, columns: HashMap::new(), tracks: Vec::new(), warnings: Vec::new() };
        this.add_columns()?;
        this.add_long()?;
        this.tracks.sort_by_key(|track| if let Declared::Field(field) = track.meaning { field } else { usize::MAX });
        this.check_noise()?;
        Ok(this)
    }

    pub fn column(&self, name: &str) -> Option<&'a [f64]> {
        self.columns.get(&(name, 0)).copied()
    }

    pub fn fault(&self, column: &str, row: Option<usize>, message: impl Into<String>) -> Error {
        Error::at(Place::cell(self.set, column, row), message)
    }

    /// Splits `rows` by their label, in order of the labels. Rows that have none are refused.
    pub fn groups(&self, rows: Vec<usize>) -> Result<Vec<Group>, Error> {
        let grouping = &self.dataset.grouping;
        let Grouping::By(_) = grouping else {
            return Ok(Vec::from_iter((!rows.is_empty()).then(|| (grouping.of(0), rows))));
        };
        let mut rows = rows;
        rows.sort_by_key(|&row| grouping.of(row));
        if let Some(&row) = rows.first().filter(|&&row| grouping.of(row).is_none()) {
            let error = self.fault(LABEL_COLUMN, Some(row), "this row names no experiment");
            return Err(error.with_help("repeat the label in every row"));
        }
        Ok(rows
            .chunk_by(|&a, &b| grouping.of(a) == grouping.of(b))
            .map(|run| (grouping.of(run[0]), run.to_vec()))
            .collect())
    }

    fn check_length(&self, name: &str, length: usize) -> Result<(), Error> {
        let rows = self.dataset.rows();
        let message = || format!("`{name}` has {length} values, and the first column {rows}");
        if length == rows { Ok(()) } else { Err(self.fault(name, None, message())) }
    }

    fn add_columns(&mut self) -> Result<(), Error> {
        let dataset = self.dataset;
        // A text that does not parse has its own error, so until then any column may be one that it names.
        let filter = dataset.filter.iter().map(|text| hjso_formula::parse_condition(text));
        let trees: Result<Vec<Syntax>, _> =
            filter.chain(dataset.sds.iter().map(|sd| hjso_formula::parse(&sd.1))).collect();
        let named: HashSet<&str> = trees.iter().flatten().flat_map(names_in).map(|(name, _)| name).collect();
        for column in &dataset.columns {
            let (name, replicate) = (column.name.as_str(), column.replicate);
            match self.declarations.get(name) {
                Some(meaning @ Declared::Field(_)) => {
                    self.tracks.push(Track { name, meaning, replicate, values: &column.values, named: None });
                }
                _ if replicate > 0 => {
                    return Err(self.fault(name, None, format!("`{name}` has replicates, but is no field")));
                }
                Some(meaning @ Declared::Signal(_)) => {
                    self.tracks.push(Track { name, meaning, replicate, values: &column.values, named: None });
                }
                Some(Declared::Variable(_) | Declared::Varying(_)) => {}
                None if trees.is_err() || named.contains(name) => {}
                _ => {
                    let known = self.declarations.spellings.iter().copied().filter(|known| *known != name);
                    let message = format!("`{name}` is neither a variable nor a field");
                    return Err(self.fault(name, None, message).suggesting(name, known));
                }
            }
            if self.columns.insert((name, replicate), &column.values).is_some() {
                return Err(self.fault(name, None, format!("`{name}` has two columns")));
            }
            self.check_length(name, column.values.len())?;
        }
        match &dataset.grouping {
            Grouping::By(labels) => self.check_length(LABEL_COLUMN, labels.rows.len()),
            _ => Ok(()),
        }
    }

    fn add_long(&mut self) -> Result<(), Error> {
        let Some(long) = &self.dataset.long else { return Ok(()) };
        self.check_length(LONG_VALUES, long.values.len())?;
        self.check_length(LONG_NAMES, long.names.rows.len())?;
        let mut named = vec![Vec::new(); long.names.texts.len()];
        for row in (0..long.values.len()).filter(|&row| !long.values[row].is_nan()) {
            let nameless = || self.fault(LONG_NAMES, Some(row), "this row has a value, but names no field");
            named[long.names.of(row).ok_or_else(|| nameless().with_help("repeat the name in every row"))?].push(row);
        }
        let mut unused = Vec::new();
        for (name, rows) in long.names.texts.iter().zip(named).filter(|(_, rows)| !rows.is_empty()) {
            match self.declarations.get(name) {
                Some(_) if self.column(name).is_some() => {
                    let message = format!("`{name}` has a column of its own, and is named here too");
                    return Err(self.fault(LONG_NAMES, Some(rows[0]), message).with_help("measure it in one way"));
                }
                Some(meaning @ (Declared::Field(_) | Declared::Signal(_))) => {
                    self.tracks.push(Track { name, meaning, replicate: 0, values: &long.values, named: Some(rows) });
                }
                _ => unused.push((name.as_str(), rows[0])),
            }
        }
        let Some(&(first, row)) = unused.first() else {
            let empty = || {
                self.fault(LONG_VALUES, None, "this column holds no value").with_help("check that it is the one meant")
            };
            return if long.values.iter().all(|value| value.is_nan()) { Err(empty()) } else { Ok(()) };
        };
        let fields = || self.declarations.fields.iter().map(|field| field.name.as_str());
        if self.tracks.is_empty() {
            let error = self.fault(LONG_NAMES, Some(row), format!("no row names a field; this one names `{first}`"));
            let field = hjso_formula::closest(first, fields()).or(fields().next()).unwrap_or_default();
            return Err(
                error.with_help(format!("say which field it is, as in `columns = {{ {field} = \"{first}\" }}`"))
            );
        }
        let names: Vec<&str> = unused.iter().map(|(name, _)| *name).collect();
        let meant = names.iter().find_map(|name| Some((name, hjso_formula::closest(name, fields())?)));
        let hint = meant.map(|(name, field)| format!("; is `{name}` meant to be `{field}`?")).unwrap_or_default();
        self.warnings.push(format!("rows that name {} were not used, as no field has that name{hint}", listed(&names)));
        Ok(())
    }

    fn check_noise(&self) -> Result<(), Error> {
        let dataset = self.dataset;
        // A long table need not hold a row for every field that it could.
        let is_measured = |name: &str| {
            matches!(self.declarations.get(name), Some(Declared::Field(_)))
                && (dataset.long.is_some() || self.column(name).is_some())
        };
        let sigmas = dataset.sigmas.iter().map(|(name, _)| (name, "a sigma"));
        let others = (dataset.sds.iter().map(|(name, _)| name))
            .chain(dataset.distributions.iter().map(|(name, _)| name))
            .chain(dataset.marks.iter().map(|(name, ..)| name));
        let mut stated = sigmas.chain(others.map(|name| (name, "a noise model")));
        if let Some((name, what)) = stated.find(|(name, _)| !is_measured(name)) {
            let message = format!("`{name}` has {what}, but is not a field measured in this data set");
            return Err(self.fault(name, None, message));
        }
        let rows = dataset.rows();
        let sigmas = dataset.sigmas.iter().filter_map(|(name, sigma)| match sigma {
            Sigma::Rows(sigmas) => Some((name, sigmas.len(), "sigmas")),
            Sigma::Level(_) => None,
        });
        let marks = dataset.marks.iter().map(|(name, _, marks)| (name, marks.len(), "marks"));
        if let Some((name, count, what)) = sigmas.chain(marks).find(|(_, count, _)| *count != rows) {
            return Err(self.fault(name, None, format!("`{name}` has {count} {what} for {rows} rows")));
        }
        match dataset.loss {
            Some(Robust::Huber(k) | Robust::Cauchy(k)) if !(k > 0.0 && k.is_finite()) => {
                let message = format!("the threshold of a robust loss must be above 0, not {k}");
                Err(Error::at(Place::Data { set: self.set, column: None, row: None }, message))
            }
            _ => Ok(()),
        }
    }

    /// For each row, whether it is fitted, if not all are. A field with replicates stands for this one of them.
    pub fn kept(&self, replicate: usize) -> Result<Option<Vec<bool>>, Error> {
        let Some(text) = &self.dataset.filter else { return Ok(None) };
        let mut read: Vec<&[f64]> = Vec::new();
        let mut resolve = |leaf: &Syntax| {
            let Kind::Name(name) = &leaf.kind else { return Ok(None) };
            let long = || self.tracks.iter().find(|track| track.name == name).map(|_| ());
            let column = self.columns.get(&(name.as_str(), replicate)).copied().or_else(|| self.column(name));
            match (column, self.declarations.get(name)) {
                (_, Some(Declared::Number(value))) => Ok(Some(Expr::constant(value))),
                (Some(column), _) => {
                    read.push(column);
                    Ok(Some(Expr::input(read.len() - 1)))
                }
                (None, None) if Expr::is_built_in(name) => Ok(None),
                (None, Some(meaning)) => {
                    let message = format!("`{name}` is {} that has no column here", meaning.kind());
                    let help = match long() {
                        Some(()) => "in a long table, name the column of the values",
                        None => "rows are chosen by their cells and by constants",
                    };
                    Err(hjso_formula::Error::new(message, leaf.span.clone()).with_help(help))
                }
                (None, None) => {
                    let columns = self.dataset.columns.iter().map(|column| column.name.as_str());
                    Err(hjso_formula::Error::unknown("name", name, leaf.span.clone(), columns))
                }
            }
        };
        let condition = hjso_formula::parse_condition(text).and_then(|tree| Expr::lower_condition(&tree, &mut resolve));
        let condition = condition.map_err(|error| Error::in_text(Place::Filter(self.set), error))?;
        let (program, mut holds) = (Program::new(&[condition], |_| false), vec![0.0; self.dataset.rows()]);
        program.eval(&mut program.workspace(), holds.len(), |input| read[input], &mut holds);
        Ok(Some(holds.into_iter().map(|holds| holds == 1.0).collect()))
    }
}

/// The names by which errors point at the two columns of a long table. No model can declare them.
pub const LONG_NAMES: &str = "(names)";
pub const LONG_VALUES: &str = "(values)";

/// The first few of some names, for a message.
pub fn listed(names: &[&str]) -> String {
    const SHOWN: usize = 5;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect();
    let more = names.len().checked_sub(SHOWN).filter(|&more| more > 0).map(|more| format!(" and {more} more"));
    shown.join(", ") + &more.unwrap_or_default()
}
