//! One entry of `events`: its times, inline or from a file, and what it sets.

use std::sync::Arc;

use hjso_input::data::{Key, Kind};
use hjso_input::{Diagnostic, Table, Value};

use super::data_entry::Division;
use super::dates::Clock;
use super::description::{Constants, formula, section};
use super::request::{Contents, Request, named};
use super::vocabulary::{Role, Vocabulary};
use crate::model::{Events, names_in};

const KEYS: [&str; 4] = ["set", "lag", "experiment", "file"];
const FILE_KEYS: [&str; 6] = ["columns", "by", "sheet", "time_unit", "date_order", "decimal"];
/// The name under which the column is read that holds time in the data.
pub const USUAL_TIME: &str = "(time)";

pub struct EventEntry<'a> {
    pub table: Table<'a>,
    /// The key that is a variable's name: the times, or with a file, their column.
    pub times: Option<Value<'a>>,
    pub has_file: bool,
    columns: Vec<Value<'a>>,
    /// The names in its formulas that may be columns.
    further: Vec<String>,
    division: Division<'a>,
    lag: Option<String>,
    assignments: Vec<(String, String)>,
}

impl<'a> EventEntry<'a> {
    pub fn read(value: Value<'a>, vocabulary: &Vocabulary<'_>, time: &str) -> Result<Self, Diagnostic> {
        let field = &vocabulary.fields[0].0;
        let change = format!("set = {{ {field} = \"{field} + 1\" }}");
        let table =
            value.table().map_err(|error| error.with_help(format!("write `{{ {time} = [0, 12], {change} }}`")))?;
        let has_file = table.get("file").is_some();
        let keys = vocabulary.variables.iter().chain(&KEYS).chain(FILE_KEYS.iter().filter(|_| has_file));
        table.allow(&keys.copied().collect::<Vec<_>>())?;
        let mut stated =
            vocabulary.variables.iter().filter(|name| !KEYS.contains(name)).filter_map(|name| table.get(name));
        let times = stated.next();
        if let Some(second) = stated.next() {
            return Err(second
                .key_error("events happen along one variable")
                .with_help("use `if` in `set` to act in one place"));
        } else if times.is_none() && !has_file {
            let error = table.error("these events have no times");
            return Err(error.with_help(format!("add `{time} = [0, 12]`, or a `file` with a row for each")));
        }
        let assignment = |value: Value<'_>| Ok((value.key().to_owned(), formula(value)?));
        let assignments: Vec<(String, String)> = table
            .require("set", &change)?
            .table()?
            .entries()
            .into_iter()
            .map(assignment)
            .collect::<Result<_, Diagnostic>>()?;
        let lag = table.get("lag").map(formula).transpose()?;
        let texts = assignments.iter().map(|(_, text)| text).chain(&lag);
        let further = vocabulary.undeclared(texts.filter_map(|text| hjso_formula::parse(text).ok()));
        let columns = section(table, "columns")?;
        let known = || vocabulary.variables.iter().copied().chain(further.iter().map(String::as_str));
        if let Some(column) = columns.iter().find(|column| !known().any(|name| name == column.key())) {
            let help = "name the column of time, and those that the formulas use; a declared name cannot be a column";
            let error = column.unknown_key("column name", known());
            return Err(error.with_optional_help(vocabulary.role(column.key()).map(|_| help)));
        }
        Ok(Self { table, times, has_file, columns, further, division: Division::read(table)?, lag, assignments })
    }

    /// The variable that it names, if it names one.
    pub fn variable(&self, vocabulary: &Vocabulary<'_>) -> Option<&'a str> {
        let mut keys = self.times.iter().chain(&self.columns).map(Value::key);
        keys.find(|key| vocabulary.variables.contains(key))
    }

    /// `usual` are the headers that the data give to time and to the experiments.
    pub fn request(&self, time: &str, [usual_time, usual_by]: [Option<&str>; 2]) -> Result<Request<'a>, Diagnostic> {
        let mut request = Request::default();
        let stated = |name: &str| self.columns.iter().chain(&self.times).find(|column| column.key() == name).copied();
        for (name, kind) in
            [(time, Kind::Time)].into_iter().chain(self.further.iter().map(|name| (name.as_str(), Kind::Number)))
        {
            match stated(name) {
                Some(column) => request.require(name, column, kind)?,
                None => _ = request.ask(name, Key::Name(name.to_owned()), kind),
            }
        }
        if let Some(header) = usual_time.filter(|_| stated(time).is_none()) {
            request.ask(USUAL_TIME, named(header), Kind::Time);
        }
        self.division.ask(&mut request, usual_by).map(|()| request)
    }

    /// The parameters and constants that its formulas name, which win over a column of the same name.
    pub fn shadowing(&self, vocabulary: &Vocabulary<'_>) -> Vec<String> {
        let texts = self.assignments.iter().map(|(_, text)| text).chain(&self.lag);
        let trees: Vec<_> = texts.filter_map(|text| hjso_formula::parse(text).ok()).collect();
        let names = trees.iter().flat_map(names_in).map(|(name, _)| name);
        names.filter(|name| vocabulary.role(name) == Some(Role::Other)).map(str::to_owned).collect()
    }

    fn completed(&self, events: Events, contents: Option<&Contents>) -> Events {
        Events {
            lag: self.lag.clone(),
            assignments: self.assignments.clone(),
            grouping: self.division.grouping(contents),
            ..events
        }
    }

    /// In a file that `is_shared` with measurements, most rows are no events.
    pub fn of_file(&self, contents: &Contents, time: &str, is_shared: bool) -> Events {
        let columns = self.further.iter().filter_map(|name| Some((name.clone(), contents.numbers(name)?))).collect();
        let times = contents.numbers(time).unwrap_or_default();
        self.completed(Events { times, columns, is_sparse: is_shared, ..Events::at(time, []) }, Some(contents))
    }

    /// The lists that its inline times make, each with the places of those times: one list for the times that are
    /// known, and one for each that is a formula of parameters or of an experiment's constants.
    pub fn inline(
        &self,
        constants: &Constants<'_>,
        clock: &Clock<'_>,
    ) -> Result<Vec<(Events, Vec<usize>)>, Diagnostic> {
        let Some(times) = self.times else { return Ok(Vec::new()) };
        let (mut known, mut places, mut lists) = (Vec::new(), Vec::new(), Vec::new());
        for (place, item) in times.one_or_more().into_iter().enumerate() {
            match clock.time_of(item).transpose()?.map_or_else(|| constants.number(item), Ok) {
                Err(_) if item.is_string() => lists.push((Events::when(times.key(), item.string()?), vec![place])),
                time => {
                    known.push(time?);
                    places.push(place);
                }
            }
        }
        if !known.is_empty() || lists.is_empty() {
            lists.insert(0, (Events { times: Arc::new(known), ..Events::at(times.key(), []) }, places));
        }
        Ok(lists.into_iter().map(|(events, places)| (self.completed(events, None), places)).collect())
    }
}
