//! The sentences that the terminal and the page share.

use hjso_bsde::{Equation, Solution};
use hjso_engine::Estimate;

use crate::report::{digits, number};

/// The most components of z that the terminal lists.
const LISTED: usize = 6;

fn with_error(value: String, error: Option<f64>) -> String {
    error.map_or(value.clone(), |error| format!("{value} ± {}", digits(error, 2)))
}

pub(super) fn hedge(solution: &Solution) -> String {
    let pairs = solution.z0.iter().zip(&solution.z0_std_error);
    let listed: Vec<String> = pairs.map(|(&z, &error)| with_error(number(z), error)).collect();
    let list = match listed.len() {
        count @ 2.. if listed.iter().all(|z| *z == listed[0]) => format!("{} in each of {count} components", listed[0]),
        count if count > LISTED => format!("{}, … (--json lists all {count})", listed[..LISTED].join(", ")),
        _ => listed.join(", "),
    };
    format!("z at time 0: {list}")
}

pub(super) fn loss(solution: &Solution) -> String {
    let (hedged, unhedged) = (number(solution.report.loss), digits(solution.unhedged_loss, 2));
    format!("The loss on fresh paths is {hedged}; with z = 0 it would be about {unhedged}.")
}

/// What the result rests on, and what its standard error holds.
pub(super) fn accuracy(equation: &Equation, solution: &Solution) -> Vec<String> {
    let (errors, mut lines) = (solution.errors, Vec::new());
    if let Some(bounds) = &solution.bounds {
        let [lower, upper] = bounds.each_ref().map(|bound| with_error(digits(bound.value, 6), bound.std_error));
        lines.push(format!("The learned rule for exercise gives {lower}, and the dual upper bound is {upper}."));
    }
    if solution.is_weighted {
        lines.push("Few paths would reach the payoff, so they were drawn towards it and weighted.".into());
    }
    if let [first, .., last] = &solution.levels[..] {
        let order = solution.order.map_or(String::new(), |order| format!(", whose error has the order {order:.2}"));
        lines.push(format!("u0 is extrapolated from {} to {} steps{order}.", first.steps, last.steps));
    }
    let parts = [(errors.time_step, "the time step"), (errors.network.filter(|&bias| bias > 0.0), "the network")];
    let parts = parts.into_iter().filter_map(|(error, source)| Some(format!(", {} from {source}", digits(error?, 2))));
    let (sampling, parts) = (digits(errors.sampling, 2), parts.collect::<String>());
    lines.push(format!("The standard error holds {sampling} from {} paths{parts}.", solution.paths));
    if !equation.is_continuous() {
        let added =
            |error: &Estimate| format!(", which add about {}", with_error(digits(error.value, 2), error.std_error));
        let (steps, added) = (equation.steps(), solution.time_step_error.as_ref().map_or(String::new(), added));
        lines.push(format!("u0 is that of {steps} time steps{added}. Leave out `steps` for the equation's own value."));
    }
    lines
}
