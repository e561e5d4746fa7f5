//! The three workloads, stated through the public API.

use std::time::Instant;

use burn::module::Module;
use burn::tensor::FloatDType::{F32, F64};
use hjso::{Adam, Backend, Batch, Hjso, Joint, Layout, Objective, Run};
use hjso_problems::bsde::{self, Equation, StepNetworks, StepProblem};
use hjso_problems::pinn::bratu::Bratu;
use hjso_problems::pinn::{Dataset, Model, Pinn, Space, System};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Bratu,
    Burgers,
    Bsde,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["bratu", "burgers", "bsde"][self as usize]
    }

    pub fn title(self) -> &'static str {
        ["Bratu, f64", "Burgers, f64", "DeepBSDE, f32"][self as usize]
    }

    /// The points, or the paths of a batch.
    pub fn usual_size(self) -> usize {
        [99, 2000, 64][self as usize]
    }

    /// The network's widths.
    fn widths(self) -> &'static [usize] {
        [&[1, 20, 20, 1][..], &[2, 20, 20, 20, 1], &[100, 110, 110, 100]][self as usize]
    }

    /// The floating-point operations of a step's matrix products: each weight is used once forward and twice backward,
    /// for each derivative carried or each time step with a network. All else counts as nothing.
    pub fn operations(self) -> f64 {
        let weights: usize = self.widths().windows(2).map(|pair| pair[0] * pair[1]).sum();
        let copies = [3, 4, Equation::default_risk().steps() - 1][self as usize];
        (6 * weights * copies * self.usual_size()) as f64
    }
}

/// A problem at its start.
pub enum Workload {
    Pinn { kind: Kind, pinn: Box<Pinn>, model: Model, points: Vec<f64>, measured: Vec<f64> },
    Bsde { problem: Box<StepProblem>, model: Box<StepNetworks> },
}

/// What a peer needs to do the same work, and what it must find.
pub struct Specimen {
    pub request: serde_json::Value,
    pub arrays: Vec<(&'static str, Vec<f64>)>,
    pub loss: f64,
    pub gradient: Vec<f64>,
}

impl Workload {
    pub fn new(kind: Kind, size: usize) -> Result<Self> {
        let device = Backend::default().device(F64)?;
        let (pinn, points, measured) = match kind {
            Kind::Bratu => {
                let bratu = Bratu::paper().data_points(size).collocation_points(size);
                let (x, u) = bratu.measurements()?;
                (bratu.objective()?, x, u)
            }
            Kind::Burgers => burgers(size)?,
            Kind::Bsde => {
                let equation = Equation::default_risk();
                let model = StepNetworks::new(&equation, 100.0, 0, &Backend::default().device(F32)?)?;
                return Ok(Self::Bsde {
                    problem: StepProblem::new(&equation, 0).batch(size)?.into(),
                    model: model.into(),
                });
            }
        };
        Ok(Self::Pinn { kind, model: pinn.model(0, F64, &device), pinn: pinn.into(), points, measured })
    }

    pub fn specimen(&mut self) -> Specimen {
        let batch = Batch::new(0, 0);
        match self {
            Self::Pinn { kind, pinn, model, points, measured } => {
                // Off the start, where zero biases and zero POIs would hide terms of the gradient.
                let mut values = Layout::values(model);
                values.iter_mut().zip(1..).for_each(|(value, index)| *value += 0.05 * f64::from(index).sin());
                let mut gradient = vec![0.0; values.len()];
                let loss = pinn.gradient(&values, batch, &mut gradient);
                let request = json!({ "call": "prepare_pinn", "widths": kind.widths(), "points": measured.len() });
                let arrays = vec![("values", values), ("samples", points.clone()), ("measured", measured.clone())];
                Specimen { request, arrays, loss, gradient }
            }
            Self::Bsde { problem, model } => {
                let values = Layout::values(&**model);
                let single: Vec<f32> = values.iter().map(|&value| value as f32).collect();
                let mut gradient = vec![0.0; values.len()];
                problem.write_buffers(&values);
                let loss = problem.gradient_f32(&single, batch, &mut gradient);
                let widen = |values: Vec<f32>| values.into_iter().map(f64::from).collect::<Vec<_>>();
                let (increments, widths) = (widen(problem.increments(batch)), Kind::Bsde.widths());
                let steps = Equation::default_risk().steps();
                let paths = increments.len() / (steps * widths[0]);
                let request = json!({ "call": "prepare_bsde", "widths": widths, "steps": steps, "paths": paths });
                let arrays = vec![("values", values), ("samples", increments)];
                Specimen { request, arrays, loss, gradient: widen(gradient) }
            }
        }
    }

    /// A run of Adam, in cycles of `steps`. Each call of the result does one cycle, and gives its seconds per step.
    pub fn stepper(self, steps: usize) -> Result<Box<dyn FnMut() -> Result<f64>>> {
        let plain = |hjso: Hjso| hjso.selective(false).joint_steps(steps).step_tolerance(0.0).cycles(1_000_000);
        fn timed<M: Module + 'static>(mut run: Run<'static, M>, steps: usize) -> Box<dyn FnMut() -> Result<f64>> {
            Box::new(move || {
                let began = Instant::now();
                match run.cycle() {
                    None => Ok(began.elapsed().as_secs_f64() / steps as f64),
                    Some(stop) => Err(format!("the timed run stopped early: {stop:?}").into()),
                }
            })
        }
        Ok(match self {
            Self::Pinn { pinn, model, .. } => {
                let hjso = Hjso::paper(Model::interest_group()).joint(Joint::adam(Adam::new(1e-3)));
                timed(plain(hjso).start_objective(model, pinn)?, steps)
            }
            Self::Bsde { problem, model } => timed(plain(bsde::paper()).start_objective(*model, problem)?, steps),
        })
    }
}

/// The inverse problem of Burgers' equation on random points, which hold the data too. The cost does not depend on the
/// data, so a decaying sine stands in for a solution.
fn burgers(count: usize) -> Result<(Pinn, Vec<f64>, Vec<f64>)> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
    let points: Vec<[f64; 2]> = (0..count).map(|_| [generator.random_range(-1.0..1.0), generator.random()]).collect();
    let [x, t] = [0, 1].map(|input| points.iter().map(|point| point[input]).collect::<Vec<_>>());
    let u: Vec<f64> = points.iter().map(|[x, t]| -(std::f64::consts::PI * x).sin() * (-t).exp()).collect();
    let system = System::new()
        .field("u", ["x", "t"])
        .equation("u_t + a*u*u_x = nu*u_xx")
        .parameter("a", 0.0)
        .parameter("nu", 0.01)
        .data(Dataset::new().column("x", x.clone()).column("t", t.clone()).column("u", u.clone()));
    let (widths, mean) = (Kind::Burgers.widths(), (2.0 / count as f64).sqrt());
    let builder = Pinn::builder(&system).space(Space::network(&widths[1..widths.len() - 1])).raw_inputs();
    Ok((builder.points(vec![x, t]).equation_weight(mean).data_weight(mean).build()?, points.into_flattened(), u))
}
