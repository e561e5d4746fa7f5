//! Checkpoints that the first release wrote when `--time-limit` stopped it midway, in `fixtures/release-1`.
//!
//! Each folder holds the inputs, the checkpoint, and the result of the stopped run with the start of its history. None of
//! them may change: a checkpoint is tied to the bytes of its inputs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

struct Fixture {
    folder: PathBuf,
    arguments: &'static [&'static str],
    parameter: &'static str,
}

impl Fixture {
    fn new(name: &str, arguments: &'static [&'static str], parameter: &'static str) -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-1").join(name);
        Self { folder, arguments, parameter }
    }

    fn stopped(&self) -> Value {
        serde_json::from_slice(&fs::read(self.folder.join("stopped.json")).unwrap()).unwrap()
    }

    /// The result of going on from a copy of the checkpoint.
    fn resume(&self, options: &[&str]) -> Value {
        let out = tempfile::tempdir().unwrap();
        fs::copy(self.folder.join("checkpoint.hjso"), out.path().join("checkpoint.hjso")).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_hjso"));
        command.current_dir(&self.folder).args(self.arguments).args(options);
        let output = command.args(["--json", "--resume", "--out"]).arg(out.path()).output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
    }

    fn value(&self, result: &Value) -> f64 {
        result["parameters"][self.parameter]["value"].as_f64().unwrap_or_else(|| panic!("no value: {result}"))
    }

    /// With no time to work, the result can be where the stopped run was only if the checkpoint is read.
    #[track_caller]
    fn assert_is_used(&self) {
        let (then, now) = (self.value(&self.stopped()), self.value(&self.resume(&["--time-limit", "0"])));
        // The stopped run had begun a stage that it did not store. Every start is off by 4% or more.
        assert!((now / then - 1.0).abs() < 1e-3, "the run stopped at {then}, and goes on from {now}");
    }

    #[track_caller]
    fn assert_leads_to(&self, answer: f64, tolerance: f64) -> Value {
        let result = self.resume(&[]);
        assert_eq!(result["status"], "converged", "{result}");
        assert!((self.value(&result) - answer).abs() <= tolerance, "{} is not {answer}", self.value(&result));
        result
    }

    /// The records hold their times, which no fresh run would repeat.
    #[track_caller]
    fn assert_continues_history(&self, result: &Value) {
        let [then, now] = [&self.stopped(), result].map(|result| result["history"].as_array().unwrap()[..3].to_vec());
        assert_eq!(then, now);
    }
}

// A fit must end within a tenth of a standard error of where the release ended when nothing stopped it.

#[test]
fn a_fit_of_an_ode_goes_on() {
    let fixture = Fixture::new("ode", &["fit", "pendulum.toml"], "g");
    fixture.assert_is_used();
    fixture.assert_leads_to(9.798_975, 2e-3);
}

#[test]
fn a_fit_of_a_curve_goes_on() {
    let fixture = Fixture::new("curve", &["fit", "dose_response.toml"], "ec50");
    fixture.assert_is_used();
    fixture.assert_leads_to(2.947_442e-8, 1.4e-10);
}

#[test]
fn a_fit_of_a_pde_on_splines_goes_on() {
    let fixture = Fixture::new("pde", &["fit", "rod.toml"], "alpha");
    fixture.assert_is_used();
    fixture.assert_leads_to(0.110_059_5, 6.5e-5);
}

#[test]
fn a_fit_on_a_network_goes_on() {
    let fixture = Fixture::new("network", &["fit", "decay.toml"], "k");
    fixture.assert_is_used();
    fixture.assert_leads_to(0.499_964, 1.2e-4);
}

#[test]
fn the_search_for_an_eigenvalue_goes_on() {
    let fixture = Fixture::new("eigen", &["eigen", "chain.mtx", "--smallest"], "lambda");
    fixture.assert_is_used();
    let exact = (2.0 * (std::f64::consts::PI / 802.0).sin()).powi(2);
    fixture.assert_continues_history(&fixture.assert_leads_to(exact, 1e-12 * exact));
}

#[test]
fn the_training_of_a_bsde_goes_on() {
    let fixture = Fixture::new("bsde", &["bsde", "call.toml"], "u0");
    fixture.assert_is_used();
    // Ten million paths of the same steps give 0.07986, and the run's own standard error is 1e-4.
    fixture.assert_continues_history(&fixture.assert_leads_to(0.079_86, 4e-4));
}
