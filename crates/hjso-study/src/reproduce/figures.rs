//! The paper's ten figure panels, with `hjso+` added.

use hjso_cli::report::{Figure, Plot};
use hjso_problems::eigen::lehmer;
use hjso_problems::pinn::bratu::Bratu;

use super::method::{Method, Run, select};
use crate::experiment::Experiment;
use crate::job::bratu_grid;
use crate::trial::Trial;

/// The panels of one experiment, from its first seed.
pub(super) fn panels(runs: &[Run], experiment: Experiment) -> Vec<(String, Figure)> {
    let first = |method: Method| Some((method.title(), &select(runs, experiment, method).next()?.trial));
    let trials: Vec<_> = Method::MAIN.into_iter().filter_map(first).collect();
    let mut panels = vec![("loss", loss(experiment, &trials)), ("parameters", parameters(experiment, &trials))];
    match experiment {
        Experiment::Eigen => {
            let reference = (1..).map(f64::from).zip(lehmer::reference_vector()).collect();
            panels.extend(solutions(experiment, &trials, ["component", "v"], reference));
        }
        Experiment::Bratu => {
            let reference = bratu_grid().into_iter().map(|x| (x, Bratu::solution(x))).collect();
            panels.extend(solutions(experiment, &trials, ["x", "u"], reference));
        }
        Experiment::Bsde => {}
    }
    panels.into_iter().map(|(name, plot)| (format!("{}-{name}", experiment.key()), plot.into())).collect()
}

/// The methods' times differ a thousandfold, so time is on a logarithmic axis.
fn against_time(experiment: Experiment, what: &str) -> Plot {
    Plot::new(format!("{}: {what}", experiment.title())).x_label("time (s)").log_x()
}

fn loss(experiment: Experiment, trials: &[(&str, &Trial)]) -> Plot {
    trials.iter().fold(against_time(experiment, "loss").y_label("loss").log_y(), |plot, &(label, trial)| {
        if experiment == Experiment::Bsde {
            // A step knows only the loss of its own batch; the history has the monitored one.
            let cycles = trial.report.history.iter().filter(|record| record.cycle > 0);
            plot.line(label, cycles.map(|record| (record.seconds, record.loss)))
        } else {
            plot.line(label, trial.trace.iter().map(|sample| (sample.at.seconds, sample.loss)))
        }
    })
}

fn parameters(experiment: Experiment, trials: &[(&str, &Trial)]) -> Plot {
    let symbols = experiment.symbols();
    let axis =
        if let [first, second] = symbols { format!("{first} (solid), {second} (dashed)") } else { symbols.concat() };
    let mut plot = against_time(experiment, &symbols.join(" and ")).y_label(axis);
    for (poi, &reference) in experiment.references().iter().enumerate() {
        for &(label, trial) in trials {
            let points = trial.trace.iter().filter_map(|sample| Some((sample.at.seconds, *sample.interest.get(poi)?)));
            plot = if poi == 0 { plot.line(label, points) } else { plot.dashed(label, points) };
        }
        plot = plot.level("reference", reference);
    }
    plot
}

fn solutions(
    experiment: Experiment,
    trials: &[(&str, &Trial)],
    [variable, field]: [&str; 2],
    reference: Vec<(f64, f64)>,
) -> [(&'static str, Plot); 2] {
    let plot = |what: &str| Plot::new(format!("{}: {what}", experiment.title())).x_label(variable);
    let mut solution = plot("solution").y_label(field);
    let mut error = plot("pointwise error").y_label(format!("|{field} − reference|")).log_y();
    for &(label, trial) in trials {
        let pairs = || reference.iter().zip(&trial.solution);
        // An eigenvector has no sign of its own.
        let opposite =
            experiment == Experiment::Eigen && pairs().map(|(exact, ours)| exact.1 * ours).sum::<f64>() < 0.0;
        let sign = if opposite { -1.0 } else { 1.0 };
        solution = solution.line(label, pairs().map(|(exact, ours)| (exact.0, sign * ours)));
        // A logarithmic axis has no zero, so a value that is right to the last bit is drawn at its rounding.
        let distance = |exact: f64, ours: f64| (sign * ours - exact).abs().max(0.5 * f64::EPSILON * exact.abs());
        error = error.line(label, pairs().map(|(exact, &ours)| (exact.0, distance(exact.1, ours))));
    }
    [("solution", solution.points("reference", reference.into_iter().step_by(8))), ("error", error)]
}
