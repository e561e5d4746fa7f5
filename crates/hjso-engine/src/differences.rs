//! Jacobians by differences of second order, with a step chosen for each POI.
//!
//! No fixed rule gives a sound step. One in proportion to the value drowns in rounding where a POI passes near zero,
//! and is far too long where a POI has a large offset, above all in f32. So the step is measured: the second difference
//! shows the truncation error, the size of the first shows the rounding error, and the step moves to balance the two.

use crate::jacobian::Stored;
use crate::rounding::Rounding;
use crate::space::Axis;
use crate::{Stop, vector};

/// Evaluates the residual with one variable, given by its column, set to a value.
pub(crate) type Probe<'a> = dyn FnMut(usize, f64, &mut Vec<f64>) -> Result<(), Stop> + 'a;

/// Differences around one point.
pub(crate) struct Differences<'a> {
    probe: &'a mut Probe<'a>,
    centre: &'a [f64],
    /// The relative rounding of the variables.
    epsilon: f64,
    rounding: Rounding,
    near: Vec<f64>,
    far: Vec<f64>,
}

/// One column, from one step length.
pub(crate) struct Column {
    pub entries: Vec<f64>,
    step: f64,
    /// The norms of the first and second differences.
    first: f64,
    second: f64,
}

/// Factors of 1,000 that a step may grow or shrink by: enough for a POI that starts at zero in any unit.
const TRIES: usize = 12;

impl<'a> Differences<'a> {
    pub fn new(probe: &'a mut Probe<'a>, centre: &'a [f64], epsilon: f64, rounding: Rounding) -> Self {
        Self { probe, centre, epsilon, rounding, near: Vec::new(), far: Vec::new() }
    }

    /// The usual step for a value of this size.
    pub fn step_for(&self, size: f64) -> f64 {
        self.rounding.epsilon(self.epsilon).cbrt() * size
    }

    /// The derivative by `column`, from two more points within the bounds: one on each side where there is room.
    pub fn column(&mut self, column: usize, value: f64, axis: &Axis, step: f64) -> Result<Column, Stop> {
        let (below, above) = (value - axis.min, axis.max - value);
        let step = step.min(0.5 * below.max(above)).max(4.0 * self.epsilon * value.abs());
        let side = if above >= below { step } else { -step };
        let central = step <= below.min(above);
        let mut found = self.through(column, value, axis, [side, if central { -side } else { 2.0 * side }])?;
        if central && !found.first.is_finite() {
            // At the edge of the residual's own domain, as for √x at 0, one side may still do.
            let side = if vector::all_finite(&self.near) { side } else { -side };
            found = self.through(column, value, axis, [0.5 * side, side])?;
        }
        found.step = step;
        Ok(found)
    }

    /// The slope of the parabola through the centre and two `offsets`, taken as they can be stored.
    fn through(&mut self, column: usize, value: f64, axis: &Axis, offsets: [f64; 2]) -> Result<Column, Stop> {
        let points = offsets.map(|offset| axis.admit(value + offset));
        (self.probe)(column, points[0], &mut self.near)?;
        (self.probe)(column, points[1], &mut self.far)?;
        let [a, b] = points.map(|point| point - value);
        if a == 0.0 || b == 0.0 || a == b {
            return Ok(Column { entries: vec![0.0; self.centre.len()], step: 0.0, first: 0.0, second: 0.0 });
        }
        let (mut first, mut second) = (0.0, 0.0);
        let (ratio, spread) = (a / b, a / (b - a));
        let entries = (self.near.iter().zip(&self.far).zip(self.centre))
            .map(|((near, far), centre)| {
                // Both in units of the change over the first offset.
                let curve = ((far - centre) * ratio - (near - centre)) * spread;
                let change = near - centre - curve;
                first += change * change;
                second += 4.0 * curve * curve;
                change / a
            })
            .collect();
        Ok(Column { entries, step: 0.0, first: f64::sqrt(first), second: f64::sqrt(second) })
    }

    /// The derivatives by each `(column, value, axis)`, with measured steps.
    pub fn measured(&mut self, variables: &[(usize, f64, Axis)]) -> Result<Vec<Vec<f64>>, Stop> {
        let mut columns = Vec::with_capacity(variables.len());
        // Rounding is relative to the terms inside the residual, which are large even where it is near zero.
        let mut signal = vector::norm(self.centre);
        for (column, value, axis) in variables {
            let found =
                self.column(*column, *value, axis, self.step_for(if *value == 0.0 { 1.0 } else { value.abs() }))?;
            if found.second < 0.1 * found.first {
                signal = signal.max(found.first / found.step * value.abs());
            }
            columns.push(found);
        }
        let noise = (self.epsilon * signal).max(self.rounding.norm);
        columns.into_iter().zip(variables).map(|(found, variable)| self.improve(found, variable, noise)).collect()
    }

    fn improve(&mut self, first: Column, variable: &(usize, f64, Axis), noise: f64) -> Result<Vec<f64>, Stop> {
        let (column, value, axis) = variable;
        let attainable = self.rounding.epsilon(self.epsilon).powf(2.0 / 3.0);
        let (mut best, mut least) = (Vec::new(), f64::INFINITY);
        let (mut found, mut too_short, mut too_long) = (first, 0.0, f64::INFINITY);
        let mut ever_finite = false;
        for _ in 0..TRIES {
            let finite = found.first.is_finite() && found.second.is_finite();
            ever_finite |= finite;
            let (truncation, rounding) = ((found.second / found.first).powi(2) / 6.0, noise / found.first);
            let error = truncation + rounding;
            let factor = if !finite {
                1e-3
            } else if found.first.max(found.second) <= 4.0 * noise {
                1e3
            } else if found.first == 0.0 {
                1e-3 // A stationary point, or a step so long that both sides miss a peak.
            } else {
                (0.5 * rounding / truncation).cbrt().min(rounding / attainable).clamp(1e-3, 1e3)
            };
            let step = found.step;
            if finite && error < least && rounding < 0.25 {
                (best, least) = (found.entries, error);
            } else if least < 1e-3 {
                break;
            }
            if least <= 20.0 * attainable || (0.5..2.0).contains(&factor) {
                break;
            }
            *(if factor > 1.0 { &mut too_short } else { &mut too_long }) = step;
            let mut next = step * factor;
            if next <= too_short || next >= too_long {
                next = (too_short * too_long).sqrt();
            }
            found = self.column(*column, *value, axis, next)?;
            if found.step == step {
                break; // The bounds, or the spacing of numbers, allow no other step.
            }
        }
        best.resize(self.centre.len(), if ever_finite { 0.0 } else { f64::NAN });
        Ok(best)
    }
}

/// `columns` as one row-major matrix.
pub(crate) fn assemble(columns: &[Vec<f64>], rows: usize) -> Stored {
    let entries = (0..rows).flat_map(|row| columns.iter().map(move |column| column[row])).collect();
    Stored { width: columns.len(), entries }
}
