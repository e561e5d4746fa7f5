//! The objective's gradient, Jacobian and frozen form, against finite differences and against each other.

use hjso::burn::tensor::FloatDType;
use hjso::{Backend, Batch, Block, Hjso, Jacobian, Layout, Objective, Traits};
use hjso_problems::pinn::{Model, Pinn, Space, System};

use crate::cases::{heat_data, uniform};

/// Holds a mixed and a fourth derivative, a field of fewer variables, one given outright, and a periodic condition.
fn awkward() -> System {
    System::new()
        .field("u", ["x", "t"])
        .field("w", ["t", "x"])
        .field("k", ["x"])
        .equation("u = b*sin(x)*w + t")
        .equation("u_t + a*u*u_x = k*u_xt + 0.01*w_xxxx")
        .condition("w(x=0) = w(x=1)")
        .condition("w_x(x=1) = -a*k*t")
        .domain("x", 0.0, 1.0)
        .domain("t", 0.0, 1.0)
        .parameter("a", 0.7)
        .parameter("b", 1.3)
        .data(heat_data(37, 0.0).sigmas("u", uniform(37, 3).iter().map(|u| 0.5 + u).collect::<Vec<_>>()))
}

/// Splines alone, networks alone, and both, each with values that are special in no way.
fn variants() -> impl Iterator<Item = (Pinn, Vec<f64>)> {
    let (splines, network) = (Space::splines(&[2]), Space::network(&[5, 3]));
    [(splines.clone(), splines.clone()), (network.clone(), network.clone()), (network, splines)].into_iter().map(
        |(w, k)| {
            let system = awkward();
            let builder =
                Pinn::builder(&system).space(w).space_of("k", k).points(vec![uniform(301, 4), uniform(301, 5)]);
            let pinn = builder.equation_weight(0.3).condition_weight(2.0).build().unwrap();
            let start = pinn.start(0);
            let values = start.iter().zip(uniform(start.len(), 6)).map(|(start, shift)| start + 0.3 * shift).collect();
            (pinn, values)
        },
    )
}

fn gradient(objective: &mut impl Objective, values: &[f64]) -> (f64, Vec<f64>) {
    let mut out = vec![f64::NAN; values.len()];
    (objective.gradient(values, Batch::new(0, 0), &mut out), out)
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

#[test]
fn the_gradient_matches_central_differences() {
    for (mut pinn, values) in variants() {
        let (loss, exact) = gradient(&mut pinn, &values);
        let mut residuals = Vec::new();
        pinn.residuals(&values, &mut residuals);
        assert!((0.5 * residuals.iter().map(|r| r * r).sum::<f64>() / loss - 1.0).abs() < 1e-13); // order of summation
        for (k, slope) in exact.iter().enumerate() {
            let mut at = |step: f64| {
                let mut moved = values.clone();
                moved[k] += step;
                pinn.loss(&moved)
            };
            // The differences are good to the square of the step.
            assert!(((at(1e-5) - at(-1e-5)) / 2e-5 - slope).abs() < 1e-7 * largest(&exact), "value {k}");
        }
    }
}

/// Hides the fused gradient, so that the optimiser's own forms Jᵀr; and with `false`, the Jacobian too.
struct Stripped(Pinn, bool);

impl Objective for Stripped {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.0.residuals(values, out);
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        self.0.jacobian(values, rows);
    }

    fn traits(&self) -> Traits {
        if self.1 { Traits::new().exact_jacobian() } else { Traits::new() }
    }
}

#[test]
fn the_jacobian_gives_the_same_gradient() {
    for (mut pinn, values) in variants() {
        let (fused, by_rows) = (gradient(&mut pinn, &values).1, gradient(&mut Stripped(pinn, true), &values).1);
        // Only the order of summation differs.
        assert!(fused.iter().zip(by_rows).all(|(a, b)| (a - b).abs() < 1e-12 * largest(&fused)));
    }
}

#[test]
fn a_block_of_some_columns_steps_as_it_does_by_differences() {
    let device = Backend::default().device(FloatDType::F64).unwrap();
    for (pinn, values) in variants().skip(1) {
        for path in ["networks.0.layers.2.weight", "networks.0.layers.1.bias"] {
            let block = Block::With(hjso::burn::module::ParamGroup::from_path(path));
            let hjso = Hjso::new(Model::interest_group()).block(block).joint_steps(0).selective_steps(1).settle(false);
            let [exact, differenced] = [true, false].map(|is_exact| {
                let model = Layout::load(pinn.model(0, FloatDType::F64, &device), &values);
                let mut run = hjso.start_objective(model, Stripped(pinn.clone(), is_exact)).unwrap();
                run.cycle();
                run.values().to_vec()
            });
            assert_ne!(exact, values);
            // Differences have about ten digits, and the step loses some to its conditioning.
            assert!(exact.iter().zip(differenced).all(|(a, b)| (a - b).abs() < 1e-5), "{path}");
        }
    }
}

#[test]
fn the_frozen_form_changes_with_the_parameters_as_the_loss_does() {
    for (mut pinn, values) in variants() {
        let moved = [&[0.2, 2.0], &values[2..]].concat();
        let (before, (after, slopes)) = (pinn.loss(&values), gradient(&mut pinn, &moved));
        let mut frozen = pinn.freeze(&values, &[0, 1]).unwrap();
        let [old, new] = [&values, &moved].map(|values| {
            let mut residuals = Vec::new();
            frozen.residuals(&values[..2], &mut residuals);
            residuals
        });
        let change: f64 = new.iter().zip(&old).map(|(new, old)| 0.5 * (new * new - old * old)).sum();
        assert!((change - (after - before)).abs() < 1e-12 * after.max(before)); // rounding
        let mut jacobian = vec![0.0; 2 * new.len()];
        assert!(frozen.jacobian(&moved[..2], &mut jacobian));
        for (k, slope) in slopes[..2].iter().enumerate() {
            let pulled: f64 = jacobian.chunks(2).zip(&new).map(|(row, residual)| row[k] * residual).sum();
            assert!((pulled / slope - 1.0).abs() < 1e-11); // rounding
        }
    }
}

#[test]
fn the_gradient_has_the_same_bits_on_any_number_of_threads() {
    let system = awkward();
    let mut pinn = Pinn::builder(&system).build().unwrap();
    let values = pinn.start(1);
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| gradient(&mut pinn, &values))
    });
    assert_eq!(one, three);
}
