//! What one gradient costs by each of the three ways to state a PINN.

use std::hint::black_box;
use std::time::Instant;

use burn::tensor::FloatDType::F64;
use burn::tensor::{DType, Tensor};
use hjso::{Backend, Batch, Layout, Objective};
use hjso_cli::report::{Table, digits};
use hjso_jet::Derivatives;
use hjso_problems::pinn::Model;
use hjso_problems::pinn::bratu::Bratu;

use super::results::{Results, duration, spread};
use crate::Result;

const ROUNDS: usize = 9;
const STEPS: u64 = 100;

pub fn measure(results: &mut Results) -> Result<Table> {
    let mut table = Table::new(["Stated as", "Loss and gradient", "Ratio"]);
    let (values, mut paths) = paths()?;
    let mut gradient = vec![0.0; values.len()];
    let mut round = || {
        paths.each_mut().map(|objective| {
            let began = Instant::now();
            for step in 0..STEPS {
                black_box(objective.gradient(&values, Batch::new(0, step), &mut gradient));
            }
            began.elapsed().as_secs_f64() / STEPS as f64
        })
    };
    let rounds: Vec<[f64; 3]> = (0..ROUNDS).map(|_| round()).collect();
    let median = |path: usize| spread(rounds.iter().map(|round| round[path])).median;
    let names = [("pinn", "A Pinn"), ("fused", "Tensors, with Mlp::jet"), ("plain", "Plain tensor operations")];
    for (path, (name, title)) in names.into_iter().enumerate() {
        table.push([title.into(), duration(median(path)), digits(median(path) / median(0), 2)]);
        results.check(format!("bratu_{name}_seconds"), median(path), None);
    }
    Ok(table)
}

type Paths = [Box<dyn Objective>; 3];

/// The start of the Bratu problem, and its three objectives.
fn paths() -> Result<(Vec<f64>, Paths)> {
    let (bratu, device) = (Bratu::paper(), Backend::default().device(F64)?);
    let (model, (x, u)) = (bratu.model(0, F64, &device)?, bratu.measurements()?);
    let [x, measured] = [&x, &u].map(|values| Tensor::<1>::from_data(&values[..], (&device, DType::F64)));
    let (points, derivatives) = (x.clone().unsqueeze_dim::<2>(1), Derivatives::new([[2, 0, 0, 0]])?);
    let (envelope, slope) = (x.clone() - x.clone().square(), x * -4.0 + 2.0);
    let mean = (2.0 / u.len() as f64).sqrt();
    let residuals = move |model: &Model| {
        let jet = model.networks[0].jet(points.clone(), &derivatives);
        let [net, net_x, net_xx] =
            [0, 1, 2].map(|count| jet.get([count, 0, 0, 0]).expect("the jet holds it").flatten::<1>(0, 1));
        let [lambda1, lambda2] = [0, 1].map(|index| model.interest.val().narrow(0, index, 1));
        let u = envelope.clone() * net.clone();
        let u_xx = envelope.clone() * net_xx + slope.clone() * net_x - net * 2.0;
        let equation = u_xx + lambda1 * (lambda2 * u.clone()).exp();
        Tensor::cat(vec![equation, (u - measured.clone()) * 100.0], 0) * mean
    };
    let paths: Paths = [
        Box::new(bratu.objective()?),
        Box::new(hjso::autodiff(&model, residuals)),
        Box::new(hjso::autodiff(&model, bratu.problem(F64, &device)?)),
    ];
    Ok((Layout::values(&model), paths))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_three_paths_do_the_same_work() {
        let (mut values, paths) = paths().unwrap();
        values[..2].copy_from_slice(&[0.7, -0.4]);
        let [first, others @ ..] = paths.map(|mut objective| {
            let mut gradient = vec![0.0; values.len()];
            objective.gradient(&values, Batch::new(0, 0), &mut gradient);
            gradient
        });
        for other in others {
            // Rounding, in entries of up to a thousand.
            assert!(first.iter().zip(other).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
}
