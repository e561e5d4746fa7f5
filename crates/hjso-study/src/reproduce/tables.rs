//! Our results beside those that the paper prints.

use hjso_cli::report::{Table, digits};

use super::method::{Method, Run, select};
use crate::document::{ranged, rough, whole};
use crate::experiment::{Experiment, ape};
use crate::spread::Spread;
use crate::trial::Trial;

/// The loss, the POIs, their APEs, the time and the time to 1%, from the tables of Shahab, Indahsari, Mukhlash and Susanto.
fn published(experiment: Experiment, method: Method) -> Option<&'static [&'static str]> {
    Some(match (experiment, method) {
        (Experiment::Eigen, Method::Jo) => &["0.034", "109.4358", "0.16", "22", "14"],
        (Experiment::Eigen, Method::Hjso) => &["8.5e-17", "109.2516", "8.4e-13", "0.54", "0.13"],
        (Experiment::Bratu, Method::Jo) => &["0.0019", "2.1295", "0.7559", "6.5", "24", "109", "–"],
        (Experiment::Bratu, Method::Hjso) => &["9.9e-6", "1.9955", "1.0082", "0.22", "0.83", "99", "9.1"],
        (Experiment::Bsde, Method::Jo) => &["22.77", "57.0165", "0.49", "1432", "1198"],
        (Experiment::Bsde, Method::Hjso) => &["22.63", "57.1889", "0.19", "1553", "78"],
        _ => return None,
    })
}

pub(super) fn introduction(experiment: Experiment, seed: u64) -> String {
    let problem = match experiment {
        Experiment::Eigen => "The largest eigenvalue of the 200 × 200 Lehmer matrix, 109.2515969…, from λ = 120.",
        Experiment::Bratu => "The coefficients of u″ + λ1·exp(λ2·u) = 0, which are 2 and 1, from 99 values of u.",
        Experiment::Bsde => {
            "The price of a contract with default risk on 100 assets, from u0 = 100. JO and HJSO take 40 time steps, \
             which end 0.4% below the reference, and their loss is on 256 fixed paths. hjso+ gives the equation's own \
             value in continuous time; it has its own network, and its final loss is on fresh paths."
        }
    };
    format!(
        "{problem} JO and HJSO have the paper's settings, and hjso+ our defaults. APE is the absolute percentage error; \
         a dash is a threshold never reached. The paper's times are from its authors' machine and programs. The \
         figures show seed {seed}."
    )
}

pub(super) fn beside_paper(runs: &[Run], experiment: Experiment) -> Table {
    let symbols = experiment.symbols().iter();
    let mut header = vec!["method".to_string(), "loss".into()];
    header.extend(symbols.clone().map(ToString::to_string));
    header.extend(symbols.map(|symbol| format!("APE {symbol} (%)")));
    header.extend(["time (s)", "to 1% (s)", "cycles to 1%"].map(String::from));
    let mut table = Table::new(header);
    for method in Method::on(experiment) {
        if let Some(cells) = published(experiment, method) {
            table.push([&*format!("{}, paper", method.title())].into_iter().chain(cells.iter().copied()));
        }
        table.push(ours(runs, experiment, method));
    }
    if experiment == Experiment::Bsde {
        table.push(["reference", "", &experiment.references()[0].to_string()]);
    }
    table
}

fn ours(runs: &[Run], experiment: Experiment, method: Method) -> Vec<String> {
    let over_seeds = |measure: &dyn Fn(&Trial) -> f64| -> Vec<f64> {
        select(runs, experiment, method).map(|run| measure(&run.trial)).collect()
    };
    let median = |values| Spread::of(values).map_or(f64::NAN, |spread| spread.median);
    let references = experiment.references().iter().enumerate();
    let loss_digits = if experiment == Experiment::Bsde { 4 } else { 2 };
    let mut cells = vec![method.title().into(), digits(median(over_seeds(&|trial| trial.report.loss)), loss_digits)];
    cells.extend(
        references.clone().map(|(poi, _)| format!("{:.4}", median(over_seeds(&|trial| trial.interest()[poi])))),
    );
    cells.extend(references.map(|(poi, &truth)| ranged(over_seeds(&|trial| ape(trial.interest()[poi], truth)), rough)));
    cells.extend([
        rough(median(over_seeds(&|trial| trial.report.seconds))),
        ranged(over_seeds(&|trial| trial.first_within(1.0).map_or(f64::INFINITY, |(_, seconds)| seconds)), rough),
        ranged(over_seeds(&|trial| trial.first_within(1.0).map_or(f64::INFINITY, |(cycle, _)| cycle as f64)), whole),
    ]);
    cells
}
