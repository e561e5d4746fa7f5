//! Turns errors that name a part of the system into carets in the user's files.

use hjso_input::{Diagnostic, Document, Table, Value};

use super::description::items;
use super::model::Model;
use super::noise::sigma_name;
use super::request::Opened;
use crate::data::{SIGMA_HELP, Statement};
use crate::error::{Error, Place};
use crate::model::LABEL_COLUMN;

impl Model {
    /// Finds every mistake that a fit, or a simulation if it was read for one, would find before it starts.
    pub fn check(&self) -> Result<(), Diagnostic> {
        let statement =
            if self.is_fitted { Statement::new(&self.system) } else { Statement::to_simulate(&self.system) };
        statement.map(drop).map_err(|error| self.locate(&error))
    }

    /// The error with a caret under its place in the model file or in a table, and with a suggestion.
    pub fn locate(&self, error: &Error) -> Diagnostic {
        match (error.place(), &self.unread, Document::parse(&self.source)) {
            (Some(Place::Input(_) | Place::Constant(_)), Some(unread), _) if error.span().is_none() => unread.clone(),
            (Some(Place::Domain(name)), Some(unread), _) if self.system.domains.iter().all(|own| own.0 != *name) => {
                unread.clone().with_help(format!(
                    "the range of `{name}` comes from the data; mend that, or state it under [domain]"
                ))
            }
            (Some(place), _, Ok(document)) => Search { model: self, root: document.root(), error }.locate(place),
            _ => Diagnostic::new(error.message()),
        }
    }
}

struct Search<'a> {
    model: &'a Model,
    root: Table<'a>,
    error: &'a Error,
}

/// The value under these keys, one inside the other.
fn under<'a>(value: Value<'a>, keys: &[&str]) -> Option<Value<'a>> {
    keys.iter().try_fold(value, |value, key| value.is_table().then(|| value.table().ok()?.get(key))?)
}

impl<'a> Search<'a> {
    fn item(&self, key: &str, index: usize) -> Option<Value<'a>> {
        items(self.root, key).get(index).copied()
    }

    fn entry(&self, key: &str, name: &str) -> Option<Value<'a>> {
        under(self.root.get(key)?, &[name])
    }

    fn within(&self, value: Value<'_>) -> Diagnostic {
        let message = self.error.message();
        self.error.span().map_or_else(|| value.error(&message), |span| value.error_within(span, &message))
    }

    /// At the value if the mistake lies in its text, and otherwise at its key.
    fn at_key(&self, value: Value<'_>) -> Diagnostic {
        if self.error.span().is_some() { self.within(value) } else { value.key_error(self.error.message()) }
    }

    fn locate(&self, place: &Place) -> Diagnostic {
        let (error, message) = (self.error, self.error.message());
        let (within, at_key) = (|value| self.within(value), |value| self.at_key(value));
        let (located, help) = match place {
            Place::Field(index) => (
                self.item("fields", *index).map(within),
                "each field needs a name of its own, and a use in an equation",
            ),
            Place::Equation(index) => {
                (self.item("equations", *index).map(within), "correct the equation, or remove it")
            }
            Place::Condition(index) => {
                (self.item("conditions", *index).map(within), "correct the condition, or remove it")
            }
            Place::Function(index) => (self.item("functions", *index).map(within), "rename the function, or remove it"),
            // What the caller sets need not stand in the file.
            Place::Parameter(name) => {
                let declared = || self.entry("parameters", name.split_once('[')?.0);
                let located = self.entry("parameters", name).or_else(declared).map(at_key);
                (located.or(Some(Diagnostic::new(&message))), "rename the parameter, or remove it")
            }
            Place::Constant(name) => (self.entry("constants", name).map(at_key), "rename the constant, or remove it"),
            Place::Input(name) => (self.entry("inputs", name).map(at_key), "rename the input, or remove it"),
            Place::Derived(name) => (self.entry("derived", name).map(at_key), "rename the quantity, or remove it"),
            Place::Edge(name) => (self.entry("edges", name).map(at_key), "rename the edge, or remove it"),
            Place::Domain(name) => {
                let declared = || self.model.system.fields.iter().position(|field| field.1.contains(name));
                let located =
                    self.entry("domain", name).map(at_key).or_else(|| self.item("fields", declared()?).map(within));
                (located, "under [domain], give each variable of the fields its ends, as in `t = [0, 10]`")
            }
            Place::Data { set, column, row } => {
                (self.cell(*set, column.as_deref(), *row), "correct the data, or remove the row")
            }
            Place::Noise { set, field } => (self.noise(*set, field).map(at_key), "correct the noise, or remove it"),
            Place::Filter(set) => {
                (self.data(*set).and_then(|data| under(data, &["where"])).map(within), "correct it, or remove it")
            }
            Place::Events { list, .. } | Place::Lag(list) | Place::Time(list) | Place::Assignment { list, .. } => {
                (self.event(*list, place), "correct the event, or remove it")
            }
            Place::Points { column } => (
                self.model.points.as_ref().map(|(_, table)| table.error(Some(column), None, &message)),
                "remove those points",
            ),
            Place::Solver(key) => {
                (self.entry("solver", key).map(within), "remove the setting to have it chosen for you")
            }
            Place::System => {
                (None, "a model needs equations for its fields, and [data] or conditions to fix its parameters")
            }
        };
        let help = if matches!(error, Error::Limit { .. }) { "make the model or the setting smaller" } else { help };
        let help = match place {
            Place::Domain(name)
                if self.root.get("data").is_none()
                    && self.entry("domain", name).is_none()
                    && self.model.system.edges.is_empty() =>
            {
                "name the measurements under [data], or give the ends under [domain], as in `t = [0, 10]`"
            }
            _ => error.help().unwrap_or(help),
        };
        let is_of_times = matches!(place, Place::Input(_) | Place::Events { row: Some(_), .. });
        let help = &match self.model.time_doubt.as_ref().filter(|_| is_of_times) {
            Some(doubt) => format!("{help}; note that {doubt}"),
            None => help.to_owned(),
        };
        let located = located.or_else(|| self.root.get("equations").map(|value| value.key_error(&message)));
        located
            .unwrap_or_else(|| self.root.error(&message))
            .with_help(help)
            .with_optional_help(self.about_columns(place))
    }

    fn data(&self, set: usize) -> Option<Value<'a>> {
        self.item("data", self.model.data.get(set)?.0)
    }

    fn cell(&self, set: usize, column: Option<&str>, row: Option<usize>) -> Option<Diagnostic> {
        let sigma = column.filter(|_| self.error.help() == Some(SIGMA_HELP)).map(sigma_name);
        Some(self.model.data.get(set)?.1.error(sigma.as_deref().or(column), row, self.error.message()))
    }

    fn noise(&self, set: usize, field: &str) -> Option<Value<'a>> {
        let paths: [&[&str]; 5] = [&["noise", field, "sd"], &["noise", field], &["noise", "sd"], &["noise"], &[]];
        paths.into_iter().find_map(|keys| under(self.data(set)?, keys))
    }

    fn event(&self, list: usize, place: &Place) -> Option<Diagnostic> {
        let (own, message) = (self.model.events.get(list)?, self.error.message());
        let entry = self.item("events", own.entry)?;
        let time = |row: usize| {
            let times = under(entry, &[&self.model.system.events[list].variable])?;
            times.one_or_more().get(*own.items.get(row)?).copied()
        };
        let located = match (place, &own.file) {
            (Place::Lag(_), _) => under(entry, &["lag"]).map(|lag| self.within(lag)),
            (Place::Time(_), _) => time(0).map(|time| self.within(time)),
            (Place::Assignment { field, .. }, _) => under(entry, &["set", field]).map(|value| self.at_key(value)),
            (Place::Events { column: Some(column), row, .. }, Some(file)) if file.has(column) => {
                Some(file.error(Some(column), *row, &message))
            }
            (Place::Events { column: Some(column), .. }, _) if **column == *LABEL_COLUMN => {
                under(entry, &["experiment"]).map(|label| label.error(&message))
            }
            (Place::Events { row: Some(row), .. }, _) => time(*row).map(|time| time.error(&message)),
            _ => None,
        };
        Some(located.unwrap_or_else(|| entry.error(message)))
    }

    /// For an unknown name in a formula that may name columns, what the table has to offer.
    fn about_columns(&self, place: &Place) -> Option<String> {
        let table: &Opened = match place {
            Place::Filter(set) | Place::Noise { set, .. } => &self.model.data.get(*set)?.1,
            Place::Lag(list) | Place::Assignment { list, .. } => self.model.events.get(*list)?.file.as_ref()?,
            _ => return None,
        };
        let message = self.error.message();
        let name = message.strip_prefix("unknown name `")?.strip_suffix('`')?;
        match table.resembling(name) {
            Some(close) if hjso_formula::is_name(close) => Some(format!("did you mean the column `{close}`?")),
            Some(close) => Some(format!("if it is the column \"{close}\", add `{name} = \"{close}\"` to `columns`")),
            None if self.error.help().is_some_and(|help| !help.starts_with("expected")) => None,
            None => Some(format!(
                "it is neither declared nor a column of {}; {}",
                table.sheet.name(),
                table.sheet.describe_columns()
            )),
        }
    }
}
