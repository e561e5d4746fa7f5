//! Stopping and resuming.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use hjso_engine::{Checkpoint, Control, Error, Fit, Refusal, Run, Settings, Status, Traits};

use crate::models::*;

/// Runs with the checkpoint at `path`, and stops after `steps`.
fn resume(run: Run<'_>, path: &Path, mut steps: usize) -> Result<Fit<Vec<f64>>, Error> {
    let observer = move |_: &hjso_engine::Progress<'_>| {
        steps -= 1;
        if steps == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    run.fit_with(&mut Control::new().observe(observer).checkpoint(Checkpoint::new(path).every(Duration::ZERO)))
}

fn chain_run(points: usize, seed: u64) -> Run<'static> {
    let chain = Chain::new(points, 1, 0.05, seed, Traits::new().exact_jacobian());
    Settings::new(p()).joint_steps(3).selective_steps(1).start_on(chain.model(), chain).unwrap()
}

#[test]
fn damaged_newer_and_foreign_checkpoints_are_refused_and_left_intact() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    resume(chain_run(6, 0), &path, 8).unwrap();
    let good = std::fs::read(&path).unwrap();
    let refusal = |bytes: &[u8], run: Run<'_>| {
        std::fs::write(&path, bytes).unwrap();
        let error = resume(run, &path, 8).unwrap_err();
        assert_eq!(std::fs::read(&path).unwrap(), bytes);
        assert!(error.to_string().contains(path.to_str().unwrap()), "{error}");
        let Error::Checkpoint { refusal, .. } = error else { panic!("{error}") };
        refusal
    };
    for place in (0..good.len()).step_by(37).filter(|place| !(8..12).contains(place)) {
        let mut flipped = good.clone();
        flipped[place] ^= 4;
        assert!(matches!(refusal(&flipped, chain_run(6, 0)), Refusal::Damaged(_)));
        assert!(matches!(refusal(&good[..place], chain_run(6, 0)), Refusal::Damaged(_)));
    }
    assert_eq!(refusal(&[&good[..8], &[2], &good[9..]].concat(), chain_run(6, 0)), Refusal::Newer(2));
    assert_eq!(refusal(&good, chain_run(7, 0)), Refusal::Foreign("model".into()));
    assert_eq!(refusal(&good, chain_run(6, 1)), Refusal::Foreign("data or equations".into()));

    let with =
        |content| Control::new().checkpoint(Checkpoint::new(folder.path().join("other")).subject("recipe", content));
    chain_run(6, 0).fit_with(&mut with("one")).unwrap();
    assert!(chain_run(6, 0).fit_with(&mut with("two")).unwrap_err().to_string().ends_with("its recipe"));
}

#[test]
fn a_checkpoint_that_cannot_be_written_costs_neither_the_run_nor_the_last_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    resume(chain_run(6, 0), &path, 8).unwrap();
    let before = std::fs::read(&path).unwrap();
    std::fs::create_dir(folder.path().join("run.partial")).unwrap();
    let fit = resume(chain_run(6, 0), &path, usize::MAX).unwrap();
    assert_eq!((fit.status, std::fs::read(&path).unwrap()), (Status::Converged, before));
    assert!(fit.warnings[0].contains("cannot write the checkpoint"), "{fit}");
}
