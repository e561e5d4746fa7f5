//! Two problems in which the POI's column and the network's target share much, so that the network biases the POI.

use std::sync::Arc;

use burn::data::dataloader::{DataLoaderBuilder, batcher::Batcher};
use burn::data::dataset::InMemDataset;
use burn::tensor::{Device, Tensor};
use hjso::{Batch, Batches, Error, Hjso, Problem, Report, Rows, Traits};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};

use super::model::{Partial, Row, Sample, interest};

const BATCH: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Experiment {
    /// y = 1.5·d + g(x) + noise on 10,000 rows, with a 10-128-128-1 network and a loss that draws its own batches.
    Linear,
    /// Poisson counts with the mean exp(0.4·d + g(x)) on 5,000 rows, with a 5-48-48-1 network, dropout and a `DataLoader`.
    Counts,
}

pub fn normals(count: usize, random: &mut Xoshiro256PlusPlus) -> Vec<f32> {
    (0..count).map(|_| random.sample(StandardNormal)).collect()
}

/// A row of [`Experiment::Linear`], with at least four `inputs`.
pub fn linear_row(inputs: usize, random: &mut Xoshiro256PlusPlus) -> Row {
    let (x, noise) = (normals(inputs, random), normals(2, random));
    let d = x[0].tanh() + 0.5 * x[1] * x[2] + 0.5 * noise[0];
    Row { y: 1.5 * d + (2.0 * x[0]).sin() + x[1] * x[2] + x[3].abs() + 0.5 * noise[1], x, d }
}

impl Experiment {
    pub const ALL: [Self; 2] = [Self::Linear, Self::Counts];

    pub fn truth(self) -> f64 {
        match self {
            Self::Linear => 1.5,
            Self::Counts => 0.4,
        }
    }

    /// Fits data set number `seed` with the defaults. Returns the least standard error that any method can have too.
    pub fn fit(self, seed: u64, device: &Device) -> Result<(Report, f64), Error> {
        let (mut random, hjso) = (Xoshiro256PlusPlus::seed_from_u64(seed), Hjso::new(interest()).seed(seed));
        if self == Self::Linear {
            let rows: Vec<Row> = (0..10_000).map(|_| linear_row(10, &mut random)).collect();
            let model = Partial::new(&[10, 128, 128], 0.0, &mut random, device);
            // The noise of y over that of d, which is all of d that the network cannot imitate.
            let limit = (rows.len() as f64).sqrt().recip();
            return Ok((hjso.fit(model, Drawn { all: Sample::of(rows.iter(), device), rows })?.report, limit));
        }
        let row = |_| {
            let (x, noise) = (normals(5, &mut random), normals(1, &mut random));
            let d = (1.5 * x[0]).sin() + 0.5 * x[1].abs() + 0.6 * noise[0];
            let mean = (0.4 * d + 0.5 + 0.6 * (1.5 * x[0]).sin() - 0.5 * x[1].abs() + 0.4 * (x[2] * x[3]).tanh()).exp();
            Row { y: Poisson::new(mean).map_or(0.0, |counts| random.sample(counts)), x, d }
        };
        let rows: Vec<Row> = (0..5000).map(row).collect();
        let limit = (0.6 * rows.iter().map(|row| f64::from(row.y)).sum::<f64>().sqrt()).recip();
        let rows = Arc::new(InMemDataset::new(rows));
        let loader = |seed| {
            DataLoaderBuilder::new(Stack).batch_size(BATCH).shuffle(seed).set_device(device.clone()).build(rows.clone())
        };
        let batches =
            Batches::loader(loader, |model: &Partial, sample| Rows::poisson(model.predict(sample), sample.y.clone()));
        Ok((hjso.fit(Partial::new(&[5, 48, 48], 0.1, &mut random, device), batches)?.report, limit))
    }
}

struct Stack;

impl Batcher<Row, Sample> for Stack {
    fn batch(&self, rows: Vec<Row>, device: &Device) -> Sample {
        Sample::of(rows.iter(), device)
    }
}

struct Drawn {
    rows: Vec<Row>,
    all: Sample,
}

impl Problem<Partial> for Drawn {
    fn residuals(&self, model: &Partial) -> Tensor<1> {
        model.residuals(&self.all)
    }

    fn loss(&self, model: &Partial, batch: Option<Batch>) -> Tensor<1> {
        let drawn = batch.map(|batch| {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(batch.seed());
            Sample::of((0..BATCH).map(|_| &self.rows[random.random_range(0..self.rows.len())]), &self.all.x.device())
        });
        model.residuals(drawn.as_ref().unwrap_or(&self.all)).square().mean()
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic()
    }
}
