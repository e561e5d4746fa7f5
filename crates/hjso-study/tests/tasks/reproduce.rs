use std::fs;

use hjso_test_support::{Scratch, browser};
use serde_json::Value;

use crate::{json, succeed, task, timeless};

fn runs(line: &str) -> Vec<Value> {
    let out = Scratch::new();
    succeed(line, out.path());
    json(out.join("results.json"))["runs"].as_array().unwrap().clone()
}

#[test]
fn all_experiments_give_results_ten_panels_and_a_page() {
    let out = Scratch::new();
    let printed = succeed("reproduce --cycles 1", out.path());
    assert!(printed.contains("HJSO, paper") && printed.contains("not judged"), "{printed}");

    let results = json(out.join("results.json"));
    assert_eq!(results["format"], 1);
    let runs = results["runs"].as_array().unwrap();
    let methods: Vec<_> = runs.iter().map(|run| run["method"].as_str().unwrap()).collect();
    assert_eq!(methods, ["jo", "hjso", "hjso+"].repeat(3));
    assert_eq!([&runs[0]["cycles_to_1_percent"], &runs[1]["cycles_to_1_percent"]], [&Value::Null, &1.into()]);
    for (run, experiment, name, reference) in [(&runs[4], "bratu", "lambda1", 2.0), (&runs[7], "bsde", "u0", 57.3)] {
        let number = |field: &str| run["parameters"][name][field].as_f64().unwrap();
        assert_eq!((run["experiment"].as_str(), number("reference")), (Some(experiment), reference));
        // Rounding alone.
        assert!((number("ape") - 100.0 * (number("value") / reference - 1.0).abs()).abs() < 1e-10);
    }

    let files = fs::read_dir(out.path()).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.filter(|path| path.extension().is_some_and(|extension| extension == "svg")).count(), 10);
    assert!(!fs::read_to_string(out.join("report.html")).unwrap().contains("no values to show"));
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_the_page_and_its_figures_without_errors() {
    let out = Scratch::new();
    succeed("reproduce eigen bratu --cycles 2", out.path());
    let page = browser::open(out.join("report.html"));
    assert_eq!(page.console, [""; 0]);
    assert_eq!((page.dom.matches("<svg").count(), page.dom.matches("<table").count()), (8, 3));
    // On its own a figure is parsed as XML, which forgives nothing.
    let figure = browser::open(out.join("bratu-parameters.svg")).dom;
    assert!(figure.contains("<polyline") && !figure.contains("parsererror"));
}

#[test]
fn the_full_eigenvalue_run_meets_every_target_that_the_clock_does_not_decide() {
    let out = Scratch::new();
    succeed("reproduce eigen", out.path());
    let results = json(out.join("results.json"));
    let targets = results["targets"].as_array().unwrap().iter();
    let untimed = targets
        .filter(|target| ["APE", "cycles"].iter().any(|word| target["measure"].as_str().unwrap().contains(word)));
    assert_eq!(untimed.map(|target| target["met"].as_bool()).collect::<Vec<_>>(), [Some(true); 4], "{results:#}");
}

#[test]
fn a_seed_gives_the_same_numbers_alone_and_among_others() {
    let both = timeless(&runs("reproduce bratu --cycles 2 --seeds 2").into());
    let alone = timeless(&runs("reproduce bratu --cycles 2 --seed 1").into());
    assert_eq!(both.as_array().unwrap()[3..], alone.as_array().unwrap()[..]);
    assert_ne!(both[0]["loss"], alone[0]["loss"]);
}

#[test]
fn plain_tensor_operations_agree_with_the_fused_kernels() {
    let [fused, plain] = ["", " --plain"].map(|path| runs(&format!("reproduce eigen --cycles 1{path}")));
    for (fused, plain) in fused.iter().zip(&plain) {
        let [fused, plain] = [fused, plain].map(|run| run["parameters"]["lambda"]["value"].as_f64().unwrap());
        // Fifty line searches magnify the difference in rounding.
        assert!((fused / plain - 1.0).abs() < 1e-4, "{fused} {plain}");
    }
}

#[test]
fn bad_usage_is_refused_by_name() {
    let out = Scratch::new();
    for (line, cause) in
        [("brato", "brato"), ("--seeds 0", "--seeds"), ("--seed 1 --seeds 2", "--seed"), ("--backend tpu", "tpu")]
    {
        let finished = task(&format!("reproduce {line}"), out.path());
        assert!(finished.code == Some(2) && finished.stderr.contains(cause), "{finished:?}");
    }
    let finished = task("reproduce", out.write("file", ""));
    assert!(finished.code == Some(1) && finished.stderr.contains("cannot make the folder"), "{finished:?}");
}
