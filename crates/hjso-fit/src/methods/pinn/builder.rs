//! The choices that make a [`Pinn`] of a system.

use std::sync::Arc;

use hjso_engine::Data;

use super::objective::Pinn;
use super::rows::{Rows, Term};
use super::space::{Form, Space, Unknown};
use super::spline;
use crate::data::Statement;
use crate::data::{Noise, Series};
use crate::data::{Points, Rule};
use crate::error::{Error, Place};
use crate::model::{MAX_COEFFICIENTS, MAX_POINTS, MAX_WEIGHTS, Relation, System};

/// Chooses the spaces, points and weights of a [`Pinn`].
#[derive(Clone, Debug)]
pub struct PinnBuilder<'a> {
    system: &'a System,
    default: Space,
    spaces: Vec<(String, Space)>,
    is_raw: bool,
    collocation: Option<Vec<Vec<f64>>>,
    /// Of equations, conditions and data.
    weights: [f64; 3],
}

impl<'a> PinnBuilder<'a> {
    /// Two hidden layers of 20 for each field, and all weights at 1.
    pub fn new(system: &'a System) -> Self {
        let default = Space::network(&[20, 20]);
        Self { system, default, spaces: Vec::new(), is_raw: false, collocation: None, weights: [1.0; 3] }
    }

    /// The space of every unknown field. By default it is a network with two hidden layers of 20.
    pub fn space(self, space: Space) -> Self {
        Self { default: space, ..self }
    }

    /// The space of one field.
    pub fn space_of(mut self, field: impl Into<String>, space: Space) -> Self {
        self.spaces.push((field.into(), space));
        self
    }

    /// Feeds the networks the variables themselves. By default each is first mapped to [−1, 1].
    pub fn raw_inputs(self) -> Self {
        Self { is_raw: true, ..self }
    }

    /// The collocation points of the equations: one column for each variable, in order of first appearance.
    ///
    /// By default, and always for conditions, splines get Gauss points, and networks 200, 2,000, 6,000 or 12,000
    /// quasi-random points in one to four variables.
    pub fn points(self, columns: Vec<Vec<f64>>) -> Self {
        Self { collocation: Some(columns), ..self }
    }

    /// The factor on each row of an equation. It is 1 by default.
    pub fn equation_weight(mut self, weight: f64) -> Self {
        self.weights[0] = weight;
        self
    }

    /// The factor on each row of a condition. It is 1 by default.
    pub fn condition_weight(mut self, weight: f64) -> Self {
        self.weights[1] = weight;
        self
    }

    /// The factor on each measurement's row, which a stated sigma divides as well. It is 1 by default; with any other
    /// value, stated sigmas count as relative, and their common level is estimated.
    pub fn data_weight(mut self, weight: f64) -> Self {
        self.weights[2] = weight;
        self
    }

    /// Checks and compiles the system.
    pub fn build(self) -> Result<Pinn, Error> {
        let statement = Statement::new(&System { is_literal: true, ..self.system.clone() })?;
        if let Some(feature) = statement.feature_beyond(&[]) {
            let error = Error::at(Place::System, format!("a `Pinn` cannot take {feature}"));
            return Err(error.with_help("use the `Solver`"));
        }
        for (weight, key) in self.weights.into_iter().zip(["equation_weight", "condition_weight", "data_weight"]) {
            if !(weight.is_finite() && weight > 0.0) {
                return Err(Error::at(Place::Solver(key), format!("must be a number above 0, not {weight}")));
            }
        }
        let unknowns = self.unknowns(&statement)?;
        let given = self.collocation.map(|columns| given_points(&statement, columns)).transpose()?;
        let mut terms = Vec::new();
        for relation in &statement.relations {
            let points = match &given {
                Some(points) if relation.is_equation() && !relation.free.is_empty() => points.clone(),
                _ => Arc::new(default_points(&statement, &unknowns, relation)?),
            };
            let weight = self.weights[usize::from(!relation.is_equation())];
            terms.push(Term { weight, ..Term::new(&relation.formula, points) });
        }
        let first = terms.iter().map(|term| term.points.len).sum();
        terms.extend(statement.series.iter().map(|series| measurement(&statement, series, self.weights[2])));
        let groups = groups(&statement, first, self.weights[2] == 1.0, true);
        let rows = Rows::new(statement.parameters.len(), unknowns, terms);
        Ok(Pinn::new(Arc::new(statement), rows, groups))
    }

    fn unknowns(&self, statement: &Statement) -> Result<Vec<Unknown>, Error> {
        let names = || statement.unknown.iter().map(|&field| statement.fields[field].name.as_str());
        if let Some((name, _)) = self.spaces.iter().find(|(name, _)| !names().any(|known| known == name)) {
            let error = Error::at(Place::Solver("space_of"), format!("`{name}` is not an unknown field"));
            return Err(error.suggesting(name, names()));
        }
        let unknown = |(&field, name): (&usize, &str)| {
            let space = self.spaces.iter().rfind(|entry| entry.0 == name).map_or(&self.default, |entry| &entry.1);
            Ok(Unknown::new(statement, field, space.form(statement, field, self.is_raw)?))
        };
        let unknowns = statement.unknown.iter().zip(names()).map(unknown).collect::<Result<Vec<_>, Error>>()?;
        check_size(&unknowns)?;
        Ok(unknowns)
    }
}

pub(crate) fn check_size(unknowns: &[Unknown]) -> Result<(), Error> {
    let size = |networks| unknowns.iter().filter(|u| u.form.is_network() == networks).map(|u| u.form.len()).sum();
    Error::within(Place::Solver("hidden"), size(true), MAX_WEIGHTS, "network weights")?;
    Error::within(Place::Solver("intervals"), size(false), MAX_COEFFICIENTS, "spline coefficients")
}

fn given_points(statement: &Statement, columns: Vec<Vec<f64>>) -> Result<Arc<Points>, Error> {
    let (place, len) = (Place::Solver("points"), columns.first().map_or(0, Vec::len));
    let is_sound = |column: &Vec<f64>| column.len() == len && column.iter().all(|x| x.is_finite());
    if len == 0 || columns.len() != statement.variables.len() || !columns.iter().all(is_sound) {
        let message = format!("give {} columns of finite numbers, all of one length", statement.variables.len());
        return Err(Error::at(place, message));
    }
    Error::within(place, len, MAX_POINTS, "collocation points")?;
    let mut points = Points::empty(len);
    points.columns.iter_mut().zip(columns).for_each(|(to, column)| *to = column);
    Ok(Arc::new(points))
}

/// The number of collocation points of a network, by the number of variables.
pub(crate) const NETWORK_POINTS: [usize; 5] = [1, 200, 2000, 6000, 12_000];

fn default_points(statement: &Statement, unknowns: &[Unknown], relation: &Relation) -> Result<Points, Error> {
    let rule = |&variable: &usize| {
        let breaks = joint_breaks(unknowns, variable)?;
        Some((variable, Rule::gauss(&breaks, 2 + 2 * super::space::DEGREE / (breaks.len() - 1))))
    };
    let has_network = unknowns.iter().any(|unknown| unknown.form.is_network());
    match relation.free.iter().map(rule).collect::<Option<Vec<_>>>().filter(|_| !has_network) {
        Some(rules) => {
            let count = rules.iter().map(|(_, rule)| rule.nodes.len()).fold(1, usize::saturating_mul);
            Error::within(Place::Solver("intervals"), count, MAX_POINTS, "collocation points")?;
            Ok(Points::product(&rules).0)
        }
        None => Ok(Points::scattered(&statement.variables, &relation.free, NETWORK_POINTS[relation.free.len()], 0)),
    }
}

/// The union of the meshes that the splines have in `variable`.
pub(crate) fn joint_breaks(unknowns: &[Unknown], variable: usize) -> Option<Vec<f64>> {
    let breaks = |unknown: &Unknown| match &unknown.form {
        Form::Splines(axes) => Some(axes[unknown.variables.iter().position(|&own| own == variable)?].breaks.clone()),
        Form::Network { .. } => None,
    };
    unknowns.iter().filter_map(breaks).reduce(|all, breaks| spline::merged(&all, &breaks))
}

/// The rows `weight`·(model − measurement) / stated sigma.
pub(crate) fn measurement(statement: &Statement, series: &Series, weight: f64) -> Term {
    let factors = series.sigmas.as_ref().map(|sigmas| sigmas.iter().map(|sigma| sigma.recip()).collect());
    let term = Term::new(&statement.values[series.field], series.points.clone());
    Term { weight, factors, target: Some(series.measured.clone()), ..term }
}

/// The groups of the data rows, which start at row `first`. A stated sigma is known to the optimiser only if the rows
/// are `standardised`, that is, divided by it and not weighted otherwise.
pub(crate) fn groups(statement: &Statement, mut first: usize, standardised: bool, robust: bool) -> Vec<Data> {
    let group = |run: &[Series]| {
        let rows = first..first + run.iter().map(Series::len).sum::<usize>();
        first = rows.end;
        let (data, name) = (Data::rows(rows), &statement.fields[run[0].field].name);
        let data = match run[0].noise {
            Noise::Pooled => data,
            Noise::Stated { .. } if standardised => data.named(name).sigma(1.0),
            _ => data.named(name),
        };
        run[0].robust.filter(|_| robust).into_iter().fold(data, Data::robust)
    };
    statement.series.chunk_by(|a, b| (a.noise, a.robust) == (b.noise, b.robust)).map(group).collect()
}
