//! A system that has been checked, with its domain and its data.

use hjso::Hjso;

use super::dataset::{self, Series};
use super::formula::{Formula, Input};
use super::relations::{Relation, Relations};
use super::{Error, Parameter, Place, System};

/// An independent variable, with its range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The lower end of its range.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Variable {
    pub(super) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// The point that lies this fraction of the way through the range.
    pub(super) fn at(&self, fraction: f64) -> f64 {
        if fraction < 1.0 { self.low + fraction * self.length() } else { self.high }
    }
}

/// An unknown function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its variables in their declared order, as indices into the system's variables.
    pub variables: Vec<usize>,
}

/// The POI that stands in when a system has none, since a run needs one. It is fixed, and reported nowhere.
pub(super) const STAND_IN: &str = "(none)";

#[derive(Clone, Debug)]
pub(super) struct Statement {
    pub variables: Vec<Variable>,
    pub fields: Vec<Field>,
    /// Never empty: see [`STAND_IN`].
    pub parameters: Vec<(String, Parameter)>,
    /// Each field's value, in terms of the unknown ones.
    pub values: Vec<Formula>,
    /// The fields that are not given outright, ascending.
    pub unknown: Vec<usize>,
    /// Equations, then conditions.
    pub relations: Vec<Relation>,
    /// The number of equations as written, definitions included.
    pub equations: usize,
    /// Those that share a noise level are adjacent.
    pub series: Vec<Series>,
}

impl Statement {
    pub fn new(system: &System) -> Result<Self, Error> {
        let Relations { variables, fields, values, relations, positions } = Relations::resolve(system)?;
        let names: Vec<&str> = variables.iter().map(String::as_str).collect();
        let mut series = Vec::new();
        for (set, dataset) in system.datasets.iter().enumerate() {
            series.extend(dataset.series(set, &names, &fields)?);
        }
        series.sort_by_key(|series| series.noise);
        let unknown: Vec<usize> = (0..fields.len()).filter(|&f| values[f].inputs == [Input::value_of(f)]).collect();
        let mut parameters = system.parameters.clone();
        if parameters.is_empty() {
            parameters.push((STAND_IN.to_owned(), Parameter::new(0.0).fixed()));
        }
        let range = |(index, name): (usize, &&str)| {
            let needs_length = unknown.iter().any(|&field| fields[field].variables.contains(&index));
            variable(system, index, name, &series, &positions, needs_length)
        };
        let variables = names.iter().enumerate().map(range).collect::<Result<_, _>>()?;
        let equations = system.equations.len();
        let statement = Self { variables, fields, parameters, values, unknown, relations, equations, series };
        statement.check_use()?;
        Ok(statement)
    }

    fn check_use(&self) -> Result<(), Error> {
        if self.relations.is_empty() && self.series.is_empty() {
            return Err(Error::at(Place::System, "every field is given outright, and there are no data to fit"));
        }
        let formulas = || {
            let measured = self.series.iter().map(|series| &self.values[series.field]);
            self.relations.iter().map(|relation| &relation.formula).chain(measured)
        };
        match self.unknown.iter().find(|&&field| !formulas().flat_map(Formula::fields).any(|read| read.0 == field)) {
            Some(&field) => {
                let message = format!("no equation, condition or measurement determines `{}`", self.fields[field].name);
                Err(Error::at(Place::Field(field), message))
            }
            None => Ok(()),
        }
    }

    /// `hjso` with the names, bounds and scales of the parameters, which are all fixed if `held`.
    pub fn configure(&self, hjso: Hjso, held: bool) -> Hjso {
        let named = hjso.names(self.parameters.iter().map(|(name, _)| name.clone()));
        self.parameters.iter().fold(named, |hjso, (name, parameter)| {
            hjso.poi(name.clone(), if held { parameter.poi().fixed() } else { parameter.poi() })
        })
    }

    pub fn starts(&self) -> Vec<f64> {
        self.parameters.iter().map(|(_, parameter)| parameter.start).collect()
    }

    /// The number of measurements.
    pub fn measurements(&self) -> usize {
        self.series.iter().map(Series::len).sum()
    }
}

/// The stated range of a variable, which must hold all data and conditions, or else the range of those.
fn variable(
    system: &System,
    index: usize,
    name: &str,
    series: &[Series],
    positions: &[(usize, f64, Place)],
    needs_length: bool,
) -> Result<Variable, Error> {
    let positions = positions.iter().filter(|position| position.0 == index);
    let measured = series.iter().flat_map(|series| series.points.columns[index].iter().copied());
    if let Some(&(_, low, high)) = system.domains.iter().rfind(|domain| domain.0 == name) {
        // Data on a boundary such as pi are often written with few digits.
        let slack = 1e-5 * (high - low);
        let is_outside = |value: f64| value < low - slack || value > high + slack;
        let outside = |place, value| {
            Error::at(place, format!("{name} = {value} lies outside the domain [{low}, {high}]"))
                .with_help("widen the domain, or leave it out to use the range of the data and conditions")
        };
        if let Some((_, value, place)) = positions.into_iter().find(|position| is_outside(position.1)) {
            return Err(outside(place.clone(), *value));
        }
        for series in series {
            let column = &series.points.columns[index];
            if let Some(k) = column.iter().position(|&value| is_outside(value)) {
                return Err(outside(dataset::place(series.set, name, Some(series.rows[k])), column[k]));
            }
        }
        return Ok(Variable { name: name.to_owned(), low, high });
    }
    let (low, high) = (positions.map(|position| position.1).chain(measured))
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    if !(high - low).is_finite() || (needs_length && low == high) {
        let message = format!("the data and conditions do not give `{name}` a range");
        return Err(Error::at(Place::Domain(name.to_owned()), message).with_help("state its domain"));
    }
    Ok(Variable { name: name.to_owned(), low, high })
}
