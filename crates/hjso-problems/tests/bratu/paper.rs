use burn::tensor::FloatDType::F64;
use hjso::{Hjso, Layout, Objective};
use hjso_problems::pinn::bratu::Bratu;

use crate::{assert_close, device, disturbed, gradient, residuals};

/// A central difference with a step of 1e-4, good to about 1e-7.
fn curvature(u: impl Fn(f64) -> f64, x: f64) -> f64 {
    (u(x + 1e-4) - 2.0 * u(x) + u(x - 1e-4)) / 1e-8
}

#[test]
fn the_exact_solution_solves_the_equation_with_the_reference_values() {
    let [lambda1, lambda2] = Bratu::REFERENCE;
    assert_eq!([Bratu::solution(0.0), Bratu::solution(1.0)], [0.0; 2]);
    for x in [0.1, 0.5, 0.83] {
        assert_close(&[curvature(Bratu::solution, x)], &[-lambda1 * (lambda2 * Bratu::solution(x)).exp()], 1e-6);
    }
}

#[test]
fn the_start_has_zero_pois_and_the_papers_network() {
    let model = Bratu::paper().model(0, F64, &device()).unwrap();
    let values = Layout::values(&model);
    assert_eq!((values.len(), &values[..2]), (483, &[0.0; 2][..]));
    assert_eq!(Layout::of(&model).indices(&Bratu::interest()), [0, 1]);
}

#[test]
fn the_loss_is_the_two_mean_squares_and_the_frozen_form_is_the_equation_alone() {
    let bratu = Bratu::paper().data_points(9).hidden(&[5]);
    let model = bratu.model(1, F64, &device()).unwrap();
    let values = disturbed(Layout::values(&model));
    // The POIs, then five weights, five biases, five output weights and the output bias.
    let unit = |k: usize, x: f64| values[12 + k] * (values[2 + k] * x + values[7 + k]).tanh();
    let u = |x: f64| x * (1.0 - x) * ((0..5).map(|k| unit(k, x)).sum::<f64>() + values[17]);
    let mean_square = |count: u32, of: &dyn Fn(f64) -> f64| {
        (1..=count).map(|k| of(f64::from(k) / f64::from(count + 1)).powi(2)).sum::<f64>() / f64::from(count)
    };
    let equation = mean_square(99, &|x| curvature(u, x) + values[0] * (values[1] * u(x)).exp());
    let misfit = mean_square(9, &|x| u(x) - Bratu::solution(x));

    let mut objective = bratu.objective().unwrap();
    assert_close(&[objective.loss(&values)], &[equation + 1e4 * misfit], 1e-8);
    let mut reduced = Vec::new();
    objective.freeze(&values, &[0, 1]).unwrap().residuals(&values[..2], &mut reduced);
    assert_eq!(reduced, residuals(&mut objective, &values)[..99]);
    assert_close(&[reduced.iter().map(|row| row * row / 2.0).sum()], &[equation], 1e-6);
    assert_close(&bratu.predict(&Layout::load(model, &values), &[0.3]).unwrap(), &[u(0.3)], 1e-14);
}

#[test]
fn the_gradient_matches_central_differences() {
    let mut objective = Bratu::paper().objective().unwrap();
    let values = disturbed(objective.start(2));
    let slope = |index: usize| {
        let [above, below] = [1e-5, -1e-5].map(|step| {
            let mut moved = values.clone();
            moved[index] += step;
            objective.loss(&moved)
        });
        (above - below) / 2e-5
    };
    let expected: Vec<f64> = (0..values.len()).map(slope).collect();
    // The differences are off by the step squared.
    assert_close(&gradient(&mut objective, &values).1, &expected, 1e-8);
}

#[test]
fn the_defaults_find_both_pois_from_every_seed() {
    let bratu = Bratu::paper();
    for seed in 0..5 {
        let model = bratu.model(seed, F64, &device()).unwrap();
        let hjso = Hjso::new(Bratu::interest()).names(Bratu::NAMES);
        let fit = hjso.start_objective(model, bratu.objective().unwrap()).unwrap().fit();
        for (name, truth) in Bratu::NAMES.into_iter().zip(Bratu::REFERENCE) {
            // The worst case that the defaults promise, 0.02%.
            assert_close(&[fit.parameters[name].value], &[truth], 2e-4);
        }
    }
}

#[test]
fn noise_is_seeded_and_has_the_stated_level() {
    let data = |level, seed| Bratu::paper().data_points(5000).noise(level, seed).measurements().unwrap().1;
    let (exact, noisy) = (data(0.0, 0), data(0.05, 0));
    assert_eq!(noisy, data(0.05, 0));
    assert_ne!(noisy, data(0.05, 1));
    let noise: f64 = noisy.iter().zip(&exact).map(|(noisy, exact)| (noisy - exact).powi(2)).sum();
    // The root mean square of 5,000 draws has a standard error of 1%.
    assert_close(&[(noise / exact.iter().map(|u| u * u).sum::<f64>()).sqrt()], &[0.05], 0.04);
}

#[test]
fn nonsense_settings_are_refused_by_name() {
    let cases = [
        (Bratu::paper().data_points(0), "data_points"),
        (Bratu::paper().collocation_points(usize::MAX), "collocation_points"),
        (Bratu::paper().noise(f64::NAN, 0), "noise"),
        (Bratu::paper().hidden(&[20, 0]), "hidden"),
        (Bratu::paper().data_weight(-1.0), "data_weight"),
        (Bratu::paper().data([0.1, 0.2], [0.1]), "data"),
        (Bratu::paper().data([], []), "data"),
    ];
    for (bratu, name) in cases {
        let message = bratu.objective().unwrap_err().to_string();
        assert!(message.contains(name), "{message}");
    }
}
