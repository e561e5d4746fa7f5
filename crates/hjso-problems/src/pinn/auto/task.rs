//! What stays the same throughout a fit.

use std::sync::Arc;

use hjso::Control;

use super::corners::Corners;
use super::runner::Runner;
use super::state::State;
use super::symmetry::{self, Symmetry};
use super::{Basis, Solver, modes, structure};
use crate::pinn::Error;
use crate::pinn::dataset::Series;
use crate::pinn::statement::Statement;

/// How the unknown fields are made finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scheme {
    /// There are none.
    Curve,
    /// Piecewise polynomials in one variable, with exactly as many collocation points as free coefficients.
    Line,
    /// Tensor products of smooth splines, with more points than coefficients.
    Grid,
    Network,
}

pub(super) struct Task<'a, 'c> {
    pub solver: &'a Solver,
    /// The system with all its data.
    pub whole: Arc<Statement>,
    /// The system that is being fitted: until the last stages, a large data set is represented by a sample.
    pub statement: Arc<Statement>,
    pub scheme: Scheme,
    /// By unknown: see [`structure::orders`].
    pub orders: Vec<Option<usize>>,
    /// See [`structure::runs_forward`].
    pub runs_forward: bool,
    pub corners: Corners,
    pub symmetry: Option<Symmetry>,
    /// By series: how much the measurements vary.
    pub spreads: Vec<f64>,
    pub runner: Runner<'a, 'c>,
    /// The state after the latest stage, and the best that any start has reached, for a fit that is stopped.
    pub latest: Option<State>,
    pub best: Option<State>,
    /// Where the starts so far have been: each a weight, with the total error and the parameters there.
    pub visited: Vec<(f64, Vec<f64>)>,
    pub notes: Vec<String>,
}

impl<'a, 'c> Task<'a, 'c> {
    pub fn new(mut statement: Statement, solver: &'a Solver, control: &'a mut Control<'c>) -> Result<Self, Error> {
        let notes = modes::normalise(&mut statement).into_iter().collect();
        let symmetry = symmetry::hold(&mut statement);
        statement.series.iter_mut().for_each(|series| *series = sorted(series));
        let widths = statement.unknown.iter().map(|&field| statement.fields[field].variables.len());
        let dimension = widths.chain(statement.relations.iter().map(|relation| relation.free.len())).max();
        let scheme = match (solver.basis, dimension.unwrap_or(0)) {
            _ if statement.unknown.is_empty() => Scheme::Curve,
            (Basis::Network, _) | (Basis::Auto, 4) => Scheme::Network,
            (_, 1) => Scheme::Line,
            _ => Scheme::Grid,
        };
        let thin = |series: &Series| sample(series, 3000 * statement.fields[series.field].variables.len());
        let series: Vec<Series> = statement.series.iter().map(thin).collect();
        let mut sampled = Statement { series: Vec::new(), ..statement.clone() };
        sampled.series = series;
        Ok(Self {
            solver,
            scheme,
            orders: structure::orders(&statement),
            runs_forward: structure::runs_forward(&statement),
            corners: Corners::of(&statement),
            symmetry,
            spreads: spreads(&statement.series),
            runner: Runner::new(control, solver.stages.unwrap_or(2000))?,
            whole: Arc::new(statement),
            statement: Arc::new(sampled),
            latest: None,
            best: None,
            visited: Vec::new(),
            notes,
        })
    }

    /// Whether the scheme can meet the equations exactly at their points.
    pub fn is_exact(&self) -> bool {
        matches!(self.scheme, Scheme::Curve | Scheme::Line)
    }

    pub fn tolerance(&self) -> f64 {
        self.solver.tolerance.unwrap_or(if self.is_exact() { 1e-6 } else { 5e-4 })
    }

    /// The series that measure `field` itself.
    pub fn series_of(&self, field: usize) -> impl Iterator<Item = (usize, &Series)> {
        self.statement.series.iter().enumerate().filter(move |(_, series)| series.field == field)
    }

    pub fn has_hidden_field(&self) -> bool {
        self.statement.unknown.iter().any(|&field| self.series_of(field).next().is_none())
    }
}

/// In a fixed order, so that the order of the rows in a file does not matter.
fn sorted(series: &Series) -> Series {
    let keys: Vec<&[f64]> = series.points.columns.iter().map(Vec::as_slice).chain([&*series.measured]).collect();
    let keys: Vec<&[f64]> = keys.into_iter().filter(|key| !key.is_empty()).collect();
    let mut order: Vec<usize> = (0..series.len()).collect();
    order.sort_by(|&a, &b| keys.iter().map(|key| key[a].total_cmp(&key[b])).find(|o| o.is_ne()).unwrap_or(a.cmp(&b)));
    series.select(&order)
}

/// One measurement from each of `count` equal runs, at places that do not beat with any period in the data.
fn sample(series: &Series, count: usize) -> Series {
    if series.len() <= 2 * count {
        return series.clone();
    }
    let run = series.len() as f64 / count as f64;
    let place = |k: usize| ((k as f64 + (k as f64 * 0.618_033_988_749_895).fract()) * run) as usize;
    series.select(&(0..count).map(|k| place(k).min(series.len() - 1)).collect::<Vec<_>>())
}

fn spreads(series: &[Series]) -> Vec<f64> {
    let spread = |series: &Series| match mean_and_deviation(&series.measured) {
        (mean, deviation) if deviation > 1e-9 * mean.abs() => deviation,
        (mean, _) => mean.abs(),
    };
    let own: Vec<f64> = series.iter().map(spread).collect();
    let largest = own.iter().copied().reduce(f64::max).filter(|&largest| largest > 0.0).unwrap_or(1.0);
    own.into_iter().map(|spread| if spread > 0.0 { spread } else { largest }).collect()
}

pub(super) fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

pub(super) fn squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
