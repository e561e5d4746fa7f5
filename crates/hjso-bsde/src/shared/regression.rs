//! Learns the [`Value`] by least squares, backwards in time (Longstaff and Schwartz, 2001).
//!
//! Each path's later value has the hedge's gains taken off, so that a few thousand paths do what a million would without.

use std::array::from_fn;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::moments::{Moments, inverse};
use super::trace::Trace;
use super::value::{Basis, Knot, Value};
use crate::dense::Cholesky;
use crate::driver::Driver;
use crate::equation::Equation;
use crate::formula::Variable;
use crate::lanes::{LANES, Lanes};
use crate::paths::inner;

/// The ridge, in paths. It keeps a spline that few paths reach from following their noise.
const RIDGE: f64 = 0.02;
/// A further ridge for each path, above the rounding of the products in f32.
const ROUNDING: f64 = 3e-6;

/// The basis on all paths at one time, function by function.
struct Design {
    functions: Vec<Lanes>,
    tiles: usize,
    gram: Vec<f32>,
}

/// Fits the value on the `traces` of paths of this `equation`.
pub(super) fn fit(equation: &Equation, traces: &[Trace]) -> Value {
    let basis = Basis::new(traces[0].step(0).summaries.len(), equation.dimension());
    let (tiles, size, dt) = (traces.len(), basis.len(), equation.step());
    let mut design = Design { functions: Lanes::zeros(size * tiles), tiles, gram: vec![0.0; size * size] };
    let (mut driver, is_curved) = (Driver::new(equation), equation.driver.is_curved_in(Variable::U));
    let mut values: Vec<[f64; LANES]> = traces.iter().map(|trace| trace.terminal.0.map(f64::from)).collect();
    let mut knots = Vec::new();
    for step in (0..equation.steps()).rev() {
        let steps = || traces.iter().map(|trace| trace.step(step));
        let scale = |k: usize| {
            let moments = Moments::of(steps().map(|step| step.summaries[k]).filter(Lanes::is_finite));
            [moments.mean() as f32, inverse(moments.deviation())]
        };
        let scales: Vec<[f32; 2]> = (0..basis.summaries).map(scale).collect();
        for (tile, (step, value)) in steps().zip(&mut values).enumerate() {
            basis.expand(&scales, step.summaries, &mut design.functions[tile..], tiles);
            *value = from_fn(|lane| value[lane] - f64::from(step.gain.0[lane]));
        }
        let root = design.factor(size);
        // The driver must see what is expected of the later value, and not each path's own.
        let expected = is_curved.then(|| design.fit(root.as_ref(), &values));
        for (tile, (step, value)) in steps().zip(&mut values).enumerate() {
            let about = expected.as_ref().map_or(Lanes::ZERO, |expected| {
                let later = expected.combine(&design.functions[tile..], tiles).0.map(f64::from);
                Lanes(step.solved(&mut driver, &later, later, dt).map(|u| u as f32))
            });
            *value = step.linearised(&mut driver, value, about, dt)[0];
        }
        let knot = Knot { scales, ..design.fit(root.as_ref(), &values) };
        for (tile, (step, value)) in steps().zip(&mut values).enumerate() {
            let learned = knot.combine(&design.functions[tile..], tiles);
            *value = from_fn(|lane| match (step.offer.0[lane], learned.0[lane]) {
                (offer, learned) if offer >= learned => offer.into(),
                (_, learned) if !value[lane].is_finite() => learned.into(),
                _ => value[lane],
            });
        }
        knots.push(knot);
    }
    knots.reverse();
    Value { basis, knots }
}

impl Design {
    fn factor(&mut self, size: usize) -> Option<Cholesky> {
        let paths = self.tiles * LANES;
        let functions = MatRef::<f32>::from_column_major_slice(bytemuck::cast_slice(&self.functions), paths, size);
        let gram = MatMut::from_column_major_slice_mut(&mut self.gram, size, size);
        matmul(gram, Accum::Replace, functions.transpose(), functions, 1f32, Par::Seq);
        let ridged = |factor: f64| {
            let ridge = factor * (RIDGE + ROUNDING * paths as f64);
            Cholesky::new(size, |i, j| f64::from(self.gram[i * size + j]) + if i == j { ridge } else { 0.0 })
        };
        [1.0, 30.0, 1000.0].into_iter().find_map(ridged)
    }

    /// Without a `root` it is the mean. A path that broke down counts as the mean.
    fn fit(&self, root: Option<&Cholesky>, values: &[[f64; LANES]]) -> Knot {
        let sound = || values.iter().flatten().map(|&value| value as f32).filter(|value| value.is_finite());
        let mean = sound().map(f64::from).sum::<f64>() / sound().count().max(1) as f64;
        let range = sound().fold([mean as f32; 2], |[low, high], value| [low.min(value), high.max(value)]);
        let centred = |value: f64| Some((value - mean) as f32).filter(|value| value.is_finite()).unwrap_or(0.0);
        let targets: Vec<Lanes> = values.iter().map(|values| Lanes(values.map(centred))).collect();
        let products = self.functions.chunks(self.tiles).map(|function| inner(function, &targets));
        let right = products.map(|lanes| lanes.0.into_iter().map(f64::from).sum()).collect();
        let weights = root.map_or(Vec::new(), |root| root.solve(right));
        Knot { weights: weights.into_iter().map(|w| w as f32).collect(), mean: mean as f32, range, scales: Vec::new() }
    }
}
