//! The one way to a problem: every evaluation is counted, checked and weighted here.

use crate::differences::Differences;
use crate::jacobian::{Columns, Pullback, Sink, Stored};
use crate::rounding::{self, Rounding};
use crate::space::Space;
use crate::weighting::{Residuals, Weighting};
use crate::{Batch, Jacobian, Objective, Stop, Stopper, Traits, vector};

/// The most entries of a Jacobian held at once (128 MiB).
pub(crate) const MOST_STORED: usize = 1 << 24;

pub(crate) struct Evaluator<'a> {
    pub objective: Box<dyn Objective + 'a>,
    pub traits: Traits,
    pub space: Space,
    pub weighting: Weighting,
    /// The length of the full residual.
    pub rows: usize,
    pub evaluations: u64,
    pub jacobians: u64,
    /// Ends a Jacobian or a factorisation early. A single evaluation is never refused, since a stopped run needs its loss.
    pub stopper: Stopper,
    /// Measured by the first differences of each cycle and each analysis, so that a resumed run measures the same.
    pub rounding: Option<Rounding>,
}

pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Stop> {
    if expected == found { Ok(()) } else { Err(Stop::ResidualLength { expected, found }) }
}

impl Evaluator<'_> {
    /// The relative error to expect in a column of the Jacobian.
    pub fn accuracy(&self) -> f64 {
        let epsilon = self.rounding.unwrap_or_default().epsilon(f64::EPSILON);
        match (self.space.is_single(), self.traits.is_exact()) {
            (false, true) => 1e-14,
            (false, false) => (2.0 * epsilon.powf(2.0 / 3.0)).max(1e-9),
            (true, true) => 1e-6,
            (true, false) => 5e-5,
        }
    }

    /// The residual as the problem gives it.
    pub fn raw_residuals(&mut self, values: &[f64], out: &mut Vec<f64>) -> Result<(), Stop> {
        out.clear();
        self.objective.residuals(values, out);
        self.evaluations += 1;
        check_length(self.rows, out.len())
    }

    pub fn residuals(&mut self, values: &[f64]) -> Result<Residuals, Stop> {
        let mut rows = Vec::with_capacity(self.rows);
        self.raw_residuals(values, &mut rows)?;
        Ok(self.weighting.transform(rows))
    }

    pub fn loss(&mut self, values: &[f64]) -> Result<f64, Stop> {
        if !self.weighting.is_plain() {
            return Ok(self.residuals(values)?.cost());
        }
        self.evaluations += 1;
        Ok(self.objective.loss(values))
    }

    /// The loss, with its gradient by the trained values in `out`.
    pub fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> Result<f64, Stop> {
        let loss = if self.weighting.is_plain() {
            self.evaluations += 1;
            self.objective.gradient(values, batch, out)
        } else {
            self.weighted_gradient(values, out)?
        };
        self.space.frozen.iter().for_each(|range| out[range.clone()].fill(0.0));
        if loss.is_finite() && !self.traits.is_exact() && !self.traits.is_stochastic && !vector::all_finite(out) {
            // The problem has no gradient, or has none here, as for √x at 0. Differences do, if the loss is the residuals'.
            let residuals = self.residuals(values)?;
            let affordable = self.space.len * self.rows <= 4 * MOST_STORED;
            if affordable && (residuals.cost() - loss).abs() <= self.space.epsilon().sqrt() * loss {
                self.gradient_from_jacobian(values, &residuals, out)?;
            }
        }
        Ok(loss)
    }

    fn gradient_from_jacobian(&mut self, values: &[f64], residuals: &Residuals, out: &mut [f64]) -> Result<(), Stop> {
        let columns = Columns::new(self.space.block(self.space.rest_indices()), values.len());
        let mut packed = vec![0.0; columns.len()];
        self.jacobian(values, &columns, &residuals.slopes, &mut Pullback::new(&residuals.entries, &mut packed))?;
        out.fill(0.0);
        columns.indices.iter().zip(packed).for_each(|(&index, g)| out[index] = g);
        Ok(())
    }

    fn weighted_gradient(&mut self, values: &[f64], out: &mut [f64]) -> Result<f64, Stop> {
        let residuals = self.residuals(values)?;
        let pulls: Vec<f64> = residuals.entries.iter().zip(&residuals.slopes).map(|(r, slope)| r * slope).collect();
        // Autodiff turns 0 · NaN, in a row that is left out, into NaN. The Jacobian drops such rows.
        if !(self.objective.pullback(values, &pulls, out) && vector::all_finite(out)) {
            self.gradient_from_jacobian(values, &residuals, out)?;
        }
        Ok(residuals.cost())
    }

    /// Puts `values` on the problem's constraint and within the bounds, and rounds them as the module would.
    pub fn project(&mut self, values: &mut [f64]) {
        if self.traits.is_projected {
            let before = self.space.interest_values(values);
            self.objective.project(values);
            for (poi, before) in self.space.interest.iter().zip(before) {
                values[poi.index] = if poi.fixed { before } else { poi.axis.admit(values[poi.index]) };
            }
        }
        self.space.round(values);
    }

    /// Sends the Jacobian by `columns` to `sink`, each row times its entry of `factors`, if there are any.
    pub fn jacobian(
        &mut self,
        values: &[f64],
        columns: &Columns,
        factors: &[f64],
        sink: &mut dyn Sink,
    ) -> Result<(), Stop> {
        if columns.len() == 0 {
            return Ok(());
        }
        self.jacobians += 1;
        let stopper = self.stopper.clone();
        let mut rows = Jacobian::new(columns, self.rows, factors, sink).stopped_by(&stopper);
        if self.traits.is_exact() {
            self.objective.jacobian(values, &mut rows);
        } else {
            self.differences(values, &mut rows)?;
        }
        rows.end()
    }

    /// The Jacobian of a small block, whole.
    pub fn stored_jacobian(&mut self, values: &[f64], columns: &Columns, factors: &[f64]) -> Result<Stored, Stop> {
        let mut stored = Stored::new(self.rows, columns.len());
        self.jacobian(values, columns, factors, &mut stored)?;
        if self.traits.is_exact() && !vector::all_finite(&stored.entries) {
            // An infinite slope, as of √x at 0, still has a finite difference by which to leave the point.
            self.differences(values, &mut Jacobian::new(columns, self.rows, factors, &mut stored))?;
        }
        Ok(stored)
    }

    /// One of many evaluations for a derivative: it can be stopped, and rows that are left out are zero.
    pub fn counted_rows(&mut self, values: &[f64], out: &mut Vec<f64>) -> Result<(), Stop> {
        self.stopper.check()?;
        self.raw_residuals(values, out)?;
        out.iter_mut()
            .zip(&self.weighting.factors)
            .filter(|(_, factor)| **factor == 0.0)
            .for_each(|(row, _)| *row = 0.0);
        Ok(())
    }

    fn measure_rounding(&mut self, values: &[f64], centre: &[f64]) -> Result<Rounding, Stop> {
        let (indices, epsilon) = (self.space.free_indices(), self.space.epsilon());
        if self.rounding.is_none() && !indices.is_empty() {
            let variables: Vec<_> = indices.iter().map(|&index| (values[index], self.space.axis(index))).collect();
            let mut moved = values.to_vec();
            let mut along = |point: &[f64], out: &mut Vec<f64>| {
                indices.iter().zip(point).for_each(|(&index, &value)| moved[index] = value);
                self.counted_rows(&moved, out)
            };
            self.rounding = Some(rounding::measure(&mut along, centre, &variables, epsilon)?);
        }
        Ok(self.rounding.unwrap_or_default())
    }

    /// Differences yield whole columns, and sinks take rows. Beyond [`MOST_STORED`], time is spent to save memory: the
    /// columns are evaluated again for each window of rows.
    fn differences(&mut self, values: &[f64], out: &mut Jacobian<'_>) -> Result<(), Stop> {
        let (indices, rows, epsilon) = (out.columns().to_vec(), self.rows, self.space.epsilon());
        let variables = indices.iter().enumerate().map(|(column, &i)| (column, values[i], self.space.axis(i)));
        let (pois, others): (Vec<_>, Vec<_>) = variables.partition(|v| self.space.poi_at(indices[v.0]).is_some());
        // Weights are alike in size, so one that is near zero takes its step from the others.
        let typical = (others.iter().map(|v| v.1 * v.1).sum::<f64>() / others.len() as f64).sqrt();
        let typical = if typical > 0.0 { typical } else { 1.0 };
        let mut centre = Vec::new();
        self.counted_rows(values, &mut centre)?;
        let rounding = self.measure_rounding(values, &centre)?;
        let mut moved = values.to_vec();
        let mut probe = |column: usize, value: f64, out: &mut Vec<f64>| {
            moved[indices[column]] = value;
            let outcome = self.counted_rows(&moved, out);
            moved[indices[column]] = values[indices[column]];
            outcome
        };
        let mut differences = Differences::new(&mut probe, &centre, epsilon, rounding);
        let measured = differences.measured(&pois)?;

        let width = indices.len();
        let height = (MOST_STORED / width).max(1);
        for start in (0..rows).step_by(height) {
            let mut window = vec![0.0; height.min(rows - start) * width];
            let mut place = |column: usize, entries: &[f64]| {
                window.iter_mut().skip(column).step_by(width).zip(&entries[start..]).for_each(|(to, from)| *to = *from);
            };
            pois.iter().zip(&measured).for_each(|(variable, entries)| place(variable.0, entries));
            for (column, value, axis) in &others {
                let step = differences.step_for(value.abs().max(typical));
                place(*column, &differences.column(*column, *value, axis, step)?.entries);
            }
            out.push_dense(&window);
        }
        Ok(())
    }
}
