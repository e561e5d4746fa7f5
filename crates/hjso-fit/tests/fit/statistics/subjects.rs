//! Parameters for each of many experiments.

use hjso_engine::{Flag, Status};
use hjso_fit::{Dataset, Distribution, Parameter, System};

use super::reference::*;

const TIMES: [f64; 8] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 12.0, 24.0];

/// An oral dose, absorbed at the rate `ka` and eliminated at `ke`.
fn oral(ke: f64, ka: f64, volume: f64, t: f64) -> f64 {
    ka / (volume * (ka - ke)) * ((-ke * t).exp() - (-ka * t).exp())
}

struct Trial {
    t: Vec<f64>,
    y: Vec<f64>,
    truth: Vec<[f64; 2]>,
}

fn trial(subjects: usize) -> Trial {
    let (mut noise, mut trial) = (noise(9), Trial { t: Vec::new(), y: Vec::new(), truth: Vec::new() });
    for _ in 0..subjects {
        let [ka, volume] = [1.2, 0.1].map(|usual| usual * (0.4 * noise()).exp());
        trial.t.extend(TIMES);
        trial.y.extend(TIMES.map(|t| oral(0.1, ka, volume, t) + 0.1 * noise()));
        trial.truth.push([ka, volume]);
    }
    trial
}

fn by_subject(t: &[f64], y: &[f64]) -> Dataset {
    table(t, y).by((0..t.len()).map(|row| row / TIMES.len()))
}

fn model(ka: Parameter, data: Dataset) -> System {
    system("y = ka/(V*(ka - ke))*(exp(-ke*t) - exp(-ka*t))", &[("ke", 0.2)])
        .parameter("ka", ka.min(0.0).each())
        .parameter("V", Parameter::new(1.0).min(0.0).each())
        .data(data)
}

#[test]
fn own_priors_and_a_noise_formula_match_the_dense_hessian() {
    let Trial { t, y, .. } = trial(4);
    let system = model(Parameter::new(1.0).prior(1.2, 0.3), by_subject(&t, &y).sd("y", "s*sqrt(1 + y/5)"));
    let solution = converged(&system.parameter("s", Parameter::new(1.0).log()).derived("product", "ka*V*ke"));
    let cost = |p: &[f64]| {
        let mean = |row: usize| oral(p[0], p[1 + row / 8], p[5 + row / 8], t[row]);
        let data: f64 = (0..32).map(|row| normal_cost(y[row] - mean(row), p[9] * (1.0 + mean(row) / 5.0).sqrt())).sum();
        data + p[1..5].iter().map(|ka| normal_cost(ka - 1.2, 0.3)).sum::<f64>()
    };
    let optimum = Optimum::of(cost, &values_with(&solution, &[]));
    optimum.assert_matches(&solution, 3e-3); // both Hessians are taken by differences
    let (places, product) = ([0, 3, 7], &solution.derived()["product[2]"]);
    let relative = |a: usize, b: usize| optimum.covariance[(a, b)] / (optimum.values[a] * optimum.values[b]);
    let variance: f64 = places.iter().flat_map(|&a| places.map(|b| relative(a, b))).sum();
    assert_near(product.std_error, product.value * variance.sqrt(), 3e-3);
}

#[test]
fn blocks_give_what_one_dense_problem_gives() {
    let (t, mut noise) = (grid(6, 1.0), noise(10));
    let runs: Vec<Vec<f64>> =
        (1..4).map(|a| t.iter().map(|t| f64::from(a) * (-0.4 * t + 0.05 * noise()).exp()).collect()).collect();
    let data = table(&t.repeat(3), &runs.concat()).by((0..18).map(|row| row / 6)).noise("y", Distribution::LogNormal);
    let blocks =
        converged(&system("y = A*exp(-k*t)", &[("k", 1.0)]).parameter("A", Parameter::new(1.0).each()).data(data));
    let (mut dense, mut data) = (System::new().parameter("k", 1.0), Dataset::new().column("t", &t[..]).pooled());
    for (run, y) in runs.iter().enumerate() {
        let field = format!("y{run}");
        dense = dense
            .field(&field, ["t"])
            .equation(format!("{field} = log(A{run}) - k*t"))
            .parameter(format!("A{run}"), 1.0);
        data = data.column(field, y.iter().map(|y| y.ln()).collect::<Vec<_>>());
    }
    let dense = converged(&dense.data(data));
    for (found, expected) in blocks.report.parameters.values().zip(dense.report.parameters.values()) {
        assert_near(found.value, expected.value, 1e-7);
        assert_near(found.interval.unwrap()[1], expected.interval.unwrap()[1], 1e-7);
    }
    let [found, expected] = [blocks, dense].map(|fit| fit.report.uncertainty.unwrap().correlation[1][3].unwrap());
    assert_near(found, expected, 1e-6);
}

#[test]
fn subjects_that_say_nothing_do_not_spoil_the_others() {
    let Trial { t, mut y, truth } = trial(60);
    // One has a single measurement, and one has absorbed its dose before the first.
    y[1..8].fill(f64::NAN);
    (8..16).for_each(|row| y[row] = 10.0 * (-0.1 * t[row]).exp() + if row == 8 { 0.2 } else { 0.0 });
    let report = fit(&model(Parameter::new(1.0), by_subject(&t, &y))).report;
    let flagged: Vec<&str> =
        report.parameters.iter().filter(|own| own.1.flags == [Flag::NotIdentifiable]).map(|own| &own.0[..]).collect();
    assert_eq!((report.status, flagged), (Status::Doubtful, vec!["ka[0]", "ka[1]", "V[0]", "V[1]"]), "{report}");
    for (subject, [ka, _]) in truth.into_iter().enumerate().skip(2) {
        let estimate = &report.parameters[&format!("ka[{subject}]")];
        assert!((estimate.value - ka).abs() < 4.5 * estimate.std_error.unwrap(), "{subject}: {report}");
    }
}

#[test]
fn a_subject_in_a_wrong_optimum_is_freed_by_the_others() {
    let (t, mut noise) = (grid(40, 0.25), noise(11));
    // The start reaches the first five peaks, and through them the others' usual place reaches the last.
    let places = [4.6, 4.8, 5.0, 5.2, 5.4, 6.3];
    let peak = |place: f64| t.iter().map(move |t| (-(t - place).powi(2) / 0.5).exp());
    let y: Vec<f64> = places.into_iter().flat_map(peak).map(|y| y + 0.02 * noise()).collect();
    let system = system("y = exp(-(t - m)^2/0.5)*A", &[("A", 1.0)]).parameter("m", Parameter::new(4.0).each());
    let report = converged(&system.data(table(&t.repeat(6), &y).by((0..240).map(|row| row / 40)))).report;
    assert_near(report.parameters["m[5]"].value, 6.3, 0.01);
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let Trial { t, y, .. } = trial(20);
    let system = model(Parameter::new(1.0), by_subject(&t, &y));
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| fit(&system).report.parameters)
    };
    assert_eq!(on(1), on(3));
}
