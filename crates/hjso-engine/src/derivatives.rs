//! Gradients and Jacobians of a problem: its own where it has them, and else by differences.

use crate::differences::Differences;
use crate::evaluator::Evaluator;
use crate::jacobian::{Columns, Pullback, Sink, Stored};
use crate::limits::MOST_STORED;
use crate::rounding::{self, Rounding};
use crate::weighting::Residuals;
use crate::{Batch, Jacobian, Stop, vector};

impl Evaluator<'_> {
    /// The loss, with its gradient by the trained values in `out`.
    pub fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> Result<f64, Stop> {
        let loss = if self.has_own_gradient() {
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
        let pulls = residuals.pulls();
        // Autodiff turns 0 · NaN, in a row that is left out, into NaN. The Jacobian drops such rows.
        if !(self.objective.pullback(values, &pulls, out) && vector::all_finite(out)) {
            self.gradient_from_jacobian(values, &residuals, out)?;
        }
        Ok(residuals.cost())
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
