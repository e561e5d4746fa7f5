//! Turns dates and elapsed times into the model's time.

use std::ops::Range;

use hjso_input::data::{Format, Frame, Kind, Meaning, Moment, Sheet, Wanted};
use hjso_input::{Diagnostic, Table, Value};

use super::request::Contents;
use crate::model::{Calendar, TimeUnit, number};

/// What the files together say about time.
#[derive(Default)]
pub struct Clock<'a> {
    /// The unit, with the first value that states it.
    unit: Option<(TimeUnit, Value<'a>)>,
    origin: Option<Moment>,
    /// The variable whose columns hold dates or elapsed times.
    pub variable: Option<String>,
    /// That a column of plain numbers stands where dates were to be expected.
    pub doubts: Vec<String>,
}

impl<'a> Clock<'a> {
    /// One `time_unit` holds for all `tables`.
    pub fn new(tables: impl IntoIterator<Item = Table<'a>>) -> Result<Self, Diagnostic> {
        let mut clock = Self::default();
        for value in tables.into_iter().filter_map(|table| table.get("time_unit")) {
            let singular = value.string().ok().and_then(|text| text.strip_suffix('s'));
            let plural = TimeUnit::ALL.into_iter().find(|unit| Some(unit.name) == singular);
            let unit = plural.map_or_else(|| value.choice(&TimeUnit::ALL.map(|unit| (unit.name, unit))), Ok)?;
            let first = clock.unit.get_or_insert((unit, value)).0;
            if first != unit {
                let error = value.error(format!("another table counts time in {}s", first.name));
                return Err(error.with_help("`time_unit` is the unit of the model's time, so state one for all"));
            }
        }
        Ok(clock)
    }

    pub fn is_stated(&self) -> bool {
        self.unit.is_some()
    }

    /// Whether a column holds dates or elapsed times.
    pub fn is_temporal(contents: &Contents, name: &str) -> bool {
        matches!(contents.meaning(name), Some(Meaning::Dates(_) | Meaning::Elapsed))
    }

    pub fn calendar(&self) -> Option<Calendar> {
        Some(Calendar { origin: self.origin?, unit: self.unit?.0 })
    }

    /// Finds the earliest date, and converts every table.
    pub fn settle(&mut self, mut tables: Vec<&mut Contents>, variables: &[&str]) -> Result<(), Diagnostic> {
        for (contents, name) in tables.iter().flat_map(|contents| variables.iter().map(move |name| (contents, *name))) {
            let Some(meaning @ (Meaning::Dates(_) | Meaning::Elapsed)) = contents.meaning(name) else { continue };
            let first = self.variable.get_or_insert_with(|| name.to_owned());
            if first != name {
                let error = contents.opened.error(Some(name), None, format!("both `{first}` and `{name}` hold times"));
                return Err(error.with_help("only one variable may; write the other as numbers"));
            }
            if let Meaning::Dates(earliest) = *meaning {
                self.origin = Some(self.origin.map_or(earliest, |origin| origin.min(earliest)));
            }
        }
        let Some(name) = self.variable.clone() else {
            let unused = self.unit.filter(|_| !tables.is_empty()).map(|(unit, _)| unit.name);
            self.doubts.extend(unused.map(|unit| format!("no column holds dates or elapsed times, so `time_unit` was not used: the numbers are taken to be {unit}s")));
            return Ok(());
        };
        for contents in &mut tables {
            if let (Some(Meaning::Numbers), Some(Calendar { origin, unit })) =
                (contents.meaning(&name), self.calendar())
            {
                let (file, unit) = (contents.opened.sheet.name(), unit.name);
                self.doubts.push(format!(
                    "`{name}` in {file} holds numbers, not dates; they are taken to be {unit}s from {origin}"
                ));
            }
            self.convert(contents, &name)?;
        }
        Ok(())
    }

    /// Converts one column, if it holds dates or elapsed times.
    pub fn convert(&self, contents: &mut Contents, name: &str) -> Result<(), Diagnostic> {
        let error = |message: &str, help: &str| contents.opened.error(Some(name), Some(0), message).with_help(help);
        let (what, offset) = match contents.meaning(name) {
            Some(&Meaning::Dates(earliest)) => ("dates", Some(earliest)),
            Some(Meaning::Elapsed) => ("elapsed times", None),
            _ => return Ok(()),
        };
        let Some((unit, _)) = self.unit else {
            let help = "add `time_unit = \"day\"` to [data]; it may be second, minute, hour, day, week or year";
            return Err(error(
                &format!("`{name}` holds {what}, and the model does not say in which unit to count them"),
                help,
            ));
        };
        let offset = offset
            .map(|earliest| self.seconds(earliest).map_err(|(message, help)| error(message, help)))
            .transpose()?;
        contents.convert(name, |seconds| (offset.unwrap_or(0.0) + seconds) / unit.seconds);
        Ok(())
    }

    fn seconds(&self, moment: Moment) -> Result<f64, (&'static str, &'static str)> {
        match self.origin {
            None => Err(("the data hold no dates, so no date is known to be time zero", "write the time as a number")),
            Some(origin) if origin.is_utc() != moment.is_utc() => Err((
                "some of the model's dates have an offset from UTC and others have none, so they cannot be compared",
                "give all of them an offset, or none",
            )),
            Some(origin) => Ok(moment.seconds_since(origin)),
        }
    }

    /// The time that a value of the model file stands for, if it is a date such as `"2024-02-26 08:00"`.
    pub fn time_of(&self, value: Value<'_>) -> Option<Result<f64, Diagnostic>> {
        let text = value.string().ok()?.trim();
        let (unit, _) = self.unit.filter(|_| date_within(text).is_some_and(|span| span.start == 0))?;
        let seconds = moment(text).ok_or(("this is not a date", "write it as in \"2024-02-26 08:00\""));
        let seconds = seconds.and_then(|moment| self.seconds(moment));
        Some(
            seconds
                .map(|seconds| seconds / unit.seconds)
                .map_err(|(message, help)| value.error(message).with_help(help)),
        )
    }

    /// Refuses a date inside a formula, where it would be read as a difference of three numbers.
    pub fn check_formula(&self, value: Value<'_>) -> Result<(), Diagnostic> {
        let (Some(calendar), Ok(text)) = (self.calendar(), value.string()) else { return Ok(()) };
        let Some((date, span)) = date_within(text).and_then(|span| Some((moment(&text[span.clone()])?, span))) else {
            return Ok(());
        };
        let Calendar { origin, unit } = calendar;
        let time =
            self.seconds(date).map(|seconds| format!(", so that day begins at {}", number(seconds / unit.seconds)));
        let help = format!("time is counted in {}s from {origin}{}", unit.name, time.unwrap_or_default());
        Err(value.error_within(span, "a formula cannot hold a date").with_help(help))
    }
}

/// Where `text` first has the form `2024-02-26`.
fn date_within(text: &str) -> Option<Range<usize>> {
    const FORM: &[u8] = b"0000-00-00";
    let fits = |bytes: &[u8]| {
        bytes.iter().zip(FORM).all(|(byte, form)| if *form == b'0' { byte.is_ascii_digit() } else { byte == form })
    };
    text.as_bytes().windows(FORM.len()).position(fits).map(|start| start..start + FORM.len())
}

/// Reads a date as the cell of a table is read.
fn moment(text: &str) -> Option<Moment> {
    let origin = Frame::new("date").texts("date", vec![text.to_owned()]).into();
    let mut sheet = Sheet::open(&origin, &[Wanted::named("date", Kind::Time)]).ok()?;
    match sheet.read(&Format::default()).ok()?.columns.pop()??.meaning {
        Meaning::Dates(moment) => Some(moment),
        _ => None,
    }
}
