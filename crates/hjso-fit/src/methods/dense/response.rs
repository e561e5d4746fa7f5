//! The fit's linear response to noise in the data.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::descent::{Reduced, dot, parameter_step, pins};
use super::rows::{Residuals, Rows, Weights};
use super::tensor::add_scaled;
use crate::diagnostics::summary::{mean_and_deviation, squares};
use crate::methods::meter::Meter;

/// The share of a draw, or of a standard error, at which the bend of the equations is measured: small enough for higher orders to drop out.
const PROBE: f64 = 0.1;

/// The draws that show what noise does on average. Each is a sum over many measurements already.
const DRAWS: usize = 4;
/// The corrections that bring the coefficients back to their optimum after a small move of the parameters.
const SHEDDINGS: usize = 2;

/// What the fit makes of some draws of the noise.
pub(super) struct Followed {
    /// See [`Response::to`].
    changes: Vec<f64>,
    /// By series, the mean sum of the squares that it leaves in the data: their degrees of freedom.
    pub left: Vec<f64>,
    /// And the one that it leaves in the equations.
    strained: f64,
}

/// What the noise of the data does to a fit on average.
#[derive(Clone, Debug, Default)]
pub(super) struct NoiseEffect {
    /// The length of the equations' weighted residuals over that of the data's, and the standard deviation of its square.
    pub strain: f64,
    pub scatter: f64,
    /// By parameter: the mean of what it does in the second order, and the standard deviation.
    pub bias: Vec<f64>,
    pub wobble: Vec<f64>,
}

/// Noise comes by series and in the units of the weighted residuals. Several sets of it are *lanes*, and are interleaved.
pub(super) struct Response<'a> {
    pub rows: &'a Rows<'a>,
    pub reduced: &'a Reduced,
    pub weights: &'a Weights,
    meter: &'a Meter,
    pub pinned: Vec<Option<f64>>,
}

impl<'a> Response<'a> {
    pub fn new(
        rows: &'a Rows<'a>,
        reduced: &'a Reduced,
        values: &[f64],
        residuals: &Residuals,
        weights: &'a Weights,
        meter: &'a Meter,
    ) -> Self {
        let slopes = reduced.slopes(&rows.gradient(residuals, weights, None, meter));
        Self { rows, reduced, weights, meter, pinned: pins(rows, values, &slopes) }
    }

    /// The inverse of the parameters' Hessian times `slopes`.
    fn inverse(&self, slopes: &[f64]) -> Vec<f64> {
        parameter_step(self.reduced, slopes, &vec![0.0; slopes.len()], &self.pinned).iter().map(|step| -step).collect()
    }

    /// The column of that inverse for one parameter.
    pub fn column(&self, parameter: usize) -> Vec<f64> {
        self.inverse(&(0..self.pinned.len()).map(|k| f64::from(k == parameter)).collect::<Vec<_>>())
    }

    fn weigh(&self, series: usize, lanes: usize, values: &mut [f64]) {
        for (values, precision) in values.chunks_exact_mut(lanes).zip(&self.rows.data[series].1) {
            values.iter_mut().for_each(|value| *value *= precision * self.weights.series[series]);
        }
    }

    /// Where the coefficients of the field that a series measures begin.
    fn first(&self, series: usize) -> usize {
        self.rows.range(self.rows.problem.readings[series].field).start
    }

    /// The weighted measurements that these coefficients give.
    pub fn measure(&self, coefficients: &[f64], lanes: usize) -> Vec<Vec<f64>> {
        let one = |series: usize| {
            let mut values = self.rows.data[series].0.values(&coefficients[self.first(series) * lanes..], lanes);
            self.weigh(series, lanes, &mut values);
            values
        };
        (0..self.rows.data.len()).map(one).collect()
    }

    /// The change of the parameters, and then of the coefficients.
    pub fn to(&self, noise: &[Vec<f64>], lanes: usize) -> Vec<f64> {
        let (rows, follows) = (self.rows, &self.reduced.follows);
        let mut sides = vec![0.0; rows.fields() * rows.basis.len() * lanes];
        for (series, noise) in noise.iter().enumerate() {
            let mut noise = noise.clone();
            self.weigh(series, lanes, &mut noise);
            rows.data[series].0.add_transposed(&noise, lanes, &mut sides[self.first(series) * lanes..]);
            self.meter.book((noise.len() * rows.data[series].0.offsets.len()) as f64);
        }
        let change = |lane: usize| {
            let slope = |follows: &Vec<f64>| sides[lane..].iter().step_by(lanes).zip(follows).map(|(a, b)| a * b).sum();
            self.inverse(&follows.iter().map(slope).collect::<Vec<f64>>())
        };
        let changes: Vec<Vec<f64>> = (0..lanes).map(change).collect();
        let parameters: Vec<f64> = (0..follows.len()).flat_map(|k| changes.iter().map(move |own| own[k])).collect();
        self.reduced.blocks.solve(&mut sides, lanes, self.meter);
        for (follows, changes) in follows.iter().zip(parameters.chunks_exact(lanes)) {
            sides.chunks_exact_mut(lanes).zip(follows).for_each(|(side, &follows)| add_scaled(side, follows, changes));
        }
        [parameters, sides].concat()
    }

    /// Noise of size one, which is the same at each call.
    pub fn draw(&self, lanes: usize) -> Vec<Vec<f64>> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut draw = |count: usize| (0..count * lanes).map(|_| if random.random() { 1.0 } else { -1.0 }).collect();
        self.rows.data.iter().map(|data| draw(data.0.len())).collect()
    }

    pub fn follow(&self, noise: &[Vec<f64>], lanes: usize) -> Followed {
        let changes = self.to(noise, lanes);
        let fitted = self.measure(&changes[self.pinned.len() * lanes..], lanes);
        let pairs = || noise.iter().zip(&fitted);
        let left = pairs().map(|(own, fit)| (squares(own) - 2.0 * dot(own, fit) + squares(fit)) / lanes as f64);
        // What the fit takes out of the noise, and does not keep as a change of the fields.
        let strained = pairs().map(|(own, fit)| dot(own, fit) - squares(fit)).sum::<f64>().max(0.0) / lanes as f64;
        Followed { left: left.collect(), strained, changes }
    }

    pub fn effect(&self, residuals: &Residuals) -> NoiseEffect {
        let mut noise = self.draw(DRAWS);
        let even = self.follow(&noise, DRAWS);
        // The noise may be larger in some places than the user has said, so it is also drawn as large as the residuals are.
        for ((noise, gaps), weight) in noise.iter_mut().zip(&residuals.gaps).zip(&self.weights.series) {
            noise.iter_mut().enumerate().for_each(|(k, value)| *value *= weight * gaps[k / DRAWS]);
        }
        let (uneven, freedom) = (self.follow(&noise, DRAWS), even.left.iter().sum::<f64>());
        let square = (even.strained / freedom).max(uneven.strained / uneven.left.iter().sum::<f64>());
        let level = (self.rows.problem.statement.measurements() as f64 / freedom).sqrt();
        // Each mode leaves at most a quarter of its noise in the equations, which bounds the variance of the sum.
        let scatter = (0.5 * (1.0 + 1.0 / DRAWS as f64) * square / freedom).sqrt();
        let slopes = self.slopes(&self.reduced.at);
        let shifts: Vec<Vec<f64>> = (0..DRAWS).map(|lane| self.shift(&slopes, &even.changes[lane..], level)).collect();
        let moments = |k: usize| mean_and_deviation(&shifts.iter().map(|shift| shift[k]).collect::<Vec<_>>());
        let (bias, wobble) = (0..self.pinned.len()).map(moments).unzip();
        NoiseEffect { strain: square.sqrt(), scatter, bias, wobble }
    }

    /// Of the cost, by the parameters, with the coefficients following them.
    fn slopes(&self, values: &[f64]) -> Vec<f64> {
        let residuals = self.rows.residuals(values, self.meter);
        self.reduced.slopes(&self.rows.gradient(&residuals, self.weights, None, self.meter))
    }

    /// The share of the normal equations' curvature that the cost really has, where `parameter` changes and all else
    /// follows. `error` is its standard error.
    /// The rest comes from the ripples of the noise, which the fields shed as the parameter moves.
    pub fn firmness(&self, parameter: usize, error: f64) -> f64 {
        let (rows, reduced, count) = (self.rows, self.reduced, self.pinned.len());
        let column = self.column(parameter);
        let slope = |step: f64| {
            let mut values = reduced.at.clone();
            for (k, follows) in reduced.follows.iter().enumerate() {
                values[k] += step * column[k] / column[parameter];
                add_scaled(&mut values[count..], step * column[k] / column[parameter], follows);
            }
            for _ in 0..SHEDDINGS {
                let mut gradient = rows.gradient(&rows.residuals(&values, self.meter), self.weights, None, self.meter);
                reduced.blocks.solve(&mut gradient[count..], 1, self.meter);
                add_scaled(&mut values[count..], -1.0, &gradient[count..]);
            }
            dot(&self.slopes(&values), &column)
        };
        (slope(PROBE * error) - slope(-PROBE * error)) / (2.0 * PROBE * error)
    }

    /// By how much a draw of noise at this `level` moves the parameters in the second order. `changes` begin with its lane.
    ///
    /// Fields that follow the noise have ripples, and least squares shrinks the factors of their derivatives. That shows in
    /// what a draw and its opposite do to the `slopes` together. It takes the values of the normal equations, since only
    /// there the coefficients follow the parameters exactly.
    fn shift(&self, slopes: &[f64], changes: &[f64], level: f64) -> Vec<f64> {
        let mut bend: Vec<f64> = slopes.iter().map(|slope| -slope).collect();
        for step in [-PROBE * level, PROBE * level] {
            let pairs = self.reduced.at.iter().zip(changes.iter().step_by(DRAWS));
            let moved: Vec<f64> = pairs.map(|(value, change)| value + step * change).collect();
            add_scaled(&mut bend, 0.5, &self.slopes(&moved));
        }
        self.inverse(&bend).iter().map(|own| if own.is_finite() { -own / (PROBE * PROBE) } else { 0.0 }).collect()
    }
}
