use std::ops::ControlFlow;

use hjso_engine::{Checkpoint, Error, Refusal, Stop};

use super::*;

#[test]
fn a_search_stopped_anywhere_resumes_to_the_same_bits() {
    let skewed =
        Matrix::sparse(500, (0..500).flat_map(|i| [(i, (i + 1) % 500, 1.0), (i, i * i % 500, 0.5 + i as f64)]));
    for (matrix, wanted) in [
        (tridiagonal(300, [-1.0, 2.0, -1.0]), Wanted::Smallest),
        (tridiagonal(300, [-1.5, 2.0, -0.5]), Wanted::Near(1.0)),
        (skewed.unwrap(), Wanted::Largest),
    ] {
        let mut calls = 0;
        let count = |_: &hjso_engine::Progress<'_>| {
            calls += 1;
            ControlFlow::Continue(())
        };
        let whole = Solver::new(wanted).solve(&matrix, &mut Control::new().observe(count)).unwrap();
        for stop_at in (1..=calls).step_by(calls / 8 + 1) {
            let folder = tempfile::tempdir().unwrap();
            let control = || Control::new().checkpoint(Checkpoint::new(folder.path().join("checkpoint")));
            let mut seen = 0;
            let stop = |_: &hjso_engine::Progress<'_>| {
                seen += 1;
                if seen >= stop_at { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let stopped = Solver::new(wanted).solve(&matrix, &mut control().observe(stop)).unwrap();
            assert!(
                stopped.report.stop == Stop::Requested && stopped.value.is_finite() && stopped.certificate.is_none()
            );
            // The second time, the search has already ended.
            for _ in 0..2 {
                let resumed = Solver::new(wanted).solve(&matrix, &mut control()).unwrap();
                assert_eq!((resumed.value, &resumed.vector), (whole.value, &whole.vector));
                assert_eq!((resumed.report.status, resumed.report.cycles), (Status::Converged, whole.report.cycles));
                assert_eq!(resumed.report.joint.evaluations, whole.report.joint.evaluations);
            }
        }
    }
}

#[test]
fn a_checkpoint_of_another_matrix_or_request_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let attempt = |diagonal, wanted| {
        let mut control = Control::new().checkpoint(Checkpoint::new(folder.path().join("checkpoint")));
        Solver::new(wanted).solve(&tridiagonal(5, [-1.0, diagonal, -1.0]), &mut control)
    };
    attempt(2.0, Wanted::Largest).unwrap();
    for (outcome, cause) in [(attempt(3.0, Wanted::Largest), "matrix"), (attempt(2.0, Wanted::Smallest), "wanted")] {
        assert!(
            matches!(outcome, Err(Error::Checkpoint { refusal: Refusal::Foreign(what), .. }) if what.contains(cause))
        );
    }
}
