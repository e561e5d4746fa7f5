//! The same training by a plain Burn loop and by HJSO, and runs whose cost is to stay low.

use std::time::Instant;

use burn::module::Module;
use burn::optim::{AdamConfig, GradientsParams};
use burn::tensor::FloatDType::F32;
use hjso::{Adam, Backend, Batches, Error, Hjso, Joint, Report};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::model::{Partial, Sample, interest};
use super::problems::linear_row;

const RATE: f64 = 1e-4;
const CYCLES: usize = 3;
const STEPS: usize = 50;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Network {
    /// 9 million frozen weights under a trained head.
    Frozen,
    /// 1 million trained weights.
    Million,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Driver {
    Plain,
    BurnAdam,
    BuiltInAdam,
}

/// The seconds for 150 steps on 64 rows. HJSO's include its start, three selective phases and its end.
pub fn train(network: Network, driver: Driver) -> Result<f64, Error> {
    let (device, mut random) = (Backend::default().device(F32)?.autodiff(), Xoshiro256PlusPlus::seed_from_u64(0));
    let rows: Vec<_> = (0..64).map(|_| linear_row(10, &mut random)).collect();
    let (sample, mut model) = (
        Sample::of(rows.iter(), &device),
        match network {
            Network::Frozen => Partial::new(&[10, 1732, 1732, 1732, 1732], 0.0, &mut random, &device),
            Network::Million => Partial::new(&[10, 705, 705, 705], 0.0, &mut random, &device),
        },
    );
    if matches!(network, Network::Frozen) {
        model.hidden = model.hidden.no_grad();
    }
    let started = Instant::now();
    let joint = match driver {
        Driver::BurnAdam => Joint::burn(AdamConfig::new().init(), RATE),
        Driver::BuiltInAdam => Joint::adam(Adam::new(RATE)),
        Driver::Plain => {
            let mut adam = AdamConfig::new().init();
            for _ in 0..CYCLES * STEPS {
                let gradients =
                    GradientsParams::from_grads(model.residuals(&sample).square().mean().backward(), &model);
                model = adam.step(RATE, model, gradients);
            }
            return Ok(started.elapsed().as_secs_f64());
        }
    };
    let hjso = Hjso::new(interest()).joint(joint).cycles(CYCLES).joint_steps(STEPS).uncertainty(false);
    hjso.fit(model, |model: &Partial| model.residuals(&sample))?;
    Ok(started.elapsed().as_secs_f64())
}

/// A 4-12-12-1 network on 2,000 rows, with the defaults.
pub fn small(dropout: f64, seed: u64) -> Result<Report, Error> {
    let (device, mut random) = (Backend::default().device(F32)?, Xoshiro256PlusPlus::seed_from_u64(seed));
    let rows: Vec<_> = (0..2000).map(|_| linear_row(4, &mut random)).collect();
    let (sample, model) = (Sample::of(rows.iter(), &device), Partial::new(&[4, 12, 12], dropout, &mut random, &device));
    Ok(Hjso::new(interest()).fit(model, |model: &Partial| model.residuals(&sample))?.report)
}

/// A cycle and the error bars on this many batches of 500 rows, each of which is made when it is needed.
pub fn stream(batches: u64) -> Result<f64, Error> {
    let device = Backend::default().device(F32)?;
    let batch = |k: u64| {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(k);
        Sample::of((0..500).map(|_| linear_row(4, &mut random)).collect::<Vec<_>>().iter(), &device)
    };
    let model = Partial::new(&[4, 24], 0.0, &mut Xoshiro256PlusPlus::seed_from_u64(0), &device);
    let problem = Batches::new(|_| (0..batches).map(&batch), Partial::residuals);
    Ok(Hjso::new(interest()).cycles(1).fit(model, problem)?.seconds)
}
