//! The `[data]` tables: which file, which of its columns, and how noisy.

use std::path::{Path, PathBuf};

use hjso::Robust;
use hjso_problems::expr::closest;
use hjso_problems::pinn::Dataset;

use super::model::{Declaration, Model, section};
use hjso_input::data::{Decimal, Format, Kind, Sheet};
use hjso_input::{Diagnostic, Table, Value};

/// The most data files of a model.
pub const MAX_DATA_FILES: usize = 256;

/// One `[data]` table. The default stands for a file that only `--data` names.
#[derive(Default)]
pub(super) struct DataEntry<'a> {
    table: Option<Table<'a>>,
    /// The headers that the model gives for its names.
    columns: Vec<Value<'a>>,
    /// For fields, a level or a header.
    sigmas: Vec<Value<'a>>,
    common_sigma: Option<f64>,
    pooled: bool,
    robust: Option<Robust>,
    decimal: Option<Decimal>,
}

/// A data file that has been read, kept so that a later error can point into it.
pub(super) struct Loaded {
    sheet: Sheet,
    /// The model's name for each of the sheet's first wanted columns.
    names: Vec<String>,
}

/// A column to look for.
struct Wanted<'a> {
    name: &'a str,
    header: &'a str,
    /// Where the model names the header, if it does.
    stated: Option<Value<'a>>,
}

impl Model<'_> {
    /// Reads the data files through `open`. `replacements`, if there are any, stand in for those that the model names.
    ///
    /// # Errors
    /// At the first mistake in a file, or in how it fits the model.
    pub fn load(
        &mut self,
        replacements: &[PathBuf],
        open: impl Fn(&Path, &[hjso_input::data::Wanted]) -> Result<Sheet, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if self.entries.is_empty() {
            self.entries.resize_with(replacements.len().min(MAX_DATA_FILES), DataEntry::default);
        }
        if !replacements.is_empty() && replacements.len() != self.entries.len() {
            let (named, given) = (self.entries.len(), replacements.len());
            let message = format!("the number of data tables is {named}, and that of --data options {given}");
            let error = self.root.get("data").map_or(self.root.error(&message), |data| data.key_error(&message));
            return Err(error.with_help("give --data once for each, in order"));
        }
        for (index, entry) in self.entries.iter().enumerate() {
            let open = |headers: &[&str]| {
                let wanted: Vec<_> =
                    headers.iter().map(|name| hjso_input::data::Wanted::named(*name, Kind::Number)).collect();
                match replacements.get(index) {
                    Some(path) => open(path, &wanted),
                    None => open_named(entry.table.unwrap_or(self.root), |path| open(path, &wanted)),
                }
            };
            let (dataset, loaded) = entry.load(open, &self.fields, &mut self.warnings)?;
            self.system = std::mem::take(&mut self.system).data(dataset);
            self.loaded.push(loaded);
        }
        Ok(())
    }

    pub(super) fn data_sources(&self) -> impl Iterator<Item = &Sheet> {
        self.loaded.iter().map(|loaded| &loaded.sheet)
    }
}

fn open_named(table: Table<'_>, open: impl Fn(&Path) -> Result<Sheet, Diagnostic>) -> Result<Sheet, Diagnostic> {
    let file = table.require("file", "file = \"data.csv\"")?;
    let (folder, name) = (table.source().path().parent().unwrap_or(Path::new("")), file.string()?);
    // A model written on Windows should also run elsewhere.
    let path = Some(folder.join(name)).filter(|path| path.exists());
    open(&path.unwrap_or_else(|| folder.join(name.replace('\\', "/"))))
        .map_err(|error| error.or_at(file.error("").with_help("the path starts from the folder of the model file")))
}

/// The variables in order of first appearance, then the fields.
fn names(fields: &[Declaration]) -> Vec<&str> {
    let mut names = Vec::new();
    for name in fields.iter().flat_map(|field| &field.variables).chain(fields.iter().map(|field| &field.name)) {
        if !names.contains(&name.as_str()) {
            names.push(name.as_str());
        }
    }
    names
}

fn level(value: Value<'_>) -> Result<f64, Diagnostic> {
    Some(value.number()?).filter(|level| level.is_normal() && *level > 0.0).ok_or_else(|| {
        value.error("a sigma must be above 0").with_help("give the noise's standard deviation, or leave it out")
    })
}

impl<'a> DataEntry<'a> {
    pub fn read_all(data: Option<Value<'a>>, fields: &[Declaration]) -> Result<Vec<Self>, Diagnostic> {
        let tables = data.map_or(Vec::new(), |data| data.one_or_more());
        if let Some(table) = tables.get(MAX_DATA_FILES) {
            let error = table.error(format!("there are more data files than the limit of {MAX_DATA_FILES}"));
            return Err(error.with_help("join files that have the same columns"));
        }
        let table = |value: Value<'a>| value.table().map_err(|e| e.with_help("write `data = { file = \"data.csv\" }`"));
        tables.into_iter().map(|value| Self::read(table(value)?, fields)).collect()
    }

    fn read(table: Table<'a>, fields: &[Declaration]) -> Result<Self, Diagnostic> {
        table.allow(&["file", "columns", "sigma", "robust", "decimal"])?;
        let mut entry = Self { table: Some(table), columns: section(table, "columns")?, ..Self::default() };
        let names = names(fields);
        for (index, column) in entry.columns.iter().enumerate() {
            let header = column.string().map_err(|error| error.with_help("give the column's header, in quotes"))?;
            if !names.contains(&column.key()) {
                let swapped = format!("the model's name comes first: `{header} = \"{}\"`", column.key());
                let error = column.unknown_key("field or variable", names.iter().copied());
                return Err(error.with_optional_help(names.contains(&header).then_some(swapped)));
            }
            if let Some(other) = entry.columns[..index].iter().find(|other| other.string().ok() == Some(header)) {
                let error = column.error(format!("this column is already read as `{}`", other.key()));
                return Err(error.with_help("give each name its own column"));
            }
        }
        match table.get("sigma") {
            None => {}
            Some(sigma) if sigma.is_number() => entry.common_sigma = Some(level(sigma)?),
            Some(sigma) if sigma.is_table() => entry.sigmas = sigma.table()?.entries(),
            Some(sigma) => {
                let first = &fields[0].name;
                let help = format!("write \"pooled\", a number, `{{ {first} = 0.1 }}` or `{{ {first} = \"column\" }}`");
                entry.pooled = sigma.choice(&[("pooled", true)]).map_err(|error| error.with_help(help))?;
            }
        }
        for sigma in &entry.sigmas {
            if !fields.iter().any(|field| field.name == sigma.key()) {
                return Err(sigma.unknown_key("field", fields.iter().map(|field| field.name.as_str())));
            } else if !sigma.is_string() {
                level(*sigma)?;
            }
        }
        // The thresholds that keep 95% of the efficiency of least squares on Gaussian noise.
        let losses = [("huber", Robust::Huber(1.345)), ("cauchy", Robust::Cauchy(2.385))];
        entry.robust = table.get("robust").map(|robust| robust.choice(&losses)).transpose()?;
        let marks = [(".", Decimal::Point), (",", Decimal::Comma)];
        entry.decimal = table.get("decimal").map(|decimal| decimal.choice(&marks)).transpose()?;
        Ok(entry)
    }

    /// The columns of variables and fields, and then those of sigmas.
    fn wanted<'w>(&'w self, fields: &'w [Declaration]) -> [Vec<Wanted<'w>>; 2] {
        let stated =
            |value: &Value<'w>| Some(Wanted { name: value.key(), header: value.string().ok()?, stated: Some(*value) });
        let mut values: Vec<Wanted<'w>> = self.columns.iter().filter_map(stated).collect();
        let sigmas: Vec<Wanted<'w>> = self.sigmas.iter().filter_map(stated).collect();
        for name in names(fields) {
            // A column that the model gives to one name is not also the column of the name that it happens to spell.
            if !values.iter().any(|other| other.name == name || other.header == name)
                && !sigmas.iter().any(|other| other.header == name && other.name != name)
            {
                values.push(Wanted { name, header: name, stated: None });
            }
        }
        [values, sigmas]
    }

    fn load(
        &self,
        open: impl FnOnce(&[&str]) -> Result<Sheet, Diagnostic>,
        fields: &[Declaration],
        warnings: &mut Vec<String>,
    ) -> Result<(Dataset, Loaded), Diagnostic> {
        let [values, sigmas] = self.wanted(fields);
        let all = || values.iter().chain(&sigmas);
        let mut sheet = open(&all().map(|wanted| wanted.header).collect::<Vec<_>>())?;
        let file = sheet.name();
        for (_, wanted) in all().enumerate().filter(|(index, _)| !sheet.has(*index)) {
            if let Some(stated) = wanted.stated {
                let close = resembling(&sheet, wanted.header).map(|close| format!("did you mean \"{close}\"?"));
                let error = stated.error(format!("{file} has no column `{}`", wanted.header));
                return Err(error.with_help(close.unwrap_or_else(|| sheet.describe_columns())));
            }
        }
        let index = |name: &str| values.iter().position(|wanted| wanted.name == name).filter(|&index| sheet.has(index));
        check_columns(&sheet, fields, |name| index(name).is_some())?;
        for field in fields.iter().filter(|field| index(&field.name).is_none()) {
            if let Some(close) = resembling(&sheet, &field.name) {
                let name = &field.name;
                warnings.push(format!(
                    "{file} has no column `{name}`; if `{close}` measures it, add `{name} = \"{close}\"` to `columns`"
                ));
            }
        }
        let measured: Vec<(&str, usize)> =
            fields.iter().filter_map(|field| Some((field.name.as_str(), index(&field.name)?))).collect();
        if let Some(sigma) = self.sigmas.iter().find(|sigma| index(sigma.key()).is_none()) {
            let error = sigma.key_error(format!("`{}` has a sigma, but no column in {file}", sigma.key()));
            return Err(error.with_help("name its column in `columns`, or remove its sigma"));
        }

        let mut numbers = sheet.read(&Format { decimal: self.decimal, date_order: None })?;
        warnings.append(&mut numbers.warnings);
        let column = |index: usize| numbers.columns[index].as_ref().map_or(&[][..], |column| &column.values);
        let mut dataset = Dataset::new();
        for &(name, index) in &measured {
            if column(index).iter().all(|value| value.is_nan()) {
                warnings.push(format!("the column of `{name}` in {file} holds no value"));
            }
            if let Some(at) = sigmas.iter().position(|sigma| sigma.name == name).map(|at| values.len() + at) {
                let unusable = |(value, sigma): (&f64, &f64)| !(value.is_nan() || (sigma.is_normal() && *sigma > 0.0));
                if let Some(row) = column(index).iter().zip(column(at)).position(unusable) {
                    let error = sheet.cell_error(row, Some(at), format!("the sigma of `{name}` must be above 0"));
                    return Err(error.with_help("give each measurement its standard deviation"));
                }
                dataset = dataset.sigmas(name, column(at));
            } else if let Some(sigma) = self.sigmas.iter().find(|sigma| sigma.key() == name) {
                dataset = dataset.sigma(name, level(*sigma)?);
            } else if let Some(sigma) = self.common_sigma {
                dataset = dataset.sigma(name, sigma);
            }
        }
        for (wanted, column) in values.iter().zip(numbers.columns) {
            dataset = column.into_iter().fold(dataset, |dataset, column| dataset.column(wanted.name, column.values));
        }
        let dataset = self.robust.into_iter().fold(dataset, Dataset::robust);
        let names = values.iter().map(|wanted| wanted.name.to_owned()).collect();
        Ok((if self.pooled { dataset.pooled() } else { dataset }, Loaded { sheet, names }))
    }
}

/// Checks that some field has a column, and with it each of its variables.
fn check_columns(sheet: &Sheet, fields: &[Declaration], has: impl Fn(&str) -> bool) -> Result<(), Diagnostic> {
    let missing = |name: &str, message: String| {
        let header = resembling(sheet, name).unwrap_or("its header");
        let help = format!("rename a column, or name it in [data], as in `columns = {{ {name} = \"{header}\" }}`");
        Err(sheet.header_error(None, message).with_help(help))
    };
    if !fields.iter().any(|field| has(&field.name)) {
        let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        let likeliest = names.iter().find(|name| resembling(sheet, name).is_some()).unwrap_or(&names[0]);
        return missing(likeliest, format!("there is no column for a field (`{}`)", names.join("`, `")));
    }
    for field in fields.iter().filter(|field| has(&field.name)) {
        if let Some(variable) = field.variables.iter().find(|variable| !has(variable)) {
            return missing(variable, format!("there is no column for `{variable}`, a variable of `{}`", field.name));
        }
    }
    Ok(())
}

/// The unused header that is `name` mistyped or with a unit, as `t (s)` is, or `time` for `t`.
fn resembling<'s>(sheet: &'s Sheet, name: &str) -> Option<&'s str> {
    let with_unit = |header: &&str| {
        let rest = header.to_lowercase().strip_prefix(&name.to_lowercase()).map(str::to_owned);
        rest.is_some_and(|rest| rest.starts_with([' ', '(', '[', '/', '_']) || (name == "t" && rest.starts_with("ime")))
    };
    sheet.spare_names().find(with_unit).or_else(|| closest(name, sheet.spare_names()))
}

impl Loaded {
    /// A message that points at a cell, a row or the header.
    pub fn error(&self, column: Option<&str>, row: Option<usize>, message: &str) -> Diagnostic {
        let wanted = self.names.iter().position(|name| Some(name.as_str()) == column);
        row.map_or_else(|| self.sheet.header_error(wanted, message), |row| self.sheet.cell_error(row, wanted, message))
    }
}
