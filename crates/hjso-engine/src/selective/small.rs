//! Small blocks, on the `levenberg-marquardt` crate.
//!
//! The crate knows no bounds, and counts evaluations where we count iterations. So it runs in rounds, each on the
//! variables that no bound holds. Trial points are cut back to the bounds, and a round ends when such a point is taken.

use std::cell::RefCell;

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DMatrix, DVector, Dyn, storage::Owned};

use crate::jacobian::Stored;
use crate::space::{Axis, LOG_STEP};
use crate::weighting::Residuals;
use crate::{Quantity, Stop, vector};

/// A residual as a function of the block alone.
pub(super) trait Reduced {
    fn residuals(&mut self, point: &[f64]) -> Result<Residuals, Stop>;

    fn jacobian(&mut self, point: &[f64], residuals: &Residuals) -> Result<Stored, Stop>;

    /// A step to `point` has lowered the cost to this `share` of the first.
    fn accepted(&mut self, point: &[f64], share: f64) -> Result<(), Stop>;
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub steps: usize,
    pub tolerance: f64,
}

/// Moves `point` to the best one found, whether or not the search is stopped.
pub(super) fn minimise(
    reduced: &mut dyn Reduced,
    point: &mut [f64],
    axes: &[Axis],
    limits: Limits,
) -> Result<(), Stop> {
    let residuals = reduced.residuals(point)?;
    let cost = residuals.cost();
    if !cost.is_finite() {
        return Err(Stop::non_finite(Quantity::Residual));
    }
    let mut search = Search { reduced, axes, point, residuals, cost, first_cost: cost, left: limits.steps, stop: None };
    while search.left > 0 && search.cost > 0.0 && search.round(limits.tolerance)? {}
    Ok(())
}

struct Search<'r> {
    reduced: &'r mut dyn Reduced,
    axes: &'r [Axis],
    /// The best point, with its residuals and cost.
    point: &'r mut [f64],
    residuals: Residuals,
    cost: f64,
    first_cost: f64,
    /// The Jacobians that may still be formed.
    left: usize,
    stop: Option<Stop>,
}

impl Search<'_> {
    /// Returns whether another round may gain more.
    fn round(&mut self, tolerance: f64) -> Result<bool, Stop> {
        self.left -= 1;
        let jacobian = self.reduced.jacobian(self.point, &self.residuals)?;
        if !vector::all_finite(&jacobian.entries) {
            return Ok(false);
        }
        // The crate's first step, and its tests, depend on units. So it sees residuals and columns of length one.
        let length = vector::norm(&self.residuals.entries);
        let mut variables = Vec::new();
        for (column, (&start, axis)) in self.point.iter().zip(self.axes).enumerate() {
            let descent = -jacobian.column(column).zip(&self.residuals.entries).map(|(j, r)| j * r).sum::<f64>();
            let unit = length / (jacobian.column_norm(column) * axis.slope(start, 1.0));
            if unit.is_finite() && unit > 0.0 && !axis.blocks(start, descent) {
                variables.push(Variable { column, start, unit, origin: if axis.log { 1.0 } else { start } / unit });
            }
        }
        if variables.is_empty() {
            return Ok(false);
        }
        let (all_free, before) = (variables.len() == self.point.len(), self.cost);
        let at = DVector::from_iterator(variables.len(), variables.iter().map(|variable| variable.origin));
        // A long first step can carry a POI to a plateau, from which there is no way back. So it may be as long as the
        // point itself; or, from near zero, so long that a few of the steps left can double it to cancel the residual.
        let least = 0.5_f64.powi((self.left / 4).min(10) as i32);
        let reach = if at.norm() > 0.0 { (least / at.norm()).clamp(1.0, f64::MAX) } else { 1.0 };
        let solver = LevenbergMarquardt::new().with_stepbound(reach).with_ftol(tolerance).with_xtol(tolerance);
        // A column of zeros, or a pull against a bound, may be gone after one step. So then the round takes only one.
        let state = State { search: self, jacobian: Some(jacobian), cut: false, evaluated: false, brief: !all_free };
        let round = Round { state: RefCell::new(state), variables, length, at };
        let cut = solver.minimize(round).0.state.into_inner().cut;
        self.stop.map_or(Ok(self.cost < before && (cut || !all_free)), Err)
    }
}

/// One of the block's values as the crate sees it: `origin` at `start`, and in steps of `unit` from there.
struct Variable {
    column: usize,
    start: f64,
    unit: f64,
    origin: f64,
}

struct Round<'s, 'r> {
    /// The crate evaluates through `&self`.
    state: RefCell<State<'s, 'r>>,
    variables: Vec<Variable>,
    /// The norm of the residual at the round's start.
    length: f64,
    at: DVector<f64>,
}

struct State<'s, 'r> {
    search: &'s mut Search<'r>,
    /// That of the round's start, until the crate asks for it.
    jacobian: Option<Stored>,
    /// Whether the best point was cut back.
    cut: bool,
    /// Whether the crate has had the residuals of the round's start.
    evaluated: bool,
    brief: bool,
}

impl Round<'_, '_> {
    /// The point that the crate means, and whether it had to be cut back.
    fn point(&self, search: &Search<'_>) -> (Vec<f64>, bool) {
        let (mut point, mut cut) = (search.point.to_vec(), false);
        for (variable, at) in self.variables.iter().zip(&self.at) {
            let (axis, step) = (&search.axes[variable.column], (at - variable.origin) * variable.unit);
            let value = axis.moved(variable.start, 1.0, step);
            cut |= (axis.is_on_bound(value) && step != 0.0) || (axis.log && step.abs() > LOG_STEP);
            point[variable.column] = value;
        }
        (point, cut)
    }

    fn scaled(&self, residuals: &Residuals) -> DVector<f64> {
        DVector::from_iterator(residuals.entries.len(), residuals.entries.iter().map(|r| r / self.length))
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Round<'_, '_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, at: &DVector<f64>) {
        self.at.copy_from(at);
    }

    fn params(&self) -> DVector<f64> {
        self.at.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        let State { search, cut, evaluated, .. } = &mut *self.state.borrow_mut();
        if !std::mem::replace(evaluated, true) {
            return Some(self.scaled(&search.residuals));
        }
        let (point, was_cut) = self.point(search);
        if point == search.point {
            // The step is lost in rounding, or in a bound that a shorter one may leave.
            return was_cut.then(|| self.scaled(&search.residuals));
        }
        let residuals = search.reduced.residuals(&point).map_err(|stop| search.stop = Some(stop)).ok()?;
        let (scaled, cost) = (self.scaled(&residuals), residuals.cost());
        if cost < search.cost {
            search.point.copy_from_slice(&point);
            (search.residuals, search.cost, *cut) = (residuals, cost, was_cut);
            search.reduced.accepted(&point, cost / search.first_cost).map_err(|stop| search.stop = Some(stop)).ok()?;
        }
        Some(scaled)
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let State { search, jacobian, cut, brief, .. } = &mut *self.state.borrow_mut();
        let stored = match jacobian.take() {
            Some(first) => first,
            None if *cut || *brief || search.left == 0 => return None,
            None => {
                search.left -= 1;
                let jacobian = search.reduced.jacobian(search.point, &search.residuals);
                jacobian.map_err(|stop| search.stop = Some(stop)).ok().filter(|j| vector::all_finite(&j.entries))?
            }
        };
        let columns = self.variables.iter().flat_map(|Variable { column, unit, .. }| {
            let factor = search.axes[*column].slope(search.point[*column], 1.0) * unit / self.length;
            stored.column(*column).map(move |entry| entry * factor)
        });
        Some(DMatrix::from_iterator(search.residuals.entries.len(), self.variables.len(), columns))
    }
}
