//! Fits that are stopped, and resumed.

use std::ops::ControlFlow;
use std::time::Duration;

use hjso_engine::{Checkpoint, Control, Report, Status};
use hjso_fit::{Basis, Solver, System};

use crate::cases::{decay, decay_data};

fn system() -> System {
    decay("y_t = -k*y^n").parameter("k", 1.0).parameter("n", 2.0).data(decay_data(0.01))
}

/// All that does not depend on the clock.
fn essence(report: &Report) -> impl PartialEq + std::fmt::Debug + use<> {
    let history: Vec<_> =
        report.history.iter().map(|record| (record.cycle, record.loss, record.interest.clone())).collect();
    (report.status, report.loss, report.parameters.clone(), report.warnings.clone(), history)
}

#[test]
fn a_fit_stopped_again_and_again_ends_with_the_same_bits() {
    let solver = Solver::new().basis(Basis::Splines);
    let folder = tempfile::tempdir().unwrap();
    let mut stops = 0;
    let resumed = loop {
        // Stops in the first step of the third stage that this run computes.
        let mut finished = 0;
        let observer = move |progress: &hjso_engine::Progress<'_>| {
            finished += usize::from(progress.step <= 1);
            if finished > 4 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut control = Control::new().checkpoint(Checkpoint::new(folder.path().join("fit"))).observe(observer);
        let report = solver.solve(&system(), &mut control).unwrap().report;
        if report.status != Status::Budget || stops == 500 {
            break report;
        }
        stops += 1;
    };
    assert!(stops > 2);
    assert_eq!(essence(&resumed), essence(&solver.solve(&system(), &mut Control::new()).unwrap().report));
}

#[test]
fn a_checkpoint_that_cannot_be_written_costs_only_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let mut control = Control::new().checkpoint(Checkpoint::new(folder.path().join("missing").join("fit")));
    let report = Solver::new().solve(&system(), &mut control).unwrap().report;
    assert_eq!(report.status, Status::Converged);
    assert!(report.warnings.iter().any(|warning| warning.contains("not saved")), "{report}");
}

#[test]
fn a_fit_that_is_stopped_at_any_stage_gives_its_best_so_far() {
    for basis in [Basis::Splines, Basis::Network] {
        let solver = Solver::new().basis(basis).hidden(&[4]);
        let at_once = solver.solve(&system(), &mut Control::new().time_limit(Duration::ZERO)).unwrap();
        assert_eq!((at_once.report.status, at_once.report.parameters["n"].value), (Status::Budget, 2.0));
        for stages in 1..8 {
            let solution = solver.clone().stages(stages).solve(&system(), &mut Control::new()).unwrap();
            assert_eq!(solution.report.status, Status::Budget);
            assert!(solution.observations()[0].fitted.iter().all(|value| value.is_finite()));
        }
    }
}

#[test]
fn a_fit_that_is_only_ever_given_two_steps_still_gets_there() {
    let folder = tempfile::tempdir().unwrap();
    let ending = (0..500).find_map(|_| {
        let mut steps = 0;
        let observer = move |progress: &hjso_engine::Progress<'_>| {
            // News of the starts so far is no step, and comes again in each run.
            steps += usize::from(!progress.stage.starts_with("start "));
            if steps > 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut control = Control::new().checkpoint(Checkpoint::new(folder.path().join("fit"))).observe(observer);
        Some(Solver::new().solve(&system(), &mut control).unwrap()).filter(|fit| fit.report.status != Status::Budget)
    });
    crate::cases::assert_agree(&ending.unwrap(), &crate::cases::solve(&system()), 2e-3); // the accuracy of a fit
}
