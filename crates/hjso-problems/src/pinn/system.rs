//! The description of a system, as its user gives it.

use std::collections::HashMap;

use hjso::Poi;

use super::formula::VARIABLES;
use super::relations::Relations;
use super::{Dataset, Error, MAX_EQUATIONS, MAX_FIELDS, MAX_PARAMETERS, Place};
use crate::expr;

/// Unknown functions, the equations and conditions that they obey, the parameters in those, and measurements.
///
/// The builders never fail: mistakes are reported by [`check`](Self::check), and by whatever takes the system.
///
/// | Written | Means |
/// |---|---|
/// | `u_x`, `u_xt`, `u_xxxx` | derivatives of the field `u` |
/// | `u(t=0)`, `u_x(x=1)` | the same with a variable fixed, for all values of the others |
/// | `total = S + I`, as an equation | a field given outright, which needs no network or basis |
#[derive(Clone, Debug, Default)]
pub struct System {
    pub(super) fields: Vec<(String, Vec<String>)>,
    pub(super) equations: Vec<String>,
    pub(super) conditions: Vec<String>,
    pub(super) domains: Vec<(String, f64, f64)>,
    pub(super) constants: Vec<(String, f64)>,
    pub(super) parameters: Vec<(String, Parameter)>,
    pub(super) datasets: Vec<Dataset>,
}

impl System {
    /// An empty system.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares an unknown function of `variables`.
    pub fn field<S: Into<String>>(mut self, name: impl Into<String>, variables: impl IntoIterator<Item = S>) -> Self {
        self.fields.push((name.into(), variables.into_iter().map(Into::into).collect()));
        self
    }

    /// Adds an equation, which holds throughout the domain: `"u_t = nu*u_xx"`.
    pub fn equation(mut self, text: impl Into<String>) -> Self {
        self.equations.push(text.into());
        self
    }

    /// Adds a condition, which fixes some variables: `"u(t=0) = sin(pi*x)"`, `"u(x=-1) = u(x=1)"`.
    pub fn condition(mut self, text: impl Into<String>) -> Self {
        self.conditions.push(text.into());
        self
    }

    /// Sets the range of a variable. By default it is that of the data and the conditions.
    pub fn domain(mut self, variable: impl Into<String>, low: f64, high: f64) -> Self {
        self.domains.push((variable.into(), low, high));
        self
    }

    /// Names a known number.
    pub fn constant(mut self, name: impl Into<String>, value: f64) -> Self {
        self.constants.push((name.into(), value));
        self
    }

    /// Declares a parameter of interest. A plain number is its start.
    pub fn parameter(mut self, name: impl Into<String>, parameter: impl Into<Parameter>) -> Self {
        self.parameters.push((name.into(), parameter.into()));
        self
    }

    /// Adds measurements.
    pub fn data(mut self, dataset: Dataset) -> Self {
        self.datasets.push(dataset);
        self
    }

    /// Finds every kind of mistake that shows without the data: in names, equations, conditions and bounds.
    pub fn check(&self) -> Result<(), Error> {
        Relations::resolve(self).map(drop)
    }

    /// Checks the declarations, and returns the variables in order of first appearance.
    pub(super) fn variables(&self) -> Result<Vec<&str>, Error> {
        Error::within(Place::Field(MAX_FIELDS), self.fields.len(), MAX_FIELDS, "fields")?;
        Error::within(Place::System, self.parameters.len(), MAX_PARAMETERS, "parameters")?;
        Error::within(Place::Equation(MAX_EQUATIONS), self.equations.len(), MAX_EQUATIONS, "equations")?;
        Error::within(Place::Condition(MAX_EQUATIONS), self.conditions.len(), MAX_EQUATIONS, "conditions")?;
        if self.fields.is_empty() || self.equations.is_empty() {
            return Err(Error::at(Place::System, "at least one field and one equation are needed"));
        }
        let mut kinds = HashMap::new();
        let mut variables = Vec::new();
        for (index, (name, own)) in self.fields.iter().enumerate() {
            let place = Place::Field(index);
            declare(&mut kinds, name, "a field", &place)?;
            if own.is_empty() {
                let error = Error::at(place, format!("the field `{name}` has no variables"));
                return Err(error.with_help("an unknown number is a parameter"));
            }
            for (position, variable) in own.iter().enumerate() {
                if own[..position].contains(variable) {
                    return Err(Error::at(place, format!("the field `{name}` names `{variable}` twice")));
                }
                if !variables.contains(&variable.as_str()) {
                    declare(&mut kinds, variable, "a variable", &place)?;
                    variables.push(variable.as_str());
                    Error::within(place.clone(), variables.len(), VARIABLES, "variables")?;
                }
            }
        }
        for (name, value) in &self.constants {
            let place = Place::Constant(name.clone());
            declare(&mut kinds, name, "a constant", &place)?;
            if !value.is_finite() {
                return Err(Error::at(place, format!("{value} is not a finite number")));
            }
        }
        for (name, parameter) in &self.parameters {
            let place = Place::Parameter(name.clone());
            declare(&mut kinds, name, "a parameter", &place)?;
            parameter.check(place)?;
        }
        for (name, low, high) in &self.domains {
            let place = Place::Domain(name.clone());
            if !variables.contains(&name.as_str()) {
                let error = Error::at(place, format!("no field has a variable `{name}`"));
                return Err(error.suggesting(name, variables));
            }
            if !(low < high && (high - low).is_finite()) {
                return Err(Error::at(place, format!("[{low}, {high}] is not a finite range from low to high")));
            }
        }
        Ok(variables)
    }
}

fn declare<'a>(kinds: &mut HashMap<&'a str, &'a str>, name: &'a str, kind: &'a str, at: &Place) -> Result<(), Error> {
    if !expr::is_name(name) {
        let error = Error::at(at.clone(), format!("{name:?} cannot be the name of {kind}"));
        return Err(error.with_help("a name is a letter, then letters, digits and `_`"));
    }
    match kinds.insert(name, kind) {
        Some(earlier) => Err(Error::at(at.clone(), format!("`{name}` is already the name of {earlier}"))),
        None => Ok(()),
    }
}

/// The start, bounds and scale of a parameter of interest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    pub(super) start: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) is_log: bool,
    pub(super) is_fixed: bool,
}

impl Parameter {
    /// A free parameter. The start may be rough, or zero.
    pub fn new(start: f64) -> Self {
        Self { start, lower: f64::NEG_INFINITY, upper: f64::INFINITY, is_log: false, is_fixed: false }
    }

    /// The system is never evaluated below `min`.
    pub fn min(self, min: f64) -> Self {
        Self { lower: min, ..self }
    }

    /// The system is never evaluated above `max`.
    pub fn max(self, max: f64) -> Self {
        Self { upper: max, ..self }
    }

    /// Searches by factors, for a positive parameter whose size is not known.
    pub fn log(self) -> Self {
        Self { is_log: true, ..self }
    }

    /// Holds the parameter at its start.
    pub fn fixed(self) -> Self {
        Self { is_fixed: true, ..self }
    }

    pub(super) fn is_free(&self) -> bool {
        !self.is_fixed && self.lower < self.upper
    }

    pub(super) fn poi(&self) -> Poi {
        let poi = Poi::new().min(self.lower).max(self.upper);
        let poi = if self.is_log { poi.log() } else { poi };
        if self.is_fixed { poi.fixed() } else { poi }
    }

    fn check(&self, place: Place) -> Result<(), Error> {
        let Self { start, lower, upper, .. } = *self;
        let message = if !start.is_finite() || lower.is_nan() || upper.is_nan() {
            "the start and the bounds must be numbers".to_owned()
        } else if lower > upper {
            format!("min ({lower}) is above max ({upper})")
        } else if start < lower {
            format!("the start ({start}) is below min ({lower})")
        } else if start > upper {
            format!("the start ({start}) is above max ({upper})")
        } else if self.is_log && start <= 0.0 {
            format!("on a log scale the start must be above 0, not {start}")
        } else {
            return Ok(());
        };
        Err(Error::at(place, message))
    }
}

impl From<f64> for Parameter {
    fn from(start: f64) -> Self {
        Self::new(start)
    }
}
