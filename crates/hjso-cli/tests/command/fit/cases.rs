use std::f64::consts::PI;
use std::fs;

use crate::support::{repository, run, shared};
use serde_json::Value;

#[test]
fn the_examples_find_the_values_that_their_data_were_simulated_with() {
    for (example, truth) in [
        ("pendulum", &[("g", 9.81), ("drag", 0.25)][..]),
        ("epidemic", &[("beta", 0.6), ("gamma", 0.2), ("I0", 8.0)]),
        ("rod", &[("alpha", 0.11), ("leak", 0.3)]),
        ("subjects", &[("ka", 1.2), ("ke", 0.11)]),
        ("dose_response", &[("bottom", 4.0), ("top", 96.0), ("ec50", 3e-8), ("hill", 1.3)]),
    ] {
        let finished = run(["fit", &repository(&format!("examples/{example}.toml")), "--json"]);
        assert_eq!(finished.code, Some(0), "{example}: {finished:?}");
        for (name, truth) in truth {
            let error = finished.json()["parameters"][name]["std_error"].as_f64().unwrap();
            // A right answer is further off than this once in about two thousand.
            assert!((finished.value(name) - truth).abs() < 3.5 * error && error < 0.2 * truth, "{name}: {finished:?}");
        }
    }
}

#[test]
fn the_buckling_load_matches_its_closed_form() {
    let finished = run(["fit", &repository("examples/buckling.toml"), "--json"]);
    // The default tolerance of refinement.
    assert!(finished.code == Some(0) && (finished.value("load") / (4.0 * PI * PI) - 1.0).abs() < 1e-5, "{finished:?}");
}

/// Runs the reference cases with this time budget, and checks each against the tolerances that come with it.
fn check_cases(folder: &str, in_budget: impl Fn(f64) -> bool) {
    let expected = fs::read_to_string(shared(&format!("cases/{folder}/expected.json"))).unwrap();
    let cases: Value = serde_json::from_str(&expected).unwrap();
    let chosen =
        |(_, case): &(&String, &Value)| case["command"] == "fit" && in_budget(case["seconds"].as_f64().unwrap());
    let cases: Vec<_> = cases.as_object().unwrap().iter().filter(chosen).collect();
    assert!(!cases.is_empty());
    for (name, case) in cases {
        let finished = run(["fit", &shared(&format!("cases/{folder}/{name}.toml")), "--json"]);
        let (result, expected) = (finished.json(), case["parameters"].as_object().unwrap());
        // A case that is judged by its χ² may have parameters that its data do not determine.
        let doubtful = expected.values().any(|parameter| parameter["flag"] == "not_identifiable")
            || (case["chi2"].is_number() && result["status"] == "doubtful");
        if let Some(reference) = case["chi2"].as_f64() {
            assert!(result["chi2"].as_f64().is_some_and(|chi2| chi2 <= 1.005 * reference), "{name}: {finished:?}");
        }
        let outcome = if doubtful { (Some("doubtful"), Some(1)) } else { (Some("converged"), Some(0)) };
        assert_eq!((result["status"].as_str(), finished.code), outcome, "{name}: {finished:?}");
        for (parameter, expected) in expected.iter().chain(case["derived"].as_object().into_iter().flatten()) {
            let found = result["parameters"].get(parameter).unwrap_or(&result["derived"][parameter]);
            if let Some((reference, errors)) = expected["value"].as_f64().zip(expected["errors"].as_f64()) {
                let [value, error] = ["value", "std_error"].map(|key| found[key].as_f64().unwrap_or(f64::NAN));
                assert!((value - reference).abs() <= errors * error, "{name}: {parameter} = {value} ± {error}");
            }
            for (key, percent) in [("value", expected["percent"].as_f64()), ("std_error", Some(15.0))] {
                if let Some((reference, percent)) = expected[key].as_f64().zip(percent) {
                    let off = 100.0 * (found[key].as_f64().unwrap_or(f64::NAN) / reference - 1.0).abs();
                    assert!(off <= percent, "{name}: the {key} of {parameter} is {off}% off");
                }
            }
            let flags = found["flags"].as_array().unwrap();
            assert!(expected.get("flag").map_or(flags.is_empty(), |flag| flags.contains(flag)), "{name}: {found}");
        }
    }
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn reference_cases_in_one_variable_are_within_their_tolerances() {
    check_cases(".", |seconds| seconds <= 5.0);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn reference_cases_in_two_variables_are_within_their_tolerances() {
    check_cases(".", |seconds| seconds > 5.0);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn real_experiments_are_within_their_tolerances() {
    check_cases("experiments", |_| true);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn everyday_fits_are_within_their_tolerances() {
    check_cases("everyday", |_| true);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn hard_odes_are_within_their_tolerances() {
    check_cases("odes", |_| true);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn pdes_are_within_their_tolerances() {
    check_cases("pdes", |_| true);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn shapes_layers_and_laws_are_within_their_tolerances() {
    check_cases("shapes", |_| true);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn eigenvalues_of_equations_are_within_their_tolerances() {
    check_cases("levels", |_| true);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn published_models_reach_the_best_known_fits() {
    check_cases("biology", |_| true);
}
