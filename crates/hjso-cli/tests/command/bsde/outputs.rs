//! What is printed and written, and the options that change it.

use std::f64::consts::PI;
use std::fs;

use crate::support::{Scratch, browser, run};

use super::{BEST_OF_TWO, bsde, number};

#[test]
fn the_json_has_u0_with_its_error_and_the_hedge() {
    let scratch = Scratch::new();
    let finished = bsde(&scratch, BEST_OF_TWO, &[]);
    assert!(finished.code == Some(0) && finished.stderr.is_empty(), "{finished:?}");
    let result = finished.json();
    let (u0, exact) = (&result["parameters"]["u0"], 2.0 / PI.sqrt());
    // Euler's steps are exact here, so four standard errors hold the truth.
    assert!((number(&u0["value"]) - exact).abs() < 4.0 * number(&u0["std_error"]), "{u0}");
    assert!(number(&u0["interval"][0]) < number(&u0["value"]) && number(&u0["value"]) < number(&u0["interval"][1]));
    // The 3% that the manual promises for z.
    assert!((number(&result["z0"][1]) - 1.0).abs() < 0.03 && (number(&result["delta"][0]) - 0.5).abs() < 0.015);
    assert!(number(&result["loss"]) < 0.2 * number(&result["unhedged_loss"]));
    assert_eq!(scratch.path().read_dir().unwrap().count(), 1);
}

#[test]
fn the_text_says_what_the_standard_error_leaves_out() {
    let scratch = Scratch::new();
    let finished = run(["bsde", &scratch.write("problem.toml", BEST_OF_TWO)]);
    for part in ["converged", "u0", "z at time 0", "fresh paths", "that of 4 time steps", "Leave out `steps`"] {
        assert!(finished.stdout.contains(part), "{part}: {finished:?}");
    }
}

#[test]
fn the_steps_option_replaces_those_of_the_file() {
    let growth = "dimension = 1\nhorizon = 1\nsteps = 4\nstart = 1\ndrift = 'x'\ndiffusion = 0\nterminal = 'x'";
    let finished = bsde(&Scratch::new(), growth, &["--steps", "10"]);
    // Rounding in f32.
    assert!((finished.value("u0") - 1.1f64.powi(10)).abs() < 1e-5, "{finished:?}");
}

#[test]
fn without_steps_the_tolerance_sets_the_work_and_a_constant_can_be_set() {
    let (scratch, problem) = (Scratch::new(), BEST_OF_TWO.replace("steps = 4", ""));
    let [loose, tight] =
        ["0.01", "0.001"].map(|x| bsde(&scratch, &problem, &["--set", "sigma=3", "--tolerance", x]).json());
    let u0 = &tight["parameters"]["u0"];
    assert!((number(&u0["value"]) - 3.0 / PI.sqrt()).abs() < 4.0 * number(&u0["std_error"]), "{u0}");
    assert!(
        number(&u0["std_error"]) <= 0.001 * number(&u0["value"]) && number(&loose["paths"]) < number(&tight["paths"])
    );
    assert!(tight["steps"].is_null() && tight["std_error_excludes"] == serde_json::json!([]), "{tight}");
    assert!((number(&tight["z0"][0]) - 1.5).abs() < 4.0 * number(&tight["z0_std_error"][0]), "{}", tight["z0"]);
}

#[test]
fn a_run_out_of_time_has_a_result_and_resumes_to_the_same_end() {
    let scratch = Scratch::new();
    let out = scratch.join("out");
    let stopped = bsde(&scratch, BEST_OF_TWO, &["--out", &out, "--time-limit", "0.000001"]);
    assert!(stopped.code == Some(1) && stopped.json()["status"] == "budget", "{stopped:?}");
    assert!(number(&stopped.json()["parameters"]["u0"]["std_error"]) > 0.0);
    for (problem, steps) in [(BEST_OF_TWO, "5"), (&BEST_OF_TWO.replace("max(x)", "min(x)"), "4")] {
        assert_eq!(bsde(&scratch, problem, &["--out", &out, "--resume", "--steps", steps]).code, Some(2));
    }
    let resumed = bsde(&scratch, BEST_OF_TWO, &["--out", &out, "--resume"]).json();
    let whole = bsde(&scratch, BEST_OF_TWO, &[]).json();
    for field in ["status", "parameters", "loss", "z0", "time_step_error"] {
        assert_eq!(resumed[field], whole[field]);
    }
    let written = fs::read_to_string(scratch.join("out/result.json")).unwrap();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&written).unwrap(), resumed);
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_every_part_of_the_report_and_runs_nothing() {
    let scratch = Scratch::new();
    let problem = format!("# </pre><script>console.log(1)</script>\n{}", BEST_OF_TWO.replace("steps = 4", ""));
    assert_eq!(bsde(&scratch, &problem, &["--out", &scratch.join("out")]).code, Some(0));
    let page = browser::open(scratch.join("out/report.html"));
    assert_eq!(page.console, [""; 0]);
    for part in ["converged", "u0", "The hedge at time 0", "x[2]", "Where fresh paths end", "&lt;script&gt;"] {
        assert!(page.dom.contains(part), "{part}");
    }
    assert!(page.dom.matches("<svg").count() >= 5 && !page.dom.contains("NaN"));
}
