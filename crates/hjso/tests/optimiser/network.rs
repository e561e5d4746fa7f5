//! The model θ·d + network(x) in f32, and data in which d and x share a part.

use burn::module::{Module, Param, ParamGroup};
use burn::nn::{Dropout, DropoutConfig, Linear};
use burn::tensor::{DType, Tensor, activation::relu};
use hjso::{Batch, Batches, Problem, Traits};

use crate::models::{normals, shaped};

pub const THETA: f64 = 1.5;

#[derive(Module, Debug)]
pub struct Net {
    pub theta: Param<Tensor<1>>,
    pub body: Vec<Linear>,
    pub dropout: Dropout,
    pub head: Linear,
}

pub fn theta() -> ParamGroup {
    ParamGroup::from_path("theta")
}

/// With two inputs, and hidden layers of these `widths`.
pub fn net(widths: &[usize], dropout: f64) -> Net {
    let layer = |inputs: usize, outputs: usize| {
        let draw = |count: usize| {
            normals(count as u64, count).iter().map(|n| 0.6 * n / (inputs as f64).sqrt()).collect::<Vec<_>>()
        };
        Linear {
            weight: Param::from_tensor(shaped(&draw(inputs * outputs), [inputs, outputs], DType::F32)),
            bias: Some(Param::from_tensor(shaped(&draw(outputs), [outputs], DType::F32))),
        }
    };
    Net {
        theta: Param::from_tensor(shaped(&[0.5], [1], DType::F32)),
        body: [&[2], widths].concat().windows(2).map(|pair| layer(pair[0], pair[1])).collect(),
        dropout: DropoutConfig::new(dropout).init(),
        head: layer(widths[widths.len() - 1], 1),
    }
}

#[derive(Clone)]
pub struct Sample {
    pub x: Tensor<2>,
    pub d: Tensor<1>,
    pub y: Tensor<1>,
}

/// The least standard error of θ is 1/√rows.
pub fn sample(seed: u64, rows: usize) -> Sample {
    let [x, noise] = [0, 1].map(|part| normals(1000 + 2 * seed + part, 2 * rows));
    let d: Vec<f64> = (0..rows).map(|k| x[2 * k].tanh() + 0.5 * noise[2 * k]).collect();
    let y: Vec<f64> =
        (0..rows).map(|k| THETA * d[k] + x[2 * k].sin() + x[2 * k + 1].abs() + 0.5 * noise[2 * k + 1]).collect();
    Sample {
        x: shaped(&x, [rows, 2], DType::F32),
        d: shaped(&d, [rows], DType::F32),
        y: shaped(&y, [rows], DType::F32),
    }
}

impl Net {
    pub fn residuals(&self, sample: &Sample) -> Tensor<1> {
        let features = self.body.iter().fold(sample.x.clone(), |x, layer| relu(layer.forward(x)));
        self.head.forward(self.dropout.forward(features)).flatten(0, 1) + self.theta.val() * sample.d.clone()
            - sample.y.clone()
    }
}

impl Problem<Net> for Sample {
    fn residuals(&self, model: &Net) -> Tensor<1> {
        model.residuals(self)
    }
}

/// The same rows at every step, as a stochastic problem.
pub struct Noisy(pub Sample);

impl Problem<Net> for Noisy {
    fn residuals(&self, model: &Net) -> Tensor<1> {
        model.residuals(&self.0)
    }

    fn loss(&self, model: &Net, _: Option<Batch>) -> Tensor<1> {
        self.residuals(model).square().mean()
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic()
    }
}

/// Each epoch starts at another batch.
pub fn batches(count: usize, rows: usize) -> Batches<'static, Net> {
    let all: Vec<Sample> = (0..count).map(|k| sample(k as u64, rows)).collect();
    Batches::new(move |seed| all.clone().into_iter().cycle().skip(seed as usize % count).take(count), Net::residuals)
}
