//! Small modules and problems with known answers.

use burn::module::{Module, Param, ParamGroup};
use burn::nn::Linear;
use burn::tensor::{DType, Device, FloatDType, Tensor, TensorData};
use hjso::{Backend, Fit, Hjso, Objective};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

pub fn device() -> Device {
    Backend::default().device(FloatDType::F64).unwrap()
}

pub fn shaped<const D: usize>(values: &[f64], shape: [usize; D], dtype: DType) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values.to_vec(), shape), (&device(), dtype))
}

pub fn tensor(values: &[f64]) -> Tensor<1> {
    shaped(values, [values.len()], DType::F64)
}

pub fn param(values: &[f64]) -> Param<Tensor<1>> {
    Param::from_tensor(tensor(values))
}

pub fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| rng.sample(rand_distr::StandardNormal)).collect()
}

pub fn grid(count: usize, from: f64, to: f64) -> Vec<f64> {
    (0..count).map(|k| from + (to - from) * k as f64 / (count - 1) as f64).collect()
}

pub fn relative(found: f64, expected: f64) -> f64 {
    (found / expected - 1.0).abs()
}

/// A module that is all POIs.
#[derive(Module, Debug)]
pub struct Plain {
    pub p: Param<Tensor<1>>,
}

pub fn plain(start: &[f64]) -> Plain {
    Plain { p: param(start) }
}

/// POIs, then other values.
#[derive(Module, Debug)]
pub struct Split {
    pub p: Param<Tensor<1>>,
    pub rest: Param<Tensor<1>>,
}

pub fn split(p: &[f64], rest: &[f64]) -> Split {
    Split { p: param(p), rest: param(rest) }
}

pub fn p() -> ParamGroup {
    ParamGroup::from_path("p")
}

/// Residuals from a function of the flat values, with no derivatives.
pub struct Flat<F>(pub F);

impl<F: FnMut(&[f64]) -> Vec<f64>> Objective for Flat<F> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        out.extend(self.0(values));
    }
}

/// Fits `curve(parameters, x)` to `y`.
pub fn fit_curve(hjso: &Hjso, start: &[f64], x: &[f64], y: &[f64], curve: impl Fn(&[f64], f64) -> f64) -> Fit<Plain> {
    let residuals = |p: &[f64]| x.iter().zip(y).map(|(x, y)| curve(p, *x) - y).collect();
    hjso.start_objective(plain(start), Flat(residuals)).unwrap().fit()
}

pub fn values<M>(fit: &Fit<M>) -> Vec<f64> {
    fit.parameters.values().map(|estimate| estimate.value).collect()
}

/// u′ = −rate·u and u(0) = start, with a network for u that is fitted to 2·exp(−0.7·t).
#[derive(Module, Debug)]
pub struct Decay {
    pub rate: Param<Tensor<1>>,
    pub hidden: Linear,
    pub output: Linear,
}

pub const RATE: f64 = 0.7;
pub const POINTS: usize = 25;

pub fn rate() -> ParamGroup {
    ParamGroup::from_path("rate")
}

pub fn decay(seed: u64, width: usize, dtype: DType) -> Decay {
    let draw = |salt: u64, size: f64| normals(4 * seed + salt, width).iter().map(|n| size * n).collect::<Vec<_>>();
    let layer = |weight: Vec<f64>, shape, bias: Vec<f64>| Linear {
        weight: Param::from_tensor(shaped(&weight, shape, dtype)),
        bias: Some(Param::from_tensor(shaped(&bias, [bias.len()], dtype))),
    };
    Decay {
        rate: Param::from_tensor(shaped(&[0.0], [1], dtype)),
        hidden: layer(draw(0, 0.7), [1, width], draw(1, 0.7)),
        output: layer(draw(2, 0.2), [width, 1], vec![0.0]),
    }
}

/// The data rows, and then the equation rows.
pub fn decay_residuals(dtype: DType) -> impl Fn(&Decay) -> Tensor<1> + Clone {
    let times = grid(POINTS, 0.0, 2.0);
    let data = shaped(&times.iter().map(|t| 2.0 * (-RATE * t).exp()).collect::<Vec<_>>(), [POINTS], dtype);
    let times = shaped(&times, [POINTS, 1], dtype);
    move |model: &Decay| {
        let hidden = model.hidden.forward(times.clone()).tanh();
        let slope = ((-hidden.clone().square() + 1.0) * model.hidden.weight.val()).matmul(model.output.weight.val());
        let u = model.output.forward(hidden).reshape([POINTS]);
        Tensor::cat(vec![u.clone() - data.clone(), slope.reshape([POINTS]) + model.rate.val() * u], 0)
    }
}
