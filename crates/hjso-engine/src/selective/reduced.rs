//! The two residuals that a small block is fitted on: the problem's frozen form, or its full residual.

use super::phase::SelectivePhase;
use super::small::{self, Limits, Reduced};
use crate::differences::{Differences, assemble};
use crate::evaluator::{Evaluator, check_length};
use crate::jacobian::{Columns, Stored};
use crate::space::Axis;
use crate::weighting::Residuals;
use crate::{Frozen, Stop, vector};

/// Fits the free POIs, `point`, on the frozen form; or returns `None` if the problem has none.
pub(super) fn on_frozen(
    evaluator: &mut Evaluator<'_>,
    values: &[f64],
    point: &mut [f64],
    axes: &[Axis],
    limits: Limits,
    steps: &mut usize,
) -> Option<Result<(), Stop>> {
    let space = &evaluator.space;
    let places: Vec<usize> = space.interest.iter().map(|poi| poi.index).collect();
    // The frozen form is f64 whatever the module is, so the POIs are rounded only when they are written back.
    let axes: Vec<Axis> = axes.iter().map(|axis| Axis { single: false, ..*axis }).collect();
    let mut form = Form {
        frozen: evaluator.objective.freeze(values, &places)?,
        interest: space.interest_values(values),
        free: space.free().map(|(k, _)| k).collect(),
        axes: &axes,
        rows: None,
        evaluations: &mut evaluator.evaluations,
        jacobians: &mut evaluator.jacobians,
        steps,
    };
    Some(small::minimise(&mut form, point, &axes, limits))
}

struct Form<'r> {
    frozen: Box<dyn Frozen + 'r>,
    /// All POIs, of which those at `free` are the variables.
    interest: Vec<f64>,
    free: Vec<usize>,
    axes: &'r [Axis],
    rows: Option<usize>,
    evaluations: &'r mut u64,
    jacobians: &'r mut u64,
    steps: &'r mut usize,
}

impl Form<'_> {
    fn place(&mut self, point: &[f64]) {
        self.free.iter().zip(point).for_each(|(&k, &value)| self.interest[k] = value);
    }

    fn evaluate(&mut self, out: &mut Vec<f64>) -> Result<(), Stop> {
        out.clear();
        self.frozen.residuals(&self.interest, out);
        *self.evaluations += 1;
        check_length(*self.rows.get_or_insert(out.len()), out.len())
    }
}

impl Reduced for Form<'_> {
    fn residuals(&mut self, point: &[f64]) -> Result<Residuals, Stop> {
        let mut residuals = Residuals::default();
        self.place(point);
        self.evaluate(&mut residuals.entries).map(|()| residuals)
    }

    fn jacobian(&mut self, point: &[f64], residuals: &Residuals) -> Result<Stored, Stop> {
        *self.jacobians += 1;
        self.place(point);
        let rows = residuals.entries.len();
        let mut all = Stored::new(rows, self.interest.len());
        if self.frozen.jacobian(&self.interest, &mut all.entries) {
            if self.free.len() < all.width {
                let entries = all.entries.chunks_exact(all.width).flat_map(|row| self.free.iter().map(|&k| row[k]));
                all = Stored { width: self.free.len(), entries: entries.collect() };
            }
            if vector::all_finite(&all.entries) {
                return Ok(all);
            }
        }
        let variables: Vec<_> = point.iter().zip(self.axes).enumerate().map(|(c, (v, axis))| (c, *v, *axis)).collect();
        let mut probe = |column: usize, value: f64, out: &mut Vec<f64>| {
            self.place(point);
            self.interest[self.free[column]] = value;
            self.evaluate(out)
        };
        let columns =
            Differences::new(&mut probe, &residuals.entries, f64::EPSILON, Default::default()).measured(&variables)?;
        Ok(assemble(&columns, rows))
    }

    fn accepted(&mut self, _point: &[f64], _share: f64) -> Result<(), Stop> {
        *self.steps += 1;
        Ok(())
    }
}

/// Fits the values at `columns`, `point`, on the full residual.
pub(super) fn on_full(
    phase: &mut SelectivePhase<'_, '_, '_>,
    columns: &Columns,
    point: &mut [f64],
    axes: &[Axis],
    limits: Limits,
) -> Result<(), Stop> {
    let values = phase.values.clone();
    small::minimise(&mut Full { phase, columns, values }, point, axes, limits)
}

struct Full<'p, 'r, 'a, 'c> {
    phase: &'p mut SelectivePhase<'r, 'a, 'c>,
    columns: &'p Columns,
    values: Vec<f64>,
}

impl Full<'_, '_, '_, '_> {
    fn place(&mut self, point: &[f64]) {
        self.columns.indices.iter().zip(point).for_each(|(&index, &value)| self.values[index] = value);
    }
}

impl Reduced for Full<'_, '_, '_, '_> {
    fn residuals(&mut self, point: &[f64]) -> Result<Residuals, Stop> {
        self.place(point);
        self.phase.evaluator.residuals(&self.values)
    }

    fn jacobian(&mut self, point: &[f64], residuals: &Residuals) -> Result<Stored, Stop> {
        self.place(point);
        self.phase.evaluator.stored_jacobian(&self.values, self.columns, &residuals.slopes)
    }

    fn accepted(&mut self, point: &[f64], share: f64) -> Result<(), Stop> {
        self.place(point);
        let phase = &mut *self.phase;
        phase.steps += 1;
        phase.watch.step(phase.steps, &phase.evaluator.space.interest_values(&self.values), phase.loss * share)
    }
}
