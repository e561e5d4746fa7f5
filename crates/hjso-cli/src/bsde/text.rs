//! The sentences that the terminal and the page share.

use hjso_bsde::Solution;

use crate::report::{digits, number};

/// The most components of z that the terminal lists.
const LISTED: usize = 6;

pub(super) fn hedge(z0: &[f64]) -> String {
    let listed: Vec<String> = z0.iter().map(|&z| number(z)).collect();
    match listed.len() {
        count @ 2.. if listed.iter().all(|z| *z == listed[0]) => format!("{} in each of {count} components", listed[0]),
        count if count > LISTED => format!("{}, … (--json lists all {count})", listed[..LISTED].join(", ")),
        _ => listed.join(", "),
    }
}

pub(super) fn loss(solution: &Solution) -> String {
    let (hedged, unhedged) = (number(solution.report.loss), digits(solution.unhedged_loss, 2));
    format!("The loss on fresh paths is {hedged}; with z = 0 it would be about {unhedged}.")
}

/// What the standard error is, and is not.
pub(super) fn caveat(solution: &Solution, steps: usize) -> [String; 2] {
    let finer = format!("--steps {} would halve", 2 * steps);
    let time_step = match &solution.time_step_error {
        Some(error) => {
            let (value, spread) = (digits(error.value, 2), digits(error.std_error.unwrap_or(0.0), 2));
            format!("The time step adds about {value} ± {spread} to u0, which {finer}.")
        }
        None => format!("{finer} the time step's error."),
    };
    let paths = solution.paths;
    [format!("The standard error is that of {paths} paths. It leaves out the time step and the network."), time_step]
}
