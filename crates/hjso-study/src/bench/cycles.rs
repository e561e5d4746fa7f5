//! What the method costs beside the gradient: the selective phase, and the loop of the joint phase.

use std::hint::black_box;
use std::time::Instant;

use burn::tensor::FloatDType::{F32, F64};
use hjso::{Backend, Batch, Hjso, Joint, Layout, Objective, Report};
use hjso_cli::report::{Table, digits};
use hjso_problems::bsde::{self, Equation, StepNetworks, StepProblem};
use hjso_problems::eigen::lehmer;
use hjso_problems::pinn::bratu::Bratu;

use super::{Results, duration, spread, verdict};
use crate::Result;

const MOST_SELECTIVE: f64 = 0.05;
const REPEATS: usize = 5;

pub fn measure(results: &mut Results) -> Result<Table> {
    let (device, bratu, equation) = (Backend::default().device(F64)?, Bratu::paper(), Equation::default_risk());
    let on_bratu = |hjso: Hjso| -> Result<Report> {
        Ok(hjso.start_objective(bratu.model(0, F64, &device)?, bratu.objective()?)?.fit().report)
    };
    let on_lehmer =
        || Ok(lehmer::paper().start_objective(lehmer::start(&device, F64), lehmer::problem())?.fit().report);
    let on_bsde = || {
        let model = StepNetworks::new(&equation, 100.0, 0, &Backend::default().device(F32)?)?;
        Ok(bsde::paper().cycles(2).start_objective(model, StepProblem::new(&equation, 0))?.fit().report)
    };

    let mut table = Table::new(["Part", "Time", "Share", "Target"]);
    let experiments: [(&str, &str, &dyn Fn() -> Result<Report>); 3] = [
        ("eigen", "eigenvalue", &on_lehmer),
        ("bratu", "Bratu", &|| on_bratu(Hjso::paper(Bratu::interest()).cycles(400))),
        ("bsde", "DeepBSDE", &on_bsde),
    ];
    for (name, title, run) in experiments {
        let reports = (0..REPEATS).map(|_| run()).collect::<Result<Vec<_>>>()?;
        let median = |figure: fn(&Report) -> f64| spread(reports.iter().map(figure)).median;
        let share = median(|report| report.selective.seconds / (report.selective.seconds + report.joint.seconds));
        table.push([
            format!("A selective phase, {title}"),
            duration(median(|report| report.selective.seconds / report.cycles as f64)),
            format!("{}% of its cycle", digits(100.0 * share, 2)),
            verdict("≤ 5%", share <= MOST_SELECTIVE),
        ]);
        results.check(format!("{name}_selective_share"), share, MOST_SELECTIVE);
    }

    let (values, mut objective) = (Layout::values(&bratu.model(0, F64, &device)?), bratu.objective()?);
    let methods =
        [("steepest", "Steepest descent", Joint::steepest as fn() -> Joint), ("lbfgs", "L-BFGS", Joint::lbfgs)];
    for (name, title, joint) in methods {
        let mut round = || -> Result<(f64, f64)> {
            let work = on_bratu(Hjso::paper(Bratu::interest()).selective(false).joint(joint()).cycles(20))?.joint;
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
