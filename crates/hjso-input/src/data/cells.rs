//! Turns the cells of each row into columns of their kinds.

use std::collections::HashMap;

use super::column::{Column, Limit, Meaning};
use super::number::{self, Marks, Reading};
use super::record::Cell;
pub(super) use super::time::Fault;
use super::time::{self, Stamp, Time};
use super::wanted::{Format, Kind};

/// What a cell should have been, and a suggestion.
type Mismatch = (&'static str, &'static str);

const NUMBER: &str = "a number";
const ONE_KIND: &str = "a column holds numbers, dates or elapsed times, but only one of the three";

/// The columns of a table while it is read.
pub(super) struct Readers {
    columns: Vec<Reader>,
    marks: Marks,
    format: Format,
    /// Whether a cell without quotes is a spreadsheet's number, whose point is beyond doubt.
    typed: bool,
    rows: usize,
}

struct Reader {
    place: usize,
    values: Vec<f64>,
    state: State,
}

enum State {
    Numbers,
    Censored(Vec<Option<Limit>>),
    Labels(HashMap<String, usize>),
    /// A column of times before its first value.
    Open,
    /// A column of times that holds plain numbers.
    Counted,
    /// With the first row that could be hours and minutes, or minutes and seconds.
    Elapsed(Option<usize>),
    /// One for each row with a value. Only the whole column tells what they mean.
    Dates(Vec<Stamp>),
}

impl Readers {
    pub fn new(used: &[(usize, Kind)], format: Format, typed: bool) -> Self {
        let state = |kind| match kind {
            Kind::Number => State::Numbers,
            Kind::Censored => State::Censored(Vec::new()),
            Kind::Label => State::Labels(HashMap::new()),
            Kind::Time => State::Open,
        };
        let columns = used.iter().map(|&(place, kind)| Reader { place, values: Vec::new(), state: state(kind) });
        Self { columns: columns.collect(), marks: Marks::new(used.len(), format.decimal), format, typed, rows: 0 }
    }

    /// Reads a row, and returns whether it was kept; or the place of a cell, what it is not, and a suggestion.
    pub fn push(&mut self, cells: &[Cell<'_>]) -> Result<bool, (usize, &'static str, &'static str)> {
        let (row, mut filled) = (self.rows, None);
        for (index, column) in self.columns.iter_mut().enumerate().filter(|(_, column)| !column.holds_labels()) {
            let (cell, place) = (cells[column.place], column.place);
            let number = |text: &str| match (self.typed && !cell.quoted).then(|| text.parse::<f64>()) {
                Some(Ok(value)) if value.is_finite() => Ok(value),
                _ => self.marks.read(index, row, text),
            };
            let value = column.state.read(cell.text, row, number).map_err(|(wanted, help)| (place, wanted, help))?;
            filled = Some(filled == Some(true) || !value.is_nan());
            column.values.push(value);
        }
        if filled == Some(false) {
            self.columns.iter_mut().for_each(|column| column.truncate(row));
            return Ok(false);
        }
        for Reader { place, values, state } in &mut self.columns {
            if let State::Labels(known) = state {
                let (label, next) = (cells[*place].unescaped(), known.len());
                values.push(match known.get(&*label) {
                    _ if label.is_empty() => f64::NAN,
                    Some(&index) => index as f64,
                    None => *known.entry(label.into_owned()).or_insert(next) as f64,
                });
            }
        }
        self.rows += 1;
        Ok(true)
    }

    /// Settles what only whole columns tell. Returns them with what is doubtful, or a column's index and its fault.
    pub fn finish(mut self, semicolons: bool) -> Result<(Vec<Column>, Vec<Fault>), (usize, Fault)> {
        let mut values: Vec<&mut [f64]> = self.columns.iter_mut().map(|column| &mut column.values[..]).collect();
        self.marks.settle(&mut values, semicolons).map_err(|(column, row, message)| {
            let help = "say which mark is the decimal one: add `decimal = \",\"` or `decimal = \".\"` to [data]";
            (column, Fault::new(row, message, help))
        })?;
        let labels: Vec<Vec<f64>> =
            self.columns.iter().filter(|column| column.holds_labels()).map(|column| column.values.clone()).collect();
        let same_group = |a: usize, b: usize| labels.iter().all(|label| label[a].to_bits() == label[b].to_bits());
        let (mut columns, mut doubts) = (Vec::new(), Vec::new());
        for (index, Reader { mut values, state, .. }) in self.columns.into_iter().enumerate() {
            let meaning = state.settle(&mut values, self.format, &same_group, &mut doubts);
            columns.push(Column { values, meaning: meaning.map_err(|fault| (index, fault))? });
        }
        Ok((columns, doubts))
    }
}

impl Reader {
    fn holds_labels(&self) -> bool {
        matches!(self.state, State::Labels(_))
    }

    fn truncate(&mut self, rows: usize) {
        self.values.truncate(rows);
        if let State::Censored(limits) = &mut self.state {
            limits.truncate(rows);
        }
    }
}

impl State {
    fn read(
        &mut self,
        cell: &str,
        row: usize,
        number: impl FnOnce(&str) -> Result<f64, &'static str>,
    ) -> Result<f64, Mismatch> {
        match self {
            Self::Numbers | Self::Labels(_) => number(cell).map_err(|help| (NUMBER, help)),
            Self::Censored(limits) => {
                let (limit, rest) = Limit::split(cell);
                limits.push(limit);
                match number(rest) {
                    Ok(value) if limit.is_none() || !value.is_nan() => Ok(value),
                    Err(help) if number::starts_like_one(rest) => Err((NUMBER, help)),
                    _ => Err((
                        "a number or a limit",
                        "write a limit with its value, as in `<0.05`, or leave the cell empty",
                    )),
                }
            }
            Self::Counted => {
                number(cell).map_err(|help| (NUMBER, if time::parse(cell).is_ok() { ONE_KIND } else { help }))
            }
            Self::Open => {
                let help = match number(cell) {
                    Ok(value) if value.is_nan() => return Ok(value),
                    Ok(value) => {
                        *self = Self::Counted;
                        return Ok(value);
                    }
                    Err(help) => help,
                };
                match time::parse(cell) {
                    Ok(Time::Date(_)) => *self = Self::Dates(Vec::new()),
                    Ok(Time::Elapsed { .. }) => *self = Self::Elapsed(None),
                    Err(_) if cell == "NaT" => {}
                    Err(help) if time::resembles_one(cell) => return Err(("a date or a time", help)),
                    Err(_) => return Err((NUMBER, help)),
                }
                self.read_time(cell, row)
            }
            Self::Elapsed(_) | Self::Dates(_) => self.read_time(cell, row),
        }
    }

    fn read_time(&mut self, cell: &str, row: usize) -> Result<f64, Mismatch> {
        let wanted = if matches!(self, Self::Dates(_)) { "a date" } else { "an elapsed time" };
        match (time::parse(cell), self) {
            (Ok(Time::Date(stamp)), Self::Dates(stamps)) => {
                stamps.push(stamp);
                Ok(0.0)
            }
            (Ok(Time::Elapsed { seconds, is_clear }), Self::Elapsed(unclear)) => {
                *unclear = unclear.or((!is_clear).then_some(row));
                Ok(seconds)
            }
            (Ok(_), _) => Err((wanted, ONE_KIND)),
            (Err(help), _) => match number::read(cell) {
                Reading::Missing => Ok(f64::NAN),
                Reading::Invalid(_) if cell == "NaT" => Ok(f64::NAN),
                Reading::Invalid(remedy) => Err((wanted, if cell.contains(char::is_numeric) { help } else { remedy })),
                _ => Err((wanted, ONE_KIND)),
            },
        }
    }

    fn settle(
        self,
        values: &mut [f64],
        format: Format,
        same_group: &dyn Fn(usize, usize) -> bool,
        doubts: &mut Vec<Fault>,
    ) -> Result<Meaning, Fault> {
        Ok(match self {
            Self::Numbers | Self::Open => Meaning::Numbers,
            Self::Counted => {
                doubts.extend(time::packed_dates(values));
                Meaning::Numbers
            }
            Self::Censored(limits) => Meaning::Censored(limits),
            Self::Labels(known) => {
                let mut labels = vec![String::new(); known.len()];
                known.into_iter().for_each(|(label, index)| labels[index] = label);
                Meaning::Labels(labels)
            }
            Self::Elapsed(unclear) => {
                time::check_midnight(values, same_group)?;
                doubts.extend(unclear.map(|row| {
                    let help = "for minutes and seconds, write the hours too, as in `0:01:30`";
                    Fault::new(row, "times in two parts were read as hours and minutes", help)
                }));
                Meaning::Elapsed
            }
            Self::Dates(stamps) => {
                let origin = time::resolve(&stamps, values, format.date_order)?;
                doubts.extend(time::check_clock_changes(origin, values, same_group)?);
                Meaning::Dates(origin)
            }
        })
    }
}
