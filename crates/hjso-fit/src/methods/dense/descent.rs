//! The cost at one set of weights, for the optimiser. It steers the parameters, and the coefficients follow them.

use hjso_engine::{Expansion, Jacobian, Linearisation, Objective, Traits};
use nalgebra::{DMatrix, DVector};

use super::blocks::Blocks;
use super::rows::{Residuals, Rows, Weights};
use super::tensor::add_scaled;
use crate::diagnostics::summary::squares;
use crate::methods::meter::{Halt, Meter};
use crate::model::Parameter;

/// Steps of a measured field are held back as if its coefficients were known to this many of its spreads. That matters only
/// in corners, where neither data nor equations say anything.
const SLACK: f64 = 1.0;
/// The share of the diagonal that is added to it: against rounding, and for a field whose value is not measured, so that a pressure which
/// is known up to a constant has a step.
const ROUNDING: (f64, f64) = (1e-13, 1e-10);
/// The most corrections of the coefficients with one factor, and the share of the last gain that makes one more worthwhile.
const CORRECTIONS: (usize, f64) = (6, 0.02);
/// A step that has gained less than this share of the cost has hardly changed the normal equations, and their factor serves
/// up to so many steps.
const NEAR: f64 = 0.03;
const MOST_USES: usize = 4;
/// The halvings of a step that does harm.
const HALVINGS: usize = 5;

/// The normal equations, with the coefficients eliminated.
pub(super) struct Reduced {
    /// The values at which they were formed.
    pub at: Vec<f64>,
    pub blocks: Blocks,
    /// By parameter, how the coefficients follow it.
    pub follows: Vec<Vec<f64>>,
    pub hessian: DMatrix<f64>,
    /// The diagonal that the parameters have with the fields held.
    pub diagonal: Vec<f64>,
    /// What was added to the diagonal of the coefficients.
    ridge: Vec<f64>,
}

impl Reduced {
    /// The `residuals` are those `at` these values.
    pub fn new(
        rows: &Rows<'_>,
        at: &[f64],
        residuals: &Residuals,
        weights: &Weights,
        meter: &Meter,
    ) -> Result<Self, Halt> {
        let (problem, count) = (rows.problem, rows.problem.parameters());
        let (mut blocks, mut ridge) = (rows.normal(residuals, weights, meter)?, Vec::new());
        for field in 0..rows.fields() {
            let own = || problem.readings.iter().zip(&problem.spreads).filter(|(reading, _)| reading.field == field);
            let spread = own().map(|(reading, spread)| spread * reading.unit(&problem.statement.variables)).next();
            let floats = !own().any(|(reading, _)| reading.is_value());
            let least = spread.map_or(f64::MIN_POSITIVE, |spread| (SLACK * spread).powi(-2));
            let mean = rows.range(field).map(|k| *blocks.diagonal(k)).sum::<f64>() / rows.basis.len() as f64;
            for k in rows.range(field) {
                ridge.push(least + ROUNDING.0 * *blocks.diagonal(k) + if floats { ROUNDING.1 * mean } else { 0.0 });
                *blocks.diagonal(k) += ridge[k];
            }
        }
        if !blocks.factor(meter)? {
            return Err(Halt::Broken("an equation, or its derivative, is not finite".to_owned()));
        }
        let columns: Vec<Vec<f64>> = (0..count).map(|k| rows.gradient(residuals, weights, Some(k), meter)).collect();
        let mut sides: Vec<f64> =
            (count..columns[0].len()).flat_map(|k| columns.iter().map(move |column| -column[k])).collect();
        blocks.solve(&mut sides, count, meter);
        let follows: Vec<Vec<f64>> = (0..count).map(|k| sides[k..].iter().step_by(count).copied().collect()).collect();
        let hessian = DMatrix::from_fn(count, count, |i, j| columns[i][j] + dot(&columns[i][count..], &follows[j]));
        Ok(Self {
            at: at.to_vec(),
            blocks,
            follows,
            hessian,
            diagonal: (0..count).map(|k| columns[k][k]).collect(),
            ridge,
        })
    }

    /// The parameters' part of `gradient`, once the coefficients follow them.
    pub fn slopes(&self, gradient: &[f64]) -> Vec<f64> {
        let (parameters, coefficients) = gradient.split_at(self.follows.len());
        parameters.iter().zip(&self.follows).map(|(slope, follows)| slope + dot(coefficients, follows)).collect()
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

struct Point {
    values: Vec<f64>,
    cost: f64,
    /// The step of the coefficients with the parameters held, and what it should gain.
    step: Vec<f64>,
    gain: f64,
    slopes: Vec<f64>,
    sizes: Vec<f64>,
}

pub(super) struct Descent<'a> {
    rows: &'a Rows<'a>,
    weights: &'a Weights,
    meter: &'a Meter,
    /// A gain that is not worth a step.
    negligible: f64,
    /// Whether the parameters stay as they are.
    is_held: bool,
    point: Option<Point>,
    /// At the last point at which the cost was linearised.
    pub reduced: Option<Reduced>,
    /// The steps that it has served.
    uses: usize,
    pub halt: Option<Halt>,
}

impl<'a> Descent<'a> {
    pub fn new(rows: &'a Rows<'a>, weights: &'a Weights, negligible: f64, is_held: bool, meter: &'a Meter) -> Self {
        Self { rows, weights, meter, negligible, is_held, point: None, reduced: None, uses: 0, halt: None }
    }

    /// The next correction of the coefficients at `values`, on a step that began at `from`.
    fn correction(&self, reduced: &Reduced, residuals: &Residuals, from: &[f64], values: &[f64]) -> Vec<f64> {
        let count = reduced.follows.len();
        let mut step = self.rows.gradient(residuals, self.weights, None, self.meter).split_off(count);
        for (k, slope) in step.iter_mut().enumerate() {
            *slope = -*slope - reduced.ridge[k] * (values[count + k] - from[count + k]);
        }
        reduced.blocks.solve(&mut step, 1, self.meter);
        step
    }
}

impl Objective for Descent<'_> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        out.push((2.0 * self.loss(values)).sqrt());
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        self.rows.cost(&self.rows.residuals(values, self.meter), self.weights)
    }

    fn jacobian(&mut self, _values: &[f64], rows: &mut Jacobian<'_>) {
        rows.push_dense(&vec![1.0; rows.columns().len()]);
    }

    fn traits(&self) -> Traits {
        Traits::new().sparse()
    }

    fn linearisation(&mut self) -> Option<&mut dyn Linearisation> {
        Some(self)
    }
}

impl Linearisation for Descent<'_> {
    fn linearise(&mut self, values: &[f64]) -> Option<Expansion> {
        let (rows, residuals) = (self.rows, self.rows.residuals(values, self.meter));
        let (gradient, cost) =
            (rows.gradient(&residuals, self.weights, None, self.meter), rows.cost(&residuals, self.weights));
        let count = rows.problem.parameters();
        let expand = |reduced: &Reduced| {
            let step = self.correction(reduced, &residuals, values, values);
            (-0.5 * dot(&step, &gradient[count..]), step, reduced.slopes(&gradient))
        };
        // The last factor can tell that there is nothing left to gain, at a small part of the cost of a new one.
        let is_settled = |reduced: &Reduced| {
            let (gain, _, slopes) = expand(reduced);
            let held = if self.is_held { vec![Some(0.0); count] } else { pins(rows, values, &slopes) };
            gain - 0.5 * dot(&slopes, &parameter_step(reduced, &slopes, &vec![0.0; count], &held)) < self.negligible
        };
        if self.reduced.as_ref().is_some_and(is_settled) {
            return None;
        }
        let is_near = self.point.as_ref().is_some_and(|last| last.cost - cost < NEAR * cost);
        let reduced = match self.reduced.take().filter(|_| is_near && self.uses < MOST_USES) {
            Some(last) => last,
            None => {
                self.uses = 0;
                Reduced::new(rows, values, &residuals, self.weights, self.meter)
                    .map_err(|halt| self.halt = Some(halt))
                    .ok()?
            }
        };
        self.uses += 1;
        let step = self.correction(&reduced, &residuals, values, values);
        let (gain, slopes) = (-0.5 * dot(&step, &gradient[count..]), reduced.slopes(&gradient));
        // A parameter that starts at zero has the size at which it would double the terms of its equations.
        let terms = squares(
            &rows
                .sizes(&residuals)
                .iter()
                .zip(&self.weights.laws)
                .map(|(size, weight)| size * weight)
                .collect::<Vec<_>>(),
        );
        let size = |(k, (_, parameter)): (usize, &(String, Parameter))| {
            let natural =
                Some((terms / reduced.diagonal[k]).sqrt()).filter(|size| size.is_normal() && !parameter.is_log());
            Some(values[k].abs().max(natural.unwrap_or(0.0))).filter(|&size| size > 0.0).unwrap_or(1.0)
        };
        let sizes: Vec<f64> = rows.problem.statement.parameters.iter().enumerate().map(size).collect();
        // The coefficients take no part in the length of a step.
        let boundless = 1e9 * (1.0 + squares(&step).sqrt());
        let expansion = Expansion {
            gradient: slopes.iter().copied().chain(step.iter().map(|_| 0.0)).collect(),
            sizes: sizes.iter().copied().chain(step.iter().map(|_| boundless)).collect(),
            radius: 1.0,
            negligible: self.negligible,
            noise: self.negligible,
            creeping: 3.0 * self.negligible,
        };
        (self.point, self.reduced) =
            (Some(Point { values: values.to_vec(), cost, step, gain, slopes, sizes }), Some(reduced));
        Some(expansion)
    }

    fn step(&mut self, damping: f64, pinned: &[Option<f64>]) -> Vec<f64> {
        let Some((point, reduced)) = self.point.as_ref().zip(self.reduced.as_ref()) else {
            return vec![0.0; pinned.len()];
        };
        let dampings: Vec<f64> = point.sizes.iter().map(|size| damping / (size * size)).collect();
        let (parameters, mut coefficients) =
            (parameter_step(reduced, &point.slopes, &dampings, pinned), point.step.clone());
        parameters
            .iter()
            .zip(&reduced.follows)
            .for_each(|(&change, follows)| add_scaled(&mut coefficients, change, follows));
        [parameters, coefficients].concat()
    }

    fn bent(&mut self, _damping: f64, _pinned: &[Option<f64>], step: &[f64]) -> Vec<f64> {
        // `gain` has followed the bend already.
        vec![f64::NAN; step.len()]
    }

    fn predicted(&self, step: &[f64]) -> f64 {
        let Some((point, reduced)) = self.point.as_ref().zip(self.reduced.as_ref()) else { return 0.0 };
        let change = DVector::from_column_slice(&step[..point.slopes.len()]);
        point.gain - dot(&point.slopes, step) - 0.5 * change.dot(&(&reduced.hessian * &change))
    }

    fn gain(&mut self, values: &mut [f64], _step: &mut [f64], _is_likely: bool) -> (f64, f64) {
        let Some((point, reduced)) = self.point.as_ref().zip(self.reduced.as_ref()) else {
            return (f64::NAN, f64::NAN);
        };
        let (rows, count) = (self.rows, point.slopes.len());
        for _ in 0..HALVINGS {
            let mut residuals = rows.residuals(values, self.meter);
            let mut cost = rows.cost(&residuals, self.weights);
            for _ in 0..CORRECTIONS.0 {
                let mut next = values.to_vec();
                add_scaled(&mut next[count..], 1.0, &self.correction(reduced, &residuals, &point.values, values));
                residuals = rows.residuals(&next, self.meter);
                let gain = cost - rows.cost(&residuals, self.weights);
                if gain > 0.0 {
                    values.copy_from_slice(&next);
                    cost -= gain;
                }
                if !(0.3 * self.negligible).max(CORRECTIONS.1 * (point.cost - cost).min(cost)).lt(&gain) {
                    break;
                }
            }
            if cost < point.cost || self.meter.spend(0.0).is_err() {
                return (point.cost - cost, cost);
            }
            values.iter_mut().zip(&point.values).for_each(|(value, from)| *value = from + 0.3 * (*value - from));
        }
        (f64::NAN, f64::NAN)
    }
}

/// Holds the parameters that are fixed, or that push against a bound.
pub(super) fn pins(rows: &Rows<'_>, values: &[f64], slopes: &[f64]) -> Vec<Option<f64>> {
    let pin = |(k, (_, parameter)): (usize, &(String, Parameter))| {
        let is_blocked = (values[k] <= parameter.lower() && slopes[k] >= 0.0)
            || (values[k] >= parameter.upper() && slopes[k] <= 0.0);
        (is_blocked || !parameter.is_free()).then_some(0.0)
    };
    rows.problem.statement.parameters.iter().enumerate().map(pin).collect()
}

/// The parameters' Gauss–Newton step for these reduced `slopes`.
pub(super) fn parameter_step(reduced: &Reduced, slopes: &[f64], dampings: &[f64], pinned: &[Option<f64>]) -> Vec<f64> {
    let (count, hessian) = (slopes.len(), &reduced.hessian);
    let is_free = |k: usize| pinned[k].is_none() && reduced.diagonal[k] > 0.0;
    let entry = |i: usize, j: usize| match is_free(i) && is_free(j) {
        true if i == j => hessian[(i, i)].max(0.0) + dampings[i] + 1e-13 * reduced.diagonal[i],
        true => hessian[(i, j)],
        false => f64::from(i == j),
    };
    let pushed = |i: usize| (0..count).map(|j| hessian[(i, j)] * pinned[j].unwrap_or(0.0)).sum::<f64>();
    let side =
        DVector::from_fn(count, |i, _| if is_free(i) { -slopes[i] - pushed(i) } else { pinned[i].unwrap_or(0.0) });
    DMatrix::from_fn(count, count, entry)
        .lu()
        .solve(&side)
        .map_or_else(|| vec![0.0; count], |step| step.as_slice().to_vec())
}
