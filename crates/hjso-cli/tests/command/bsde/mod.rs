//! `hjso bsde` from end to end.

mod cases;
mod mistakes;
mod outputs;

use crate::support::{Finished, Scratch, run};

/// An option on the larger of two Brownian motions, which is solved in a fraction of a second.
const BEST_OF_TWO: &str = r#"dimension = 2
horizon = 1.0
steps = 4
start = 0.0
diffusion = "sigma"
terminal = "max(x)"

[constants]
sigma = 2.0

[solver]
tolerance = 0.002
"#;

/// Runs `hjso bsde --json` on this problem.
fn bsde(scratch: &Scratch, problem: &str, options: &[&str]) -> Finished {
    run([&["bsde", &scratch.write("problem.toml", problem), "--json"], options].concat())
}

#[track_caller]
fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
