//! Reads the tables that a model file names, and adds them to its system.

use hjso_input::data::Origin;
use hjso_input::{Diagnostic, Table, Value};

use super::data_entry::DataEntry;
use super::dates::Clock;
use super::description::{Constants, items, section};
use super::event_entry::{EventEntry, USUAL_TIME};
use super::model::{EventList, Model};
use super::origins::Origins;
use super::points;
use super::request::{self, Contents, Opened};
use super::vocabulary::Vocabulary;
use crate::data::LONG_VALUES;
use crate::model::{LABEL_COLUMN, MAX_EQUATIONS, System, time_among};

/// The most data files of a model.
pub const MAX_DATA_FILES: usize = 1024;

/// What the caller gives beside the model file.
pub struct Supplies<'a> {
    pub origins: Origins<'a>,
    /// If there are any, they stand in for the data files.
    pub replacements: &'a [Origin],
    pub points: Option<&'a Origin>,
}

pub struct Loader<'a> {
    root: Table<'a>,
    /// Without its domain, data and events.
    system: &'a System,
    constants: &'a Constants<'a>,
    vocabulary: Vocabulary<'a>,
    data: Vec<DataEntry<'a>>,
    events: Vec<EventEntry<'a>>,
    supplies: Supplies<'a>,
}

fn file_name<'a>(table: Option<Table<'a>>) -> Option<&'a str> {
    table?.get("file")?.string().ok()
}

impl<'a> Loader<'a> {
    pub fn new(
        root: Table<'a>,
        system: &'a System,
        constants: &'a Constants<'a>,
        mut supplies: Supplies<'a>,
    ) -> Result<Self, Diagnostic> {
        let vocabulary = Vocabulary::new(system);
        for (key, limit, what) in [("data", MAX_DATA_FILES, "data files"), ("events", MAX_EQUATIONS, "lists of events")]
        {
            if let Some(table) = items(root, key).get(limit) {
                let error = table.error(format!("there are more {what} than the limit of {limit}"));
                return Err(error.with_help("join files that have the same columns"));
            }
        }
        let data = items(root, "data").into_iter().map(|value| DataEntry::read(value, &vocabulary));
        let (mut data, given) = (data.collect::<Result<Vec<_>, _>>()?, supplies.replacements.len());
        if data.is_empty() {
            data.resize_with(given.min(MAX_DATA_FILES), DataEntry::unstated);
        }
        if given > 0 && given != data.len() {
            let message = format!("the number of data tables is {}, and that of --data options {given}", data.len());
            let error = root.get("data").map_or(root.error(&message), |data| data.key_error(&message));
            return Err(error.with_help("give --data once for each, in order"));
        }
        // Events that share a file with the data follow it when it is replaced.
        let replaced = data
            .iter()
            .zip(supplies.replacements)
            .filter_map(|(entry, origin)| Some((file_name(entry.table)?, origin)));
        supplies.origins.named.extend(replaced);
        let time = vocabulary.variables[time_among(&vocabulary.variables, None)];
        let events = items(root, "events").into_iter().map(|value| EventEntry::read(value, &vocabulary, time));
        Ok(Self { events: events.collect::<Result<_, _>>()?, root, system, constants, vocabulary, data, supplies })
    }

    /// The header that the data give to `variable`.
    fn usual_header(&self, variable: &str) -> Option<&'a str> {
        let stated = self.data.iter().flat_map(|entry| &entry.columns).filter(|column| column.key() == variable);
        stated.into_iter().find_map(|column| column.string().ok())
    }

    /// The header by which the data are parted into experiments.
    fn usual_by(&self) -> Option<&'a str> {
        self.data.iter().find_map(|entry| entry.division.by?.string().ok())
    }

    /// Whether a simulation has any use for the data.
    fn needs_data(&self, clock: &Clock<'_>) -> Result<bool, Diagnostic> {
        let domain = section(self.root, "domain")?;
        let is_stated = |variable: &&str| domain.iter().any(|range| range.key() == *variable);
        Ok(!(self.vocabulary.inputs.is_empty()
            && self.constants.columns.is_empty()
            && self.vocabulary.variables.iter().all(is_stated))
            || clock.is_stated()
            || self.system.parameters.iter().any(|(_, parameter)| parameter.is_each))
    }

    pub fn load(&self, model: &mut Model) -> Result<(), Diagnostic> {
        let tables =
            self.data.iter().filter_map(|entry| entry.table).chain(self.events.iter().map(|entry| entry.table));
        let (mut clock, warnings) = (Clock::new(tables)?, &mut model.system.warnings);
        let mut data = Vec::new();
        for index in 0..if model.is_fitted || self.needs_data(&clock)? { self.data.len() } else { 0 } {
            match self.read_data(index, warnings) {
                Err(error) if !model.is_fitted => _ = model.unread.get_or_insert(error),
                contents => data.push((index, contents?)),
            }
        }
        if model.unread.is_none() {
            self.check_constants(&data)?;
        }
        if model.is_fitted {
            self.check_measured(&data)?;
        }
        let named = self.events.iter().find_map(|entry| entry.variable(&self.vocabulary));
        let is_dated = |name: &&str| data.iter().any(|(_, contents)| Clock::is_temporal(contents, name));
        let variables = &self.vocabulary.variables;
        let time = variables[time_among(variables, named.or(variables.iter().copied().find(is_dated)))];
        let files =
            self.events.iter().map(|entry| entry.has_file.then(|| self.read_events(entry, time, warnings)).transpose());
        let mut files = files.collect::<Result<Vec<Option<Contents>>, _>>()?;
        clock.settle(
            data.iter_mut().map(|(_, contents)| contents).chain(files.iter_mut().flatten()).collect(),
            variables,
        )?;
        warnings.extend(clock.doubts.iter().cloned());
        model.time_doubt = clock.doubts.first().cloned();
        if let Some(unread) = model.unread.as_ref().filter(|_| clock.calendar().is_some()) {
            warnings.push(format!("time zero is the earliest date of the other files: {}", unread.message()));
        }

        for (index, mut contents) in data {
            let dataset = self.data[index].dataset(&mut contents, &self.vocabulary, self.constants, warnings)?;
            model.system.datasets.push(dataset);
            model.data.push((index, contents.opened));
        }
        for (index, (entry, contents)) in self.events.iter().zip(files).enumerate() {
            let lists = match &contents {
                Some(contents) => {
                    let sheet = |table: Option<Table<'a>>| table?.get("sheet")?.string().ok();
                    let own = Some(entry.table);
                    let is_same = |other: &DataEntry<'a>| {
                        file_name(other.table) == file_name(own) && sheet(other.table) == sheet(own)
                    };
                    vec![(entry.of_file(contents, time, self.data.iter().any(is_same)), Vec::new())]
                }
                None => entry.inline(self.constants, &clock)?,
            };
            let mut file = contents.map(|contents| contents.opened);
            for (events, items) in lists {
                model.system.events.push(events);
                model.events.push(EventList { entry: index, items, file: file.take() });
            }
        }
        self.read_domain(&mut model.system, &clock)?;
        self.read_points(model, &clock)?;
        (model.system.calendar, model.system.dated) = (clock.calendar(), clock.variable.clone());
        self.formulas()?.into_iter().try_for_each(|value| clock.check_formula(value))
    }

    fn read_data(&self, index: usize, warnings: &mut Vec<String>) -> Result<Contents, Diagnostic> {
        let entry = &self.data[index];
        let request = entry.request(&self.vocabulary, self.constants, self.usual_by())?;
        let opened = self.supplies.origins.open(
            entry.table.unwrap_or(self.root),
            self.supplies.replacements.get(index),
            request,
        )?;
        entry.check(&opened, &self.vocabulary, self.constants)?;
        opened.read(&entry.format, warnings)
    }

    /// Refuses data that hold only inputs and constants, where there is something to fit.
    fn check_measured(&self, data: &[(usize, Contents)]) -> Result<(), Diagnostic> {
        let tables = || data.iter().map(|(_, contents)| &contents.opened);
        let measures =
            |table: &Opened| table.has(LONG_VALUES) || self.vocabulary.field_names().any(|name| table.has(name));
        let is_open =
            self.system.parameters.iter().any(|(_, parameter)| parameter.is_free()) && !tables().any(measures);
        tables()
            .next()
            .filter(|_| is_open)
            .map_or(Ok(()), |table| Err(table.needs_one(self.vocabulary.field_names().collect(), "a field")))
    }

    fn check_constants(&self, data: &[(usize, Contents)]) -> Result<(), Diagnostic> {
        let tables = || data.iter().map(|(_, contents)| &contents.opened);
        let Some(&(name, column)) =
            self.constants.columns.iter().find(|(name, _)| !tables().any(|table| table.has(name)))
        else {
            return Ok(());
        };
        let likeliest = tables().find(|table| column.string().is_ok_and(|header| table.resembling(header).is_some()));
        Err(likeliest.or(tables().next()).map_or_else(
            || {
                column
                    .error(format!("`{name}` comes from the data, and there are none"))
                    .with_help("add [data], or give it a number")
            },
            |table| table.lacks(column),
        ))
    }

    fn read_events(
        &self,
        entry: &EventEntry<'a>,
        time: &str,
        warnings: &mut Vec<String>,
    ) -> Result<Contents, Diagnostic> {
        let request = entry.request(time, [self.usual_header(time), self.usual_by()])?;
        let mut opened = self.supplies.origins.open(entry.table, None, request)?;
        opened.fall_back(time, USUAL_TIME);
        if !opened.has(time) {
            return Err(opened.needs(
                time,
                format!("there is no column for `{time}`, the time of each event"),
                "the event",
            ));
        }
        let is_shared = !opened.has(LABEL_COLUMN) && entry.table.get("experiment").is_none();
        if let Some((by, spare)) = self.usual_by().zip(opened.sheet.spare_names().next()).filter(|_| is_shared) {
            warnings.push(format!(
                "{} has no column `{by}`, so its events happen in every experiment; if a column such as `{spare}` names \
                 the experiment, give the events a `by`",
                opened.sheet.name()
            ));
        }
        let is_read = |name: &str| self.constants.columns.iter().any(|column| column.0 == name);
        let declared = entry.shadowing(&self.vocabulary);
        for name in opened.sheet.spare_names().filter(|name| declared.iter().any(|own| own == name) && !is_read(name)) {
            let file = opened.sheet.name();
            warnings.push(format!("the column `{name}` of {file} was not used, since the model declares that name"));
        }
        let mut format = request::format(entry.table)?;
        format.date_order = format.date_order.or(self.data.iter().find_map(|entry| entry.format.date_order));
        opened.read(&format, warnings)
    }

    fn read_domain(&self, system: &mut System, clock: &Clock<'_>) -> Result<(), Diagnostic> {
        for range in section(self.root, "domain")? {
            let [low, high] = range.one_or_more()[..] else {
                let help = format!("write its two ends, as in `{} = [0, 1]`", range.key());
                return Err(range.error("a domain is a list of two numbers").with_help(help));
            };
            let end = |value| clock.time_of(value).unwrap_or_else(|| self.constants.number(value));
            system.domains.push((range.key().to_owned(), end(low)?, end(high)?));
        }
        Ok(())
    }

    fn read_points(&self, model: &mut Model, clock: &Clock<'_>) -> Result<(), Diagnostic> {
        let Some(origin) = self.supplies.points else { return Ok(()) };
        let variables: Vec<_> = self.vocabulary.variables.iter().map(|&name| (name, self.usual_header(name))).collect();
        let format = self.data.first().map(|entry| entry.format).unwrap_or_default();
        let (points, opened) = points::read(origin, &variables, self.usual_by(), &format, clock)?;
        for (name, values) in &points.columns {
            let (low, high) = (
                values.iter().copied().fold(f64::INFINITY, f64::min),
                values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            );
            model.system.wanted.push((name.clone(), low, high));
        }
        model.points = Some((points, opened));
        Ok(())
    }

    /// The formulas in which a user might write a date.
    fn formulas(&self) -> Result<Vec<Value<'a>>, Diagnostic> {
        let filters = self.data.iter().filter_map(|entry| entry.table?.get("where"));
        let lists = ["equations", "conditions"].into_iter().flat_map(|key| items(self.root, key));
        Ok(lists.chain(section(self.root, "derived")?).chain(section(self.root, "constants")?).chain(filters).collect())
    }
}
