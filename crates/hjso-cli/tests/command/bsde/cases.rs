//! The examples, and the published benchmarks.

use std::fs;

use crate::support::{repository, run, shared};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use serde_json::Value;

use super::number;

fn solve(file: &str) -> Value {
    let finished = run(["bsde", file, "--json"]);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    finished.json()
}

#[test]
fn the_control_example_matches_its_riccati_equation() {
    let result = solve(&repository("examples/control.toml"));
    let limit = number(&result["parameters"]["u0"]["value"]);
    // Five standard errors of u0, and the 3% that the manual promises for z.
    assert!((limit / (10.0 * (1f64.tanh() + 1f64.cosh().ln())) - 1.0).abs() < 0.001, "{limit}");
    assert!((number(&result["z0"][19]) / 1f64.tanh() - 1.0).abs() < 0.03, "{}", result["z0"]);
}

#[test]
fn the_basket_example_matches_plain_monte_carlo() {
    let assets = [(100.0, 0.2, 0.3), (95.0, 0.25, 0.25), (110.0, 0.3, 0.2), (80.0, 0.15, 0.15), (120.0, 0.35, 0.1)];
    let mut generator = rand::rngs::StdRng::seed_from_u64(0);
    let mut normal = || -> f64 { StandardNormal.sample(&mut generator) };
    let (paths, mut price, mut deltas) = (400_000, 0.0, [0.0; 5]);
    for _ in 0..paths {
        let market = 0.4f64.sqrt() * normal();
        let ends = assets.map(|(start, sigma, weight): (f64, f64, f64)| {
            weight * start * (0.03 - sigma * sigma / 2.0 + sigma * (market + 0.6f64.sqrt() * normal())).exp()
        });
        let (payoff, share) = (100.0 - ends.iter().sum::<f64>(), (-0.03f64).exp() / f64::from(paths));
        if payoff > 0.0 {
            price += share * payoff;
            (0..5).for_each(|i| deltas[i] -= share * ends[i] / assets[i].0);
        }
    }
    let result = solve(&repository("examples/basket.toml"));
    // The reference has a standard error of 0.22%.
    assert!((number(&result["parameters"]["u0"]["value"]) / price - 1.0).abs() < 0.01, "{price}");
    for (i, (start, sigma, _)) in assets.into_iter().enumerate() {
        // The reference's own error is about 0.005.
        let bound = 4.0 * number(&result["z0_std_error"][i]).hypot(0.005);
        assert!((number(&result["z0"][i]) - deltas[i] * sigma * start).abs() < bound, "{deltas:?}");
    }
}

#[test]
fn the_american_example_lies_between_its_bounds_and_above_the_european_value() {
    let result = run(["bsde", &repository("examples/american.toml"), "--json", "--tolerance", "0.01"]).json();
    let [lower, upper] = ["lower_bound", "upper_bound"].map(|bound| number(&result[bound]["value"]));
    let mut generator = rand::rngs::StdRng::seed_from_u64(0);
    let mut payoff = || {
        let best = (0..5).map(|_| StandardNormal.sample(&mut generator)).fold(f64::MIN, f64::max);
        (100.0 * (0.2 * best - 0.07).exp() - 100.0).max(0.0) * (-0.05f64).exp()
    };
    let european = (0..100_000).map(|_| payoff()).sum::<f64>() / 1e5;
    assert!(1.02 * european < lower && lower < upper && upper < 1.03 * lower, "{european} {lower} {upper}");
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn the_cases_in_continuous_time_are_within_their_tolerances_and_errors() {
    let cases = fs::read_to_string(shared("cases/continuous/expected.json")).unwrap();
    for (name, case) in serde_json::from_str::<Value>(&cases).unwrap().as_object().unwrap() {
        let result = solve(&shared(&format!("cases/continuous/{name}.toml")));
        let (u0, wanted) = (&result["parameters"]["u0"], &case["parameters"]["u0"]);
        let gap = (number(&u0["value"]) - number(&wanted["value"])).abs();
        assert!(100.0 * gap <= number(&wanted["percent"]) * number(&wanted["value"]), "{name}: {u0}");
        assert!(
            wanted["errors"].as_f64().is_none_or(|errors| gap <= errors * number(&u0["std_error"])),
            "{name}: {u0}"
        );
    }
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn the_benchmarks_are_within_their_tolerances() {
    let cases: Value = serde_json::from_str(&fs::read_to_string(shared("cases/expected.json")).unwrap()).unwrap();
    let cases: Vec<_> = cases.as_object().unwrap().iter().filter(|(_, case)| case["command"] == "bsde").collect();
    assert!(!cases.is_empty());
    for (name, case) in cases {
        let (result, wanted) = (solve(&shared(&format!("cases/{name}.toml"))), &case["parameters"]["u0"]);
        let error = number(&result["parameters"]["u0"]["value"]) / number(&wanted["value"]) - 1.0;
        assert!(100.0 * error.abs() <= number(&wanted["percent"]), "{name}: {error}");
        assert!(number(&result["loss"]) <= number(&case["loss"]), "{name}: {}", result["loss"]);
        assert!(case["z0"].as_f64().is_none_or(|z0| (number(&result["z0"][0]) / z0 - 1.0).abs() <= 0.03), "{name}");
    }
}
