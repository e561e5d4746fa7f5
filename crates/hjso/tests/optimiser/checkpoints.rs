//! Stopping and resuming.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use burn::module::Module;
use burn::optim::AdamConfig;
use burn::tensor::DType;
use hjso::{Adam, Checkpoint, Control, Error, Fit, Hjso, Joint, Layout, Report, Run, Status, Stop};

use crate::cycles::{Sampled, normed};
use crate::models::*;

/// Runs with the checkpoint at `path`, and stops after `steps`.
fn resume<M: Module>(run: Run<'_, M>, path: &Path, mut steps: usize) -> Result<Fit<M>, Error> {
    let observer = move |_: &hjso::Progress<'_>| {
        steps -= 1;
        if steps == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    run.fit_with(&mut Control::new().observe(observer).checkpoint(Checkpoint::new(path).every(Duration::ZERO)))
}

pub fn ends_as_if_never_stopped<'a, M: Module>(start: impl Fn() -> Run<'a, M>, steps: usize) {
    let trace = |fit: &Fit<M>| {
        let losses: Vec<_> = fit.history.iter().map(|record| (record.cycle, record.loss.to_bits())).collect();
        (Layout::values(&fit.model), losses, fit.parameters.clone(), fit.stop, fit.joint.steps)
    };
    let folder = tempfile::tempdir().unwrap();
    let (path, whole) = (folder.path().join("run"), start().fit());
    for stops in 0..100 {
        let fit = resume(start(), &path, steps + stops).unwrap();
        if fit.stop != Stop::Requested {
            assert!(stops > 1, "the run was too short to be stopped twice");
            assert_eq!(trace(&fit), trace(&whole));
            assert_eq!(trace(&resume(start(), &path, 1).unwrap()), trace(&whole));
            return;
        }
    }
    panic!("the run never ended");
}

#[test]
fn a_resumed_run_ends_bit_identical_with_every_joint_method() {
    let adam = Joint::adam(Adam::new(0.02).schedule(|step| 1.0 / (1.0 + step as f64)));
    let schedule = burn::lr_scheduler::exponential::ExponentialLrSchedulerConfig::new(0.02, 0.9).init().unwrap();
    let burns = Joint::burn(AdamConfig::new().init(), schedule);
    for (joint, dtype) in
        [(Joint::lbfgs(), DType::F64), (Joint::steepest(), DType::F64), (adam, DType::F64), (burns, DType::F32)]
    {
        for hjso in [Hjso::new(rate()).selective_steps(2), Hjso::paper(rate())] {
            let hjso = hjso.joint(joint.clone()).joint_steps(6).cycles(7);
            ends_as_if_never_stopped(|| hjso.start(decay(0, 4, dtype), decay_residuals(dtype)).unwrap(), 10);
        }
    }
}

#[test]
fn a_resumed_run_keeps_its_batches_and_running_averages() {
    let hjso = Hjso::new(p()).cycles(5).joint_steps(6).seed(3);
    ends_as_if_never_stopped(|| hjso.start(normed(), Sampled).unwrap(), 10);
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The fixtures' problem, which draws no random numbers: the line through three points, whose slope is 2.
fn line_run(joint: Joint) -> Run<'static, Split> {
    let dtype = DType::F32;
    let model = Split {
        p: burn::module::Param::from_tensor(shaped(&[0.5], [1], dtype)),
        rest: burn::module::Param::from_tensor(shaped(&[0.5], [1], dtype)),
    };
    let (x, y) = (shaped(&[0.0, 1.0, 2.0], [3], dtype), shaped(&[1.0, 3.5, 5.0], [3], dtype));
    let residuals = move |m: &Split| m.p.val() * x.clone() + m.rest.val() - y.clone();
    Hjso::new(p()).joint(joint).joint_steps(2).start(model, residuals).unwrap()
}

#[test]
fn files_of_format_1_still_open() {
    let folder = tempfile::tempdir().unwrap();
    let joints = [
        ("lbfgs", Joint::lbfgs()),
        ("adam", Joint::adam(Adam::new(0.1))),
        ("burn", Joint::burn(AdamConfig::new().init(), 0.1)),
    ];
    for (name, joint) in joints {
        let path = folder.path().join(name);
        std::fs::copy(fixture(&format!("{name}-1.checkpoint")), &path).unwrap();
        let mut run = line_run(joint);
        run.restore(&Control::new().checkpoint(Checkpoint::new(path)).load().unwrap().unwrap()).unwrap();
        assert_eq!(run.cycles(), 1);
        let fit = run.fit();
        assert!(fit.status == Status::Converged && relative(values(&fit)[0], 2.0) < 1e-4, "{fit}");
    }
    let report: Report = serde_json::from_slice(&std::fs::read(fixture("report-1.json")).unwrap()).unwrap();
    assert!(relative(report.parameters["p"].std_error.unwrap(), (1.0_f64 / 12.0).sqrt()) < 1e-3);
}
