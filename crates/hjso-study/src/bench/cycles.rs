//! What the method costs beside the gradient: the selective phase, and the loop of the joint phase.

use std::hint::black_box;
use std::time::Instant;

use burn::tensor::FloatDType::F64;
use hjso::{Backend, Batch, Joint, Layout, Objective, Report};
use hjso_cli::report::{Table, digits};
use hjso_problems::pinn::bratu::Bratu;
use indicatif::ProgressBar;

use super::results::{Results, duration, spread, verdict};
use crate::Result;
use crate::experiment::Experiment;
use crate::job::{Engine, Job};

const MOST_SELECTIVE: f64 = 0.05;
const REPEATS: usize = 5;

pub fn measure(results: &mut Results) -> Result<Table> {
    let mut table = Table::new(["Part", "Time", "Share", "Target"]);
    for experiment in Experiment::ALL {
        // All of DeepBSDE's cycles do the same work, and take minutes together.
        let cycles = if experiment == Experiment::Bsde { 2 } else { experiment.cycles() };
        let job = Job::new(experiment, vec![experiment.paper().cycles(cycles)]);
        let run = |_| Ok(job.run(0, Engine::default(), &ProgressBar::hidden())?.report);
        let reports = (0..REPEATS).map(run).collect::<Result<Vec<_>>>()?;
        let median = |figure: fn(&Report) -> f64| spread(reports.iter().map(figure)).median;
        let share = median(|report| report.selective.seconds / (report.selective.seconds + report.joint.seconds));
        table.push([
            format!("{}: a selective phase", experiment.title()),
            duration(median(|report| report.selective.seconds / report.cycles as f64)),
            format!("{}% of its cycle", digits(100.0 * share, 2)),
            verdict("≤ 5%", share <= MOST_SELECTIVE),
        ]);
        results.check(format!("{}_selective_share", experiment.key()), share, MOST_SELECTIVE);
    }

    let mut objective = Bratu::paper().objective()?;
    let model = objective.model(0, F64, &Backend::default().device(F64)?);
    let values = Layout::values(&model);
    let methods =
        [("steepest", "Steepest descent", Joint::steepest as fn() -> Joint), ("lbfgs", "L-BFGS", Joint::lbfgs)];
    for (name, title, joint) in methods {
        let mut round = || -> Result<(f64, f64)> {
            let hjso = Experiment::Bratu.paper().selective(false).joint(joint()).cycles(20);
            let work = hjso.start_objective(model.clone(), &mut objective)?.fit().report.joint;
            let (mut gradient, began) = (vec![0.0; values.len()], Instant::now());
            for step in 0..work.evaluations {
                black_box(objective.gradient(&values, Batch::new(0, step), &mut gradient));
            }
            Ok((work.seconds / work.evaluations as f64, work.seconds / began.elapsed().as_secs_f64()))
        };
        let rounds = (0..3 * REPEATS).map(|_| round()).collect::<Result<Vec<_>>>()?;
        let ratio = spread(rounds.iter().map(|round| round.1)).median;
        table.push([
            format!("{title} with its line search on Bratu, per evaluation"),
            duration(spread(rounds.iter().map(|round| round.0)).median),
            format!("{ratio:.2}× the gradient alone"),
            String::new(),
        ]);
        results.check(format!("bratu_{name}_over_gradient"), ratio, None);
    }
    Ok(table)
}
