//! A system that has been checked, with its domain and its data.

use std::sync::Arc;

use hjso_engine::Settings;

use super::experiment::Experiment;
use super::points::Points;
use super::series::Series;
use crate::error::{Error, Place};
use crate::model::{
    Action, Calendar, Derived, Edge, Field, Formula, Function, Parameter, Relation, Section, Terms, Variable,
};

/// The POI that stands in when a system has none, since a run needs one. It is fixed, and reported nowhere.
pub const STAND_IN: &str = "(none)";

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Statement {
    pub variables: Vec<Variable>,
    /// The variable along which signals, events, dates and autocorrelation run: the only one, or the one that events
    /// name, or `t` or `time`, or else the last.
    pub time: usize,
    pub fields: Vec<Field>,
    /// The flat list: the declared parameters in order, with `each` spelled out. Never empty: see [`STAND_IN`].
    pub parameters: Vec<(String, Parameter)>,
    /// The name of each `Input::Parameter`. Never empty either.
    pub declared: Vec<String>,
    /// The name of each `Input::Constant`. There are none in a statement of one experiment.
    pub constants: Vec<String>,
    /// The name of each `Input::Signal`.
    pub signals: Vec<String>,
    /// Each field's value, in terms of the unknown ones.
    pub values: Vec<Formula>,
    /// The fields that are not given outright, ascending.
    pub unknown: Vec<usize>,
    /// Equations, then conditions.
    pub relations: Vec<Relation>,
    /// The number of equations as written, definitions included.
    pub equations: usize,
    pub actions: Vec<Action>,
    pub derived: Vec<Derived>,
    pub edges: Vec<Edge>,
    pub functions: Vec<Function>,
    pub terms: Terms,
    /// Never empty.
    pub experiments: Vec<Experiment>,
    /// Those that share a noise level are adjacent, and among them those of one experiment.
    pub series: Vec<Series>,
    /// The measurements that `where` leaves out. They are only drawn, and may lie outside the domain.
    pub left_out: Vec<Series>,
    /// What `time` means, if the data hold dates.
    pub calendar: Option<Calendar>,
    /// The model as the user wrote it.
    pub written: Arc<[Section]>,
    /// What the user should hear about the model and its data, whatever the fit.
    pub warnings: Vec<String>,
}

impl Statement {
    /// `settings` with the names, bounds and scales of the parameters, which are all fixed if `held`.
    pub fn configure(&self, settings: Settings, held: bool) -> Settings {
        let named = settings.names(self.parameters.iter().map(|(name, _)| name.clone()));
        self.parameters.iter().fold(named, |settings, (name, parameter)| {
            settings.poi(name.clone(), if held { parameter.poi().fixed() } else { parameter.poi() })
        })
    }

    pub fn starts(&self) -> Vec<f64> {
        self.parameters.iter().map(|(_, parameter)| parameter.start).collect()
    }

    /// The field called `name`, and the points that one column for each of its variables stands for.
    pub fn points_of(&self, name: &str, coordinates: &[&[f64]]) -> Result<(usize, Points), Error> {
        let names = self.fields.iter().map(|field| field.name.as_str());
        let unknown =
            || Error::at(Place::System, format!("there is no field `{name}`")).suggesting(name, names.clone());
        let field = names.clone().position(|known| known == name).ok_or_else(unknown)?;
        let own = &self.fields[field].variables;
        if coordinates.len() != own.len() || coordinates.iter().any(|column| column.len() != coordinates[0].len()) {
            let message = format!("`{name}` needs {} columns of coordinates, all of one length", own.len());
            return Err(Error::at(Place::Field(field), message));
        }
        let mut points = Points::empty(coordinates[0].len());
        own.iter().zip(coordinates).for_each(|(&variable, column)| points.columns[variable] = column.to_vec());
        Ok((field, points))
    }

    /// Measurement `row` of `series` as `y(t=3)`, in backticks.
    pub fn name_of(&self, series: usize, row: usize) -> String {
        let (field, points) = (&self.fields[self.series[series].field], &self.series[series].points);
        let place = |&v: &usize| format!("{}={}", self.variables[v].name, points.columns[v][row]);
        format!("`{}({})`", field.name, field.variables.iter().map(place).collect::<Vec<_>>().join(", "))
    }

    /// The number of measurements.
    pub fn measurements(&self) -> usize {
        self.series.iter().map(Series::len).sum()
    }

    /// The derived quantities as they are reported: each with its name, and the experiment in which to evaluate it.
    pub fn reported_derived(&self) -> Vec<(String, &Derived, usize)> {
        let mut all = Vec::new();
        for derived in &self.derived {
            if derived.is_each {
                all.extend(
                    self.experiments.iter().enumerate().map(|(k, own)| (own.name_of(&derived.name), derived, k)),
                );
            } else {
                all.push((derived.name.clone(), derived, 0));
            }
        }
        all
    }

    /// Replaces the measurements, and tells each experiment which are its own.
    pub fn set_series(&mut self, series: Vec<Series>) {
        self.experiments.iter_mut().for_each(|experiment| experiment.series.clear());
        for (index, series) in series.iter().enumerate() {
            self.experiments[series.experiment].series.push(index);
        }
        self.series = series;
    }
}
