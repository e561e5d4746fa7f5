//! The model θ·d + network(x), and its data.

use burn::module::{Module, Param, ParamGroup};
use burn::nn::{Dropout, DropoutConfig, Linear};
use burn::tensor::{Device, Tensor, TensorData, activation::relu};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

#[derive(Module, Debug)]
pub struct Partial {
    pub theta: Param<Tensor<1>>,
    pub hidden: Vec<Linear>,
    dropout: Dropout,
    output: Linear,
}

pub fn interest() -> ParamGroup {
    ParamGroup::from_path("theta")
}

impl Partial {
    /// With Burn's default initialisation, but from `random`: Burn's own generator is shared by all threads.
    pub fn new(widths: &[usize], dropout: f64, random: &mut Xoshiro256PlusPlus, device: &Device) -> Self {
        let mut layer = |inputs: usize, outputs: usize| {
            let most = (inputs as f32).sqrt().recip();
            let mut draw = |count: usize| (0..count).map(|_| random.random_range(-most..most)).collect::<Vec<f32>>();
            let weight = Param::from_data(TensorData::new(draw(inputs * outputs), [inputs, outputs]), device);
            Linear { weight, bias: Some(Param::from_data(TensorData::new(draw(outputs), [outputs]), device)) }
        };
        Self {
            theta: Param::from_data([0.0], device),
            hidden: widths.windows(2).map(|pair| layer(pair[0], pair[1])).collect(),
            dropout: DropoutConfig::new(dropout).init(),
            output: layer(widths[widths.len() - 1], 1),
        }
    }

    pub fn predict(&self, sample: &Sample) -> Tensor<1> {
        let features = self.hidden.iter().fold(sample.x.clone(), |x, layer| relu(layer.forward(x)));
        self.output.forward(self.dropout.forward(features)).flatten(0, 1) + self.theta.val() * sample.d.clone()
    }

    pub fn residuals(&self, sample: &Sample) -> Tensor<1> {
        self.predict(sample) - sample.y.clone()
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    pub x: Vec<f32>,
    pub d: f32,
    pub y: f32,
}

/// Rows as tensors.
#[derive(Clone, Debug)]
pub struct Sample {
    pub x: Tensor<2>,
    pub d: Tensor<1>,
    pub y: Tensor<1>,
}

impl Sample {
    pub fn of<'r>(rows: impl Iterator<Item = &'r Row>, device: &Device) -> Self {
        let (mut x, mut d, mut y) = (Vec::<f32>::new(), Vec::new(), Vec::new());
        for row in rows {
            x.extend(&row.x);
            d.push(row.d);
            y.push(row.y);
        }
        let shape = [d.len(), x.len() / d.len()];
        Self {
            x: Tensor::from_data(TensorData::new(x, shape), device),
            d: Tensor::from_data(&d[..], device),
            y: Tensor::from_data(&y[..], device),
        }
    }
}
