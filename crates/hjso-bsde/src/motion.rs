//! The solver's paths: tilted by the driver, shifted towards a rare payoff, and summed without loss.

use std::sync::Arc;

use crate::equation::Equation;
use crate::formula::Variable;
use crate::lanes::{LANES, Lanes, Rows, vectorised};
use crate::paths::Paths;
use crate::random::Stream;
use crate::shifts::{self, Shift};

/// More than this many deviations in one step comes from a z that is far off, and would only throw the path away.
const LARGEST_TILT: f64 = 3.0;

/// For each substep, call [`draw`](Paths::draw) on its paths and then [`advance`](Self::advance).
#[derive(Clone)]
pub(crate) struct Motion {
    /// Their increments stay the noise alone, without tilt or shift.
    pub paths: Paths,
    /// The drift of dW from the driver; one row of zeros if there is none.
    pub tilt: Vec<Lanes>,
    /// The same from the shift that each path took.
    pub shift: Vec<Lanes>,
    /// The sum of dW so far, without the tilt. It is kept only under shifts.
    pub total: Vec<Lanes>,
    /// What rounding has taken from the sum of each component's moves (Kahan).
    lost: Vec<Lanes>,
    shifts: Arc<[Shift]>,
    largest_tilt: f32,
    dt: f32,
    horizon: f64,
}

impl Motion {
    pub fn new(equation: &Equation) -> Self {
        let d = equation.dimension();
        let rows = |each: bool| Lanes::zeros(if each { d } else { 1 });
        let is_shifted = !equation.shifts.is_empty();
        let is_exact = !equation.driver.is_curved_in(Variable::Z);
        Self {
            paths: Paths::new(equation),
            tilt: rows(equation.driver.uses(Variable::Z)),
            shift: rows(is_shifted),
            total: rows(is_shifted),
            lost: rows(true),
            shifts: equation.shifts.clone(),
            largest_tilt: if is_exact { f32::MAX } else { (LARGEST_TILT / equation.step().sqrt()) as f32 },
            dt: equation.dt() as f32,
            horizon: equation.horizon,
        }
    }

    pub fn restart(&mut self, stream: Stream) {
        self.paths.restart(stream);
        [&mut self.tilt, &mut self.total, &mut self.lost].into_iter().for_each(|rows| rows.fill(Lanes::ZERO));
        if !self.shifts.is_empty() {
            let choices = stream.child(u64::MAX);
            for lane in 0..LANES {
                let drift = &shifts::pick(&self.shifts, choices.uniform(lane)).drift;
                self.shift.iter_mut().zip(drift).for_each(|(row, &drift)| row.0[lane] = drift as f32);
            }
        }
    }

    /// Gives dW the mean `slopes`·dt from here on, which is Girsanov's change of measure.
    ///
    /// With the driver's slopes by z, an error in z no longer biases u at first order. Weighting untilted paths would do
    /// the same, but the weights' variance grows exponentially with the dimension.
    pub fn tilt_by(&mut self, slopes: &[Lanes]) {
        vectorised!(|simd| {
            for (tilt, slope) in self.tilt.iter_mut().zip(slopes) {
                *tilt = slope.on(simd).within(self.largest_tilt).lanes;
            }
        });
    }

    pub fn advance(&mut self) {
        let Paths { x, increments, drift, diffusion, .. } = &mut self.paths;
        let (drift, diffusion, dt) = (drift.result(), diffusion.result(), self.dt);
        let (tilt, shift) = (Rows::new(&self.tilt), Rows::new(&self.shift));
        vectorised!(|simd| {
            for (i, (x, lost)) in x.iter_mut().zip(&mut self.lost).enumerate() {
                let increment = (tilt.at(i).on(simd) + shift.at(i)) * dt + increments[i];
                let change = diffusion.at(i).on(simd).mul_add(increment, drift.at(i).on(simd) * dt + *lost);
                let moved = change + *x;
                (*lost, *x) = ((change - (moved - *x)).lanes, moved.lanes);
            }
            if !self.shifts.is_empty() {
                for (i, total) in self.total.iter_mut().enumerate() {
                    *total = (shift.at(i).on(simd) * dt + increments[i] + *total).lanes;
                }
            }
        });
    }

    /// What the terminal value counts for, on paths that have ended.
    pub fn weights(&self) -> [f64; LANES] {
        if self.shifts.is_empty() { [1.0; LANES] } else { shifts::weights(&self.shifts, &self.total, self.horizon) }
    }
}
