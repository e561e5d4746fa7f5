//! Asks a table for columns under the model's names, and keeps what is needed to point at its cells.

use std::collections::HashMap;
use std::sync::Arc;

use hjso_formula::closest;
use hjso_input::data::{DateOrder, Decimal, Format, Key, Kind, Limit, MAX_COLUMNS, Meaning, Origin, Sheet, Wanted};
use hjso_input::{Diagnostic, Table, Value};

use crate::model::{Censoring, Labels, Marks};

/// Each unmeasured field is compared with the unused headers, so only this many are candidates for a suggestion.
const MAX_SUGGESTED: usize = 128;

/// The header, or the place, that a value of the model file gives a column.
pub fn key(value: Value<'_>) -> Result<Key, Diagnostic> {
    let key = if value.is_number() { value.count(1..=MAX_COLUMNS).map(Key::Place) } else { value.string().map(named) };
    key.map_err(|error| error.with_help("give the column's header in quotes, or its place, counted from 1"))
}

pub fn named(header: &str) -> Key {
    Key::Name(header.to_owned())
}

/// What a table of the model file says about how its file is written.
pub fn format(table: Table<'_>) -> Result<Format, Diagnostic> {
    let marks = [(".", Decimal::Point), (",", Decimal::Comma)];
    Ok(Format {
        decimal: table.get("decimal").map(|decimal| decimal.choice(&marks)).transpose()?,
        date_order: table.get("date_order").map(|order| order.choice(&DateOrder::CHOICES)).transpose()?,
    })
}

/// The columns to look for. One that is asked for under several names is read once.
#[derive(Default)]
pub struct Request<'a> {
    wanted: Vec<Wanted>,
    /// The place of each in `wanted`, by its listing.
    known: HashMap<String, usize>,
    names: HashMap<String, usize>,
    /// The columns that must be there, each with the value that names it.
    required: Vec<(usize, Value<'a>)>,
}

impl<'a> Request<'a> {
    /// Asks for a column that the table need not have.
    pub fn ask(&mut self, name: impl Into<String>, key: Key, kind: Kind) -> usize {
        let wanted = Wanted { key, kind };
        let index = *self.known.entry(format!("{wanted:?}")).or_insert(self.wanted.len());
        if index == self.wanted.len() {
            self.wanted.push(wanted);
        }
        self.names.insert(name.into(), index);
        index
    }

    /// Asks for the column that `value` names.
    pub fn require(&mut self, name: impl Into<String>, value: Value<'a>, kind: Kind) -> Result<(), Diagnostic> {
        let index = self.ask(name, key(value)?, kind);
        self.required.push((index, value));
        Ok(())
    }

    /// How to read as numbers a column that may have been asked for already, as times or with limits.
    pub fn numeric_kind(&self, key: &Key) -> Kind {
        let known = self.wanted.iter().find(|wanted| wanted.key == *key && wanted.kind != Kind::Label);
        known.map_or(Kind::Number, |wanted| wanted.kind)
    }

    pub fn open(self, origin: &Origin) -> Result<Opened, Diagnostic> {
        let sheet = Sheet::open(origin, &self.wanted)?;
        let spare = sheet.spare_names().take(MAX_SUGGESTED).map(str::to_owned).collect();
        let opened = Opened { sheet, names: self.names, spare };
        match self.required.iter().find(|(index, _)| !opened.sheet.has(*index)) {
            Some(&(_, value)) => Err(opened.lacks(value)),
            None => Ok(opened),
        }
    }
}

/// A table whose header has been matched.
#[derive(Debug)]
pub struct Opened {
    pub sheet: Sheet,
    names: HashMap<String, usize>,
    /// The first headers that were not asked for.
    spare: Vec<String>,
}

impl Opened {
    fn index(&self, name: &str) -> Option<usize> {
        self.names.get(name).copied().filter(|&index| self.sheet.has(index))
    }

    pub fn has(&self, name: &str) -> bool {
        self.index(name).is_some()
    }

    /// Lets `name` stand for the column of `other`, unless it has one.
    pub fn fall_back(&mut self, name: &str, other: &str) {
        if let (None, Some(index)) = (self.index(name), self.index(other)) {
            self.names.insert(name.to_owned(), index);
        }
    }

    /// The error for a column that `value` names and the table does not have.
    pub fn lacks(&self, value: Value<'_>) -> Diagnostic {
        let header = value.string().ok();
        let column =
            header.map_or_else(|| value.number().unwrap_or_default().to_string(), |header| format!("`{header}`"));
        let close = header.and_then(|header| self.resembling(header)).map(|close| format!("did you mean \"{close}\"?"));
        let error = value.error(format!("{} has no column {column}", self.sheet.name()));
        error.with_help(close.unwrap_or_else(|| self.sheet.describe_columns()))
    }

    /// The error for a name that needs a column. `table` is where the model file could name one.
    pub fn needs(&self, name: &str, message: String, table: &str) -> Diagnostic {
        let header = self.resembling(name).unwrap_or("its header");
        let help = format!("rename a column, or name it in {table}, as in `columns = {{ {name} = \"{header}\" }}`");
        self.sheet.header_error(None, message).with_help(help)
    }

    /// The error for a table of data that has a column for none of `names`, each of which is `what`.
    pub fn needs_one(&self, names: Vec<&str>, what: &str) -> Diagnostic {
        let likeliest = names.iter().find(|name| self.resembling(name).is_some()).unwrap_or(&names[0]);
        self.needs(likeliest, format!("there is no column for {what} (`{}`)", names.join("`, `")), "[data]")
    }

    /// The unused header that is `name` mistyped or with a unit, as `t (s)` is, or `time` for `t`.
    pub fn resembling(&self, name: &str) -> Option<&str> {
        let with_unit = |header: &&str| {
            let rest = header.to_lowercase().strip_prefix(&name.to_lowercase()).map(str::to_owned);
            rest.is_some_and(|rest| {
                rest.starts_with([' ', '(', '[', '/', '_']) || (name == "t" && rest.starts_with("ime"))
            })
        };
        let spare = || self.spare.iter().map(String::as_str);
        spare().find(with_unit).or_else(|| closest(name, spare()))
    }

    /// A message that points at a cell, a row or the header.
    pub fn error(&self, column: Option<&str>, row: Option<usize>, message: impl Into<String>) -> Diagnostic {
        let wanted = column.and_then(|name| self.index(name));
        match row {
            Some(row) => self.sheet.cell_error(row, wanted, message),
            None => self.sheet.header_error(wanted, message),
        }
    }

    pub fn read(mut self, format: &Format, warnings: &mut Vec<String>) -> Result<Contents, Diagnostic> {
        let mut read = self.sheet.read(format)?;
        warnings.append(&mut read.warnings);
        let columns =
            read.columns.into_iter().map(|column| column.map(|own| (Arc::new(own.values), own.meaning))).collect();
        Ok(Contents { opened: self, columns })
    }
}

/// A table that has been read.
pub struct Contents {
    pub opened: Opened,
    columns: Vec<Option<(Arc<Vec<f64>>, Meaning)>>,
}

impl Contents {
    fn column(&self, name: &str) -> Option<&(Arc<Vec<f64>>, Meaning)> {
        self.columns[self.opened.index(name)?].as_ref()
    }

    pub fn numbers(&self, name: &str) -> Option<Arc<Vec<f64>>> {
        self.column(name).map(|column| Arc::clone(&column.0))
    }

    pub fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.column(name).map(|column| &column.1)
    }

    pub fn labels(&self, name: &str) -> Option<Labels> {
        match self.column(name)? {
            (rows, Meaning::Labels(texts)) => Some(Labels { texts: texts.clone(), rows: Arc::clone(rows) }),
            _ => None,
        }
    }

    pub fn marks(&self, name: &str) -> Option<Marks> {
        let Meaning::Censored(limits) = self.meaning(name)? else { return None };
        let side = |limit: Limit| if limit == Limit::Below { Censoring::Below } else { Censoring::Above };
        Some(Arc::new(limits.iter().map(|limit| limit.map(side)).collect()))
    }

    /// Replaces the values of a column by plain numbers.
    pub fn convert(&mut self, name: &str, convert: impl Fn(f64) -> f64) {
        if let Some((values, meaning)) = self.opened.index(name).and_then(|index| self.columns[index].as_mut()) {
            Arc::make_mut(values).iter_mut().for_each(|value| *value = convert(*value));
            *meaning = Meaning::Numbers;
        }
    }
}
