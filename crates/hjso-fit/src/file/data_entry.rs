//! One `[data]` table: which columns of its file are what.

use std::collections::{HashMap, HashSet};

use hjso_input::data::{Format, Key, Kind};
use hjso_input::{Diagnostic, Table, Value};

use super::description::{Constants, flag, section};
use super::long::{self, LongForm};
use super::noise::Noise;
use super::request::{self, Contents, Opened, Request, key, named};
use super::vocabulary::{Role, Vocabulary};
use crate::data::{LONG_NAMES, LONG_VALUES, column_name};
use crate::model::{Column, Dataset, Grouping, LABEL_COLUMN, Long};

const KEYS: [&str; 14] = [
    "file",
    "columns",
    "sigma",
    "robust",
    "decimal",
    "sheet",
    "by",
    "experiment",
    "long",
    "noise",
    "censored",
    "where",
    "time_unit",
    "date_order",
];

pub struct DataEntry<'a> {
    /// `None` for a file that only the caller names.
    pub table: Option<Table<'a>>,
    pub format: Format,
    /// The columns that the model gives for its names.
    pub columns: Vec<Value<'a>>,
    pub division: Division<'a>,
    /// The columns that only `where` and `sd` name.
    further: Vec<String>,
    filter: Option<&'a str>,
    long: Option<LongForm<'a>>,
    noise: Noise<'a>,
    measurements: Kind,
}

/// What `by` and `experiment` say.
#[derive(Clone, Default)]
pub struct Division<'a> {
    pub by: Option<Value<'a>>,
    experiment: Option<String>,
}

impl<'a> Division<'a> {
    pub fn read(table: Table<'a>) -> Result<Self, Diagnostic> {
        let (by, experiment) = (table.get("by"), table.get("experiment"));
        if let (Some(_), Some(experiment)) = (by, experiment) {
            let error = experiment.key_error("`by` gives each row its experiment already");
            return Err(error.with_help("remove `by` or `experiment`"));
        }
        let label = |value: Value<'_>| {
            if value.is_number() { Ok(value.number()?.to_string()) } else { value.string().map(str::to_owned) }
        };
        Ok(Self { by, experiment: experiment.map(label).transpose()? })
    }

    /// A table that says nothing is parted by the `usual` header too, if it has it.
    pub fn ask(&self, request: &mut Request<'a>, usual: Option<&str>) -> Result<(), Diagnostic> {
        match (self.by, usual) {
            (Some(by), _) => return request.require(LABEL_COLUMN, by, Kind::Label),
            (None, Some(usual)) if self.experiment.is_none() => request.ask(LABEL_COLUMN, named(usual), Kind::Label),
            _ => 0,
        };
        Ok(())
    }

    pub fn grouping(&self, contents: Option<&Contents>) -> Grouping {
        let by = contents.and_then(|contents| contents.labels(LABEL_COLUMN)).map(Grouping::By);
        by.or(self.experiment.clone().map(Grouping::One)).unwrap_or_default()
    }
}

impl<'a> DataEntry<'a> {
    pub fn unstated() -> Self {
        let (format, columns, division, further) = Default::default();
        let (noise, measurements) = (Noise::UNSTATED, Kind::Number);
        Self { table: None, format, columns, division, further, filter: None, long: None, noise, measurements }
    }

    pub fn read(value: Value<'a>, vocabulary: &Vocabulary<'_>) -> Result<Self, Diagnostic> {
        let table = value.table().map_err(|error| error.with_help("write `data = { file = \"data.csv\" }`"))?;
        table.allow(&KEYS)?;
        let long = table.get("long").map(LongForm::read).transpose()?;
        let noise = Noise::read(table, long.and_then(|long| long.sigma), vocabulary)?;
        let filter = table.get("where").map(|filter| filter.string()).transpose()?;
        let condition = table
            .get("where")
            .zip(filter)
            .map(|(value, text)| hjso_formula::parse_condition(text).map_err(|error| value.expression_error(&error)));
        let formulas = noise.formulas().into_iter().filter_map(|text| hjso_formula::parse(&text).ok());
        let entry = Self {
            table: Some(table),
            format: request::format(table)?,
            columns: section(table, "columns")?,
            division: Division::read(table)?,
            further: vocabulary.undeclared(condition.transpose()?.into_iter().chain(formulas)),
            filter,
            long,
            noise,
            measurements: if flag(table, "censored")? { Kind::Censored } else { Kind::Number },
        };
        entry.check_columns(vocabulary).map(|()| entry)
    }

    fn check_columns(&self, vocabulary: &Vocabulary<'_>) -> Result<(), Diagnostic> {
        let mut read_as = HashMap::new();
        for column in &self.columns {
            let (name, role) = (column.key(), vocabulary.role(column.key()));
            if matches!(role, None | Some(Role::Other)) && !self.further.iter().any(|further| further == name) {
                let is_name = |header: &&str| !matches!(vocabulary.role(header), None | Some(Role::Other));
                let swapped = column.string().ok().filter(is_name);
                let help = swapped.map(|header| format!("the model's name comes first: `{header} = \"{name}\"`"));
                return Err(column
                    .unknown_key("field or variable", vocabulary.with_columns())
                    .with_optional_help(help));
            } else if column.is_array() && (role != Some(Role::Field) || column.one_or_more().is_empty()) {
                let error = column.error(format!("`{name}` needs one column"));
                return Err(error.with_help("only a field may have a list of columns, which are its replicates"));
            }
            for item in column.one_or_more().into_iter().filter(|_| role.is_some()) {
                let is_row_name = self.long.is_some() && role != Some(Role::Variable);
                let key = if is_row_name && item.is_number() { named(&item.number()?.to_string()) } else { key(item)? };
                if let Some(other) = read_as.insert(format!("{key:?} {is_row_name}"), name) {
                    let error = item.error(format!("this column is already read as `{other}`"));
                    return Err(error.with_help("give each name its own column"));
                }
            }
        }
        Ok(())
    }

    /// `usual` is the header by which another table is parted into experiments.
    pub fn request(
        &self,
        vocabulary: &Vocabulary<'_>,
        constants: &Constants<'a>,
        usual: Option<&str>,
    ) -> Result<Request<'a>, Diagnostic> {
        let mut request = Request::default();
        let kind = |role| match role {
            Some(Role::Variable) => Kind::Time,
            Some(Role::Field) => self.measurements,
            _ => Kind::Number,
        };
        // A column that the model gives to one name is not also the column of the name that it happens to spell.
        let mut taken: HashSet<&str> = HashSet::new();
        for column in &self.columns {
            let (name, role) = (column.key(), vocabulary.role(column.key()));
            taken.insert(name);
            for (replicate, item) in column.one_or_more().into_iter().enumerate() {
                match role {
                    Some(Role::Field) if self.long.is_some() => continue,
                    Some(Role::Input) if self.long.is_some() => _ = request.ask(name, key(item)?, Kind::Number),
                    _ => request.require(column_name(name, replicate), item, kind(role))?,
                }
                taken.extend(item.string().ok().filter(|_| role.is_some()));
            }
        }
        if let Some(long) = self.long {
            request.require(LONG_NAMES, long.name, Kind::Label)?;
            request.require(LONG_VALUES, long.value, self.measurements)?;
            taken.extend([long.name, long.value].iter().filter_map(|value| value.string().ok()));
        }
        let sigmas = self.noise.columns(vocabulary).into_iter();
        taken.extend(sigmas.filter_map(|(field, value)| value.string().ok().filter(|header| *header != field)));
        for name in vocabulary.with_columns().filter(|name| !taken.contains(name)) {
            if self.long.is_none() || vocabulary.role(name) != Some(Role::Field) {
                request.ask(name, named(name), kind(vocabulary.role(name)));
            }
        }
        self.noise.ask(&mut request, vocabulary)?;
        for &(name, value) in &constants.columns {
            request.ask(name, key(value)?, Kind::Number);
        }
        for name in self.further.iter().filter(|name| self.columns.iter().all(|column| column.key() != *name)) {
            let key = Key::Name(name.clone());
            request.ask(name, key.clone(), request.numeric_kind(&key));
        }
        self.division.ask(&mut request, usual).map(|()| request)
    }

    /// Checks that the file is of some use, and that whatever it holds has a column for each of its variables.
    pub fn check(
        &self,
        opened: &Opened,
        vocabulary: &Vocabulary<'_>,
        constants: &Constants<'_>,
    ) -> Result<(), Diagnostic> {
        if self.long.is_some() {
            return Ok(());
        }
        let others = vocabulary.inputs.iter().copied().chain(constants.columns.iter().map(|column| column.0));
        if !vocabulary.field_names().chain(others).any(|name| opened.has(name)) {
            let what = if vocabulary.inputs.is_empty() { "a field" } else { "a field or an input" };
            return Err(
                opened.needs_one(vocabulary.field_names().chain(vocabulary.inputs.iter().copied()).collect(), what)
            );
        }
        for (field, variables) in vocabulary.fields.iter().filter(|field| opened.has(&field.0)) {
            if let Some(variable) = variables.iter().find(|variable| !opened.has(variable)) {
                let message = format!("there is no column for `{variable}`, a variable of `{field}`");
                return Err(opened.needs(variable, message, "[data]"));
            }
        }
        self.noise.check(|field| opened.has(field), &opened.sheet.name())
    }

    pub fn dataset(
        &self,
        contents: &mut Contents,
        vocabulary: &Vocabulary<'_>,
        constants: &Constants<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Dataset, Diagnostic> {
        let (mut dataset, mut measured, file) = (Dataset::new(), Vec::new(), contents.opened.sheet.name());
        let others = constants.columns.iter().map(|column| column.0).chain(self.further.iter().map(String::as_str));
        for name in vocabulary.with_columns().chain(others) {
            let is_field = vocabulary.role(name) == Some(Role::Field);
            for (replicate, values) in (0..).map_while(|k| Some((k, contents.numbers(&column_name(name, k))?))) {
                if is_field && values.iter().all(|value| value.is_nan()) {
                    warnings.push(format!("the column of `{name}` in {file} holds no value"));
                }
                let marks = contents.marks(&column_name(name, replicate)).filter(|_| is_field);
                dataset.marks.extend(marks.map(|marks| (name.to_owned(), replicate, marks)));
                dataset.columns.push(Column { name: name.to_owned(), values, replicate });
            }
            if is_field && contents.opened.has(name) {
                measured.push(name);
            } else if let Some(close) = contents.opened.resembling(name).filter(|_| is_field && self.long.is_none()) {
                warnings.push(format!(
                    "{file} has no column `{name}`; if `{close}` measures it, add `{name} = \"{close}\"` to `columns`"
                ));
            }
        }
        if let Some((mut names, values)) = contents.labels(LONG_NAMES).zip(contents.numbers(LONG_VALUES)) {
            let is_row_name = |column: &&Value<'_>| {
                matches!(vocabulary.role(column.key()), Some(Role::Field | Role::Input))
                    && !contents.opened.has(column.key())
            };
            long::rename(
                &mut names,
                &self.columns.iter().filter(is_row_name).copied().collect::<Vec<_>>(),
                vocabulary,
                &file,
            )?;
            let present: HashSet<&str> = names.texts.iter().map(String::as_str).collect();
            measured = vocabulary.field_names().filter(|field| present.contains(field)).collect();
            let marks = contents.marks(LONG_VALUES);
            dataset.marks.extend(
                marks.iter().flat_map(|marks| measured.iter().map(|&field| (field.to_owned(), 0, marks.clone()))),
            );
            vocabulary
                .with_columns()
                .filter(|name| present.contains(name))
                .for_each(|name| contents.opened.fall_back(name, LONG_VALUES));
            dataset.long = Some(Long { names, values });
        }
        self.noise.apply(&mut dataset, &measured, contents);
        (dataset.grouping, dataset.filter) = (self.division.grouping(Some(contents)), self.filter.map(str::to_owned));
        Ok(dataset)
    }
}
