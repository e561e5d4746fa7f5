//! Cycles, their two phases, and the loop around them.

use std::ops::ControlFlow;
use std::sync::{Arc, atomic::AtomicBool};
use std::time::Duration;

use burn::lr_scheduler::cosine::CosineAnnealingLrSchedulerConfig;
use burn::module::{Module, Param, ParamGroup};
use burn::nn::{BatchNorm, BatchNormConfig};
use burn::optim::{AdamConfig, AdamWConfig, SgdConfig};
use burn::tensor::{DType, Tensor};
use hjso::{
    Adam, Batch, Block, Control, Frozen, Hjso, Joint, Layout, Objective, Phase, Problem, Report, Status, Stop, Traits,
};
use proptest::prelude::*;

use crate::models::*;

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

#[test]
fn defaults_find_the_rate_inside_a_network() {
    for seed in 0..3 {
        let fit = Hjso::new(rate()).fit(decay(seed, 8, DType::F64), decay_residuals(DType::F64)).unwrap();
        assert_eq!(fit.status, Status::Converged, "{fit}");
        // Eight units resolve the exponential to about six digits.
        assert!(relative(fit.parameters["rate"].value, RATE) < 1e-5, "{fit}");
        assert_eq!(Layout::values(&fit.model)[0], fit.parameters["rate"].value);
    }
}

#[test]
fn defaults_work_in_f32() {
    let fit = Hjso::new(rate()).fit(decay(0, 8, DType::F32), decay_residuals(DType::F32)).unwrap();
    assert_eq!(fit.status, Status::Converged, "{fit}");
    // The default tolerance in f32 is 1e-4 a cycle.
    assert!(relative(fit.parameters["rate"].value, RATE) < 1e-3, "{fit}");
    assert_eq!(fit.model.rate.val().dtype(), DType::F32);
}

#[test]
fn gradient_agrees_with_finite_differences() {
    let model = decay(1, 5, DType::F64);
    let (mut values, mut objective) = (Layout::values(&model), hjso::autodiff(&model, decay_residuals(DType::F64)));
    values[0] = 0.4;
    let mut exact = values.clone();
    objective.gradient(&values, Batch::new(0, 0), &mut exact);
    let mut loss = |k: usize, step: f64| {
        let mut moved = values.clone();
        moved[k] += step;
        objective.loss(&moved)
    };
    let differences: Vec<f64> = (0..values.len()).map(|k| (loss(k, 1e-5) - loss(k, -1e-5)) / 2e-5).collect();
    // Central differences keep two thirds of the digits, of a loss near 30.
    assert!(exact.iter().zip(&differences).all(|(a, b)| (a - b).abs() < 1e-6), "{exact:?} {differences:?}");
}

#[test]
fn selective_phase_leaves_frozen_weights_bit_identical() {
    for (block, moved) in [(Block::Interest, 1), (Block::With(ParamGroup::from_predicate("output")), 1 + 9)] {
        let model = decay(0, 8, DType::F32);
        let before = Layout::values(&model);
        let fit =
            Hjso::new(rate()).joint_steps(0).cycles(1).block(block).fit(model, decay_residuals(DType::F32)).unwrap();
        let after = Layout::values(&fit.model);
        assert_eq!(bits(&before[1..17]), bits(&after[1..17]));
        assert_eq!(before.iter().zip(&after).filter(|(a, b)| a != b).count(), moved);
    }
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    /// The paper's descent theorem: a monotone joint method and a residual that is the loss need no rollback.
    #[test]
    fn no_phase_raises_the_loss(seed in 0..1000_u64, steps in 1..12_usize, memory in 0..4_usize) {
        let hjso = Hjso::paper(rate()).joint(Joint::lbfgs_with_memory(memory)).joint_steps(steps).cycles(4);
        let fit = hjso.fit(decay(seed, 4, DType::F64), decay_residuals(DType::F64)).unwrap();
        prop_assert_eq!(fit.history.len(), 9);
        prop_assert!(fit.history.is_sorted_by(|a, b| b.loss <= a.loss), "{:?}", fit.history);
        prop_assert_eq!(fit.joint.rollbacks, 0);
    }

    #[test]
    fn no_cycle_raises_the_loss_with_adam_after_a_wide_block(seed in 0..1000_u64, exponent in -2.0..3.0_f64) {
        let hjso = Hjso::new(rate()).joint(Joint::adam(Adam::new(10_f64.powf(exponent)))).joint_steps(5).cycles(6);
        let hjso = hjso.block(Block::With(ParamGroup::from_predicate("output")));
        let mut run = hjso.start(decay(seed, 6, DType::F64), decay_residuals(DType::F64)).unwrap();
        let (mut losses, mut over) = (vec![run.loss()], false);
        while !over {
            over = run.cycle().is_some();
            losses.push(run.loss());
        }
        prop_assert!(losses.is_sorted_by(|a, b| b <= a) && run.loss() < losses[0], "{losses:?}");
    }
}

#[test]
fn jo_is_the_same_run_without_the_selective_phase() {
    let run = |selective| {
        let hjso = Hjso::paper(rate()).selective(selective).cycles(2).joint_steps(5);
        hjso.fit(decay(0, 4, DType::F64), decay_residuals(DType::F64)).unwrap()
    };
    let (jo, hjso) = (run(false), run(true));
    assert_eq!((jo.history[1].loss, &jo.history[1].interest), (hjso.history[1].loss, &hjso.history[1].interest));
    assert!(jo.history.iter().all(|record| record.phase == Phase::Joint));
    assert_eq!((jo.selective.evaluations, jo.joint.steps, jo.stop), (0, 10, Stop::Budget));
    assert!(hjso.loss < jo.loss);
}

#[test]
fn our_adam_takes_the_steps_of_burns() {
    let run = |joint| {
        let hjso = Hjso::paper(rate()).selective(false).cycles(2).joint_steps(10).joint(joint);
        Layout::values(&hjso.fit(decay(0, 4, DType::F64), decay_residuals(DType::F64)).unwrap().model)
    };
    let ours = run(Joint::adam(Adam::new(0.01)));
    let burns = run(Joint::burn(AdamConfig::new().with_epsilon(1e-8).init(), 0.01));
    // Burn holds β in f32, which is 1e-5 of 1 − β₂.
    assert!(ours.iter().zip(&burns).all(|(a, b)| (a - b).abs() < 1e-5), "{ours:?} {burns:?}");
}

#[test]
fn a_burn_schedule_runs_on_across_cycles() {
    let schedule = || CosineAnnealingLrSchedulerConfig::new(0.1, 6).init().unwrap();
    let hjso = Hjso::paper(p())
        .selective(false)
        .cycles(2)
        .joint_steps(3)
        .joint(Joint::burn(SgdConfig::new().init(), schedule()));
    let fit = hjso.fit(plain(&[1.0]), |m: &Plain| m.p.val()).unwrap();
    let mut schedule = schedule();
    let expected: f64 = (0..6).map(|_| 1.0 - schedule.step().base()).product();
    assert!(relative(values(&fit)[0], expected) < 1e-12);
}

#[derive(Module, Debug)]
struct Mixed {
    matrix: Param<Tensor<2>>,
    unused: Param<Tensor<1>>,
    frozen: Param<Tensor<1>>,
    cube: Param<Tensor<3>>,
    tied: Vec<Param<Tensor<1>>>,
}

#[test]
fn pois_of_any_rank_fit_beside_frozen_unused_and_tied_parameters() {
    let shared = param(&[0.0]);
    let model = Mixed {
        matrix: Param::from_tensor(shaped(&[0.0; 4], [2, 2], DType::F64)),
        unused: param(&[5.0]),
        frozen: param(&[3.0]).set_require_grad(false),
        cube: Param::from_tensor(shaped(&[0.0], [1, 1, 1], DType::F64)),
        tied: vec![shared.clone(), shared],
    };
    let residuals = |m: &Mixed| {
        let matrix = m.matrix.val().reshape([4]) * m.frozen.val() - tensor(&[3.0, 6.0, 9.0, 12.0]);
        let tied = m.tied[0].val() + m.tied[1].val() * 3.0 - 8.0;
        Tensor::cat(vec![matrix, tied, m.cube.val().reshape([1]) - m.tied[1].val()], 0)
    };
    let group = ParamGroup::from_paths(vec!["matrix", "cube"]);
    let first_order = Hjso::new(group.clone()).selective(false);
    for hjso in [
        Hjso::new(group),
        first_order.clone(),
        first_order.joint(Joint::burn(SgdConfig::new().init(), 0.05)).scaling(false),
    ] {
        let fit = hjso.fit(model.clone(), residuals).unwrap();
        let names: Vec<_> = fit.parameters.keys().collect();
        assert_eq!(names, ["matrix[0,0]", "matrix[0,1]", "matrix[1,0]", "matrix[1,1]", "cube"]);
        let found = Layout::values(&fit.model);
        assert_eq!(found[4..6], [5.0, 3.0]);
        assert!(found.iter().zip([1.0, 2.0, 3.0, 4.0, 5.0, 3.0, 2.0, 2.0]).all(|(a, b)| (a - b).abs() < 1e-6), "{fit}");
        assert_eq!(fit.status, Status::Converged, "{fit}");
    }
}

#[test]
fn weight_decay_leaves_a_fixed_poi_alone() {
    let hjso = Hjso::paper(p())
        .cycles(1)
        .poi("p[0]", hjso::Poi::new().fixed())
        .joint(Joint::burn(AdamWConfig::new().init(), 0.1));
    let fit = hjso.fit(plain(&[1.5, 1.0]), |m: &Plain| m.p.val() - 3.0).unwrap();
    assert_eq!(values(&fit)[0], 1.5);
    assert!(relative(values(&fit)[1], 3.0) < 1e-12);
}

/// Its reduced residual wants p = `pull`, while its loss wants p = 1.
struct Misled {
    pull: f64,
}

impl Frozen for Misled {
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>) {
        out.push(interest[0] - self.pull);
    }
}

impl Problem<Split> for Misled {
    fn residuals(&self, model: &Split) -> Tensor<1> {
        Tensor::cat(vec![model.p.val() - 1.0, model.rest.val() - 2.0], 0)
    }

    fn freeze(&self, _: &Split) -> Option<Box<dyn Frozen>> {
        Some(Box::new(Self { pull: self.pull }))
    }
}

#[test]
fn a_reduced_residual_that_is_not_the_loss_is_undone_and_dropped() {
    let hjso = Hjso::new(p()).joint_steps(0).block(Block::Interest);
    let mut run = hjso.start(split(&[0.0], &[2.0]), Misled { pull: -4.0 }).unwrap();
    run.cycle();
    assert_eq!(run.interest(), [0.0]);
    let fit = run.fit();
    assert_eq!((fit.selective.rollbacks, fit.status), (1, Status::Converged));
    assert!(relative(values(&fit)[0], 1.0) < 1e-12);
    // Where it helps, it is the frozen form that is used.
    let fit = hjso.cycles(1).fit(split(&[0.0], &[2.0]), Misled { pull: 0.75 }).unwrap();
    assert!(relative(values(&fit)[0], 0.75) < 1e-12);
}

#[test]
fn a_stall_is_not_convergence() {
    // The network cannot move, so the POI settles at once on what a random network implies.
    let hjso = Hjso::new(rate()).joint(Joint::adam(Adam::new(1e-30))).block(Block::Interest);
    let fit = hjso.fit(decay(0, 8, DType::F64), decay_residuals(DType::F64)).unwrap();
    assert!(relative(values(&fit)[0], RATE) > 0.1);
    assert_eq!((fit.stop, fit.status), (Stop::Stalled, Status::Doubtful), "{fit}");
}

#[test]
fn observers_see_each_step_and_can_stop() {
    let mut seen = Vec::new();
    let mut control = Control::new().observe(|progress| {
        seen.push((progress.cycle, progress.phase, progress.step, progress.loss));
        if progress.cycle == 2 && progress.step == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let run = Hjso::paper(rate()).joint_steps(3).start(decay(0, 4, DType::F64), decay_residuals(DType::F64)).unwrap();
    let fit = run.fit_with(&mut control).unwrap();
    drop(control);
    assert_eq!((fit.stop, fit.cycles, fit.loss), (Stop::Requested, 1, seen.last().unwrap().3));
    let joint: Vec<_> = seen.iter().filter(|step| step.1 == Phase::Joint).map(|step| (step.0, step.2)).collect();
    assert_eq!(joint, [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2)]);
    assert!(seen.iter().any(|step| step.1 == Phase::Selective));
}

#[test]
fn time_limit_and_interrupt_end_with_a_result() {
    let controls =
        [Control::new().time_limit(Duration::ZERO), Control::new().interrupt(Arc::new(AtomicBool::new(true)))];
    for (mut control, code) in controls.into_iter().zip([1, 130]) {
        let run = Hjso::new(p()).start(plain(&[4.0]), |m: &Plain| m.p.val()).unwrap();
        let fit = run.fit_with(&mut control).unwrap();
        assert_eq!((fit.status.exit_code(), values(&fit)[0], fit.loss), (code, 4.0, 8.0));
    }
}

#[derive(Module, Debug)]
pub struct Normed {
    p: Param<Tensor<1>>,
    norm: BatchNorm,
}

pub fn normed() -> Normed {
    Normed { p: Param::from_tensor(shaped(&[0.0], [1], DType::F32)), norm: BatchNormConfig::new(1).init(&device()) }
}

/// Fits p + norm(x) to x, for x drawn about 5.
pub struct Sampled;

impl Sampled {
    fn on(model: &Normed, seed: u64) -> Tensor<1> {
        let x = shaped(&normals(seed, 32), [32, 1, 1], DType::F32) + 5.0;
        let x = x.autodiff();
        (model.norm.forward(x.clone()) - x).reshape([32]) + model.p.val()
    }
}

impl Problem<Normed> for Sampled {
    fn residuals(&self, model: &Normed) -> Tensor<1> {
        Self::on(model, 0)
    }

    fn loss(&self, model: &Normed, batch: Option<Batch>) -> Tensor<1> {
        Self::on(model, batch.map_or(0, Batch::seed)).square().mean()
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic()
    }
}

#[test]
fn a_stochastic_run_follows_its_seed_and_keeps_running_averages() {
    let run = |seed| Hjso::new(p()).cycles(3).joint_steps(30).seed(seed).fit(normed(), Sampled).unwrap();
    let (fit, again, other) = (run(1), run(1), run(2));
    assert_eq!(Layout::values(&fit.model), Layout::values(&again.model));
    assert_ne!(values(&fit), values(&other));
    let mean: f32 = fit.model.norm.running_mean.value().into_scalar();
    // The average of some 20 batches of 32.
    assert!((mean - 5.0).abs() < 0.2 && (values(&fit)[0] - 5.0).abs() < 0.3, "{mean} {fit}");
    // The norm's own offset does what p does.
    assert_eq!(fit.parameters[0].flags, [hjso::Flag::NotIdentifiable]);
}

#[test]
fn a_report_survives_json_and_prints_names_as_text() {
    let hjso = Hjso::new(p()).names(["a\u{1b}[31m"]);
    let fit = fit_curve(&hjso, &[1.0], &[1.0, 2.0, 3.0], &[2.1, 3.9, 6.0], |p, x| p[0] * x);
    let json = serde_json::to_string(&fit).unwrap();
    assert_eq!(serde_json::from_str::<Report>(&json).unwrap(), fit.report);
    let newer = serde_json::from_str::<Report>(&json.replace("\"format\":1", "\"format\":2"));
    assert!(newer.unwrap_err().to_string().contains("newer format 2"));
    let text = fit.to_string();
    assert!(
        text.contains("a\\u{1b}[31m  1.99286") && text.starts_with("converged") && !text.contains('\u{1b}'),
        "{text}"
    );
}
