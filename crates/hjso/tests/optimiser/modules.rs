//! What real modules bring: frozen and quantized weights, dropout, checkpointed gradients, and sheer size.

use burn::module::{Module, Param, ParamGroup};
use burn::nn::{BatchNorm, BatchNormConfig};
use burn::optim::{AdamConfig, SgdConfig};
use burn::tensor::quantization::{QuantScheme, QuantStore};
use burn::tensor::{DType, Distribution, GradientCheckpointingStrategy, Int, Tensor, activation};
use hjso::{Adam, Batch, Block, Data, Error, Hjso, Joint, Layout, Objective, Snapshot, Status};

use crate::checkpoints::ends_as_if_never_stopped;
use crate::models::*;
use crate::network::*;

fn first_order() -> [Joint; 2] {
    [Joint::adam(Adam::new(0.01)), Joint::burn(AdamConfig::new().init(), 0.01)]
}

fn brief() -> Hjso {
    Hjso::new(theta()).cycles(2).joint_steps(5).uncertainty(false)
}

#[test]
fn a_step_on_the_device_is_the_step_on_the_host() {
    for (joint, data) in first_order().into_iter().zip([Data::rows(0..40), Data::rows(0..40).sigma(3.0)]) {
        let hjso = brief().joint(joint).selective(false).data(data);
        let model = || net(&[80, 80], 0.0);
        let resident = hjso.fit(model(), sample(0, 40)).unwrap();
        let flat = hjso.start_objective(model(), hjso::autodiff(&model(), sample(0, 40))).unwrap().fit();
        assert!(
            relative(resident.loss, flat.loss) < 1e-3 && flat.loss < 0.5 * flat.history[0].loss,
            "{resident}\n{flat}"
        );
        assert!(relative(values(&resident)[0], values(&flat)[0]) < 1e-4);
    }
}

#[test]
fn a_cycle_that_blows_up_gives_back_the_weights_on_the_device() {
    let hjso = brief().cycles(1).joint(Joint::burn(SgdConfig::new().init(), 1e3)).block(Block::Interest);
    let fit = hjso.fit(net(&[80, 80], 0.0), sample(0, 40)).unwrap();
    assert_eq!(
        (fit.joint.rollbacks, &Layout::values(&fit.model)[1..]),
        (1, &Layout::values(&net(&[80, 80], 0.0))[1..])
    );
}

fn frozen_body(shift: f32) -> Net {
    let mut model = net(&[200, 200, 6], 0.0);
    model.body[0].weight = model.body[0].weight.clone().map(|weight| weight + shift);
    Net { body: model.body.no_grad(), ..model }
}

#[test]
fn frozen_weights_are_neither_copied_nor_stored() {
    for joint in first_order().into_iter().chain([Joint::lbfgs()]) {
        let (hjso, before) = (brief().joint(joint), hjso::transferred());
        let mut run = hjso.start(frozen_body(0.0), sample(0, 20)).unwrap();
        run.cycle();
        let stored = serde_json::to_string(&run.snapshot()).unwrap();
        // The body has 42,006 weights.
        assert!(hjso::transferred() - before < 20_000 && stored.len() < 20_000, "{}", stored.len());
        assert_eq!(run.values()[1..42_007], Layout::values(&frozen_body(0.0))[1..42_007]);

        let snapshot: Snapshot = serde_json::from_str(&stored).unwrap();
        hjso.start(frozen_body(0.0), sample(0, 20)).unwrap().restore(&snapshot).unwrap();
        let refused = hjso.start(frozen_body(0.1), sample(0, 20)).unwrap().restore(&snapshot).unwrap_err();
        assert!(refused.to_string().contains("frozen weights"), "{refused}");
    }
}

#[test]
fn a_snapshot_opens_wherever_the_weights_lay() {
    let model = || net(&[80, 80], 0.0);
    let starts: [&dyn Fn() -> Result<hjso::Run<'static, Net>, Error>; 3] = [
        &|| brief().joint(Joint::adam(Adam::new(0.01))).selective(false).start(model(), sample(0, 40)),
        // All values flat, and Adam's moments too, as format 1 has them.
        &|| {
            brief()
                .joint(Joint::adam(Adam::new(0.01)))
                .selective(false)
                .start_objective(model(), hjso::autodiff(&model(), sample(0, 40)))
        },
        &|| brief().block(Block::Interest).start(model(), sample(0, 40)),
    ];
    for (from, to) in [(0, 1), (0, 2), (2, 0), (1, 0)] {
        let (mut written, mut opened) = (starts[from]().unwrap(), starts[to]().unwrap());
        written.cycle();
        opened.restore(&written.snapshot()).unwrap();
        assert_eq!(opened.values(), written.values());
        if from == 1 {
            assert!(relative(opened.fit().loss, written.fit().loss) < 1e-3);
        }
    }
}

#[test]
fn quantized_weights_stay_as_they_are() {
    let mut model = net(&[8], 0.0);
    let scheme = QuantScheme::default().with_store(QuantStore::Native);
    model.body[0].weight =
        model.body[0].weight.clone().set_require_grad(false).map(|weight| weight.quantize_dynamic(&scheme));
    let (before, data) = (Layout::values(&model), sample(0, 40));
    for joint in first_order().into_iter().chain([Joint::lbfgs()]) {
        let residuals = |m: &Net| {
            let features = data.x.clone().matmul(m.body[0].weight.val().dequantize());
            m.head.forward(features).flatten(0, 1) + m.theta.val() * data.d.clone() - data.y.clone()
        };
        let fit = brief().joint(joint).fit(model.clone(), residuals).unwrap();
        assert!(matches!(fit.model.body[0].weight.val().dtype(), DType::QFloat(_)) && fit.loss < fit.history[0].loss);
        assert_eq!(Layout::values(&fit.model)[1..17], before[1..17]);
    }
}

#[test]
fn a_module_comes_back_with_its_gradient_checkpointing() {
    let device = device().autodiff().gradient_checkpointing();
    let strategy = GradientCheckpointingStrategy::Balanced;
    let plain = sample(0, 40);
    let on = |tensor: Tensor<1>| tensor.autodiff().with_gradient_checkpointing_strategy(strategy);
    let data = Sample {
        x: plain.x.clone().autodiff().with_gradient_checkpointing_strategy(strategy),
        d: on(plain.d.clone()),
        y: on(plain.y.clone()),
    };
    let layer = |inputs, outputs| {
        burn::nn::LinearConfig::new(inputs, outputs).with_initializer(burn::module::Initializer::Zeros).init(&device)
    };
    let empty =
        Net { theta: Param::from_data([0.0], &device), body: vec![layer(2, 8)], head: layer(8, 1), ..net(&[8], 0.0) };
    let model = Layout::load(empty, &Layout::values(&net(&[8], 0.0)));
    for joint in first_order().into_iter().chain([Joint::lbfgs()]) {
        let hjso = brief().joint(joint);
        let (fit, expected) =
            (hjso.fit(model.clone(), data.clone()).unwrap(), hjso.fit(net(&[8], 0.0), plain.clone()).unwrap());
        assert_eq!(
            (fit.loss, fit.model.head.weight.val().gradient_checkpointing_strategy()),
            (expected.loss, Some(strategy))
        );
        assert!(fit.model.head.weight.grad(&fit.model.residuals(&data).sum().backward()).is_some());
        // The problem's tensors alone may have it.
        assert_eq!(hjso.fit(net(&[8], 0.0), data.clone()).unwrap().loss, expected.loss);
    }
}

#[derive(Module, Debug)]
struct Scaled {
    p: Param<Tensor<1>>,
    norm: BatchNorm,
}

#[test]
fn dropout_and_batch_norm_are_off_unless_the_problem_is_stochastic() {
    for joint in first_order().into_iter().chain([Joint::lbfgs()]) {
        let fit = |dropout| brief().joint(joint.clone()).fit(net(&[8], dropout).train(), sample(0, 40)).unwrap();
        let (with, without) = (fit(0.5), fit(0.0));
        assert_eq!((with.loss, with.joint.evaluations), (without.loss, without.joint.evaluations));
        assert!(with.model.dropout.training.val().is_enabled());
    }
    let model = Scaled {
        p: Param::from_tensor(shaped(&[0.0], [1], DType::F32)),
        norm: BatchNormConfig::new(1).init(&device()),
    };
    let x = shaped(&[4.0, 6.0], [2, 1, 1], DType::F32).autodiff();
    let fit =
        Hjso::new(p()).cycles(1).fit(model, |m: &Scaled| m.norm.forward(x.clone()).reshape([2]) + m.p.val()).unwrap();
    assert_eq!(fit.model.norm.running_mean.value().into_scalar::<f32>(), 0.0);
}

#[test]
fn with_dropout_on_a_seed_repeats_and_a_resume_is_bit_identical() {
    for joint in first_order() {
        let hjso = brief().joint(joint).cycles(5).joint_steps(6);
        let loss = |seed| hjso.clone().seed(seed).fit(net(&[40], 0.3), Noisy(sample(0, 20))).unwrap().loss;
        assert!(loss(1) == loss(1) && loss(1) != loss(2));
        ends_as_if_never_stopped(|| hjso.start(net(&[40], 0.3), Noisy(sample(0, 20))).unwrap(), 10);
    }
    // What is drawn after a run does not repeat with it.
    let after = || {
        brief().fit(net(&[8], 0.3), Noisy(sample(0, 20))).unwrap();
        Tensor::<1>::random([1], Distribution::Default, &device()).into_scalar::<f32>()
    };
    assert_ne!(after(), after());
}

#[test]
fn a_path_that_matches_nothing_is_named() {
    let group = ParamGroup::from_paths(vec!["p", "dampnig"]).fuse(&ParamGroup::from_predicate("rest"));
    let model = Split { rest: param(&[1.0]).set_require_grad(false), ..split(&[1.0], &[1.0]) };
    let fit = Hjso::new(group).fit(model, |m: &Split| m.p.val() * tensor(&[1.0, 2.0]) - 1.0).unwrap();
    assert_eq!(fit.warnings.len(), 2, "{fit}");
    assert!(fit.warnings[0].contains("`dampnig`") && fit.warnings[1].contains("only frozen"), "{fit}");
}

#[test]
fn an_f64_sigmoid_has_the_exact_standard_error() {
    let t = grid(200, -1.0, 1.0);
    let exact = |p: &[f64], t: f64| 1.0 / (1.0 + (-p[0] * (t - p[1])).exp());
    let y: Vec<f64> = t.iter().zip(normals(0, 200)).map(|(t, n)| exact(&[8.0, 0.005], *t) + 0.01 * n).collect();
    let residuals =
        |m: &Plain| activation::sigmoid(m.p.val().slice(0..1) * (tensor(&t) - m.p.val().slice(1..2))) - tensor(&y);
    let (fit, expected) = (
        Hjso::new(p()).fit(plain(&[5.0, 0.1]), residuals).unwrap(),
        fit_curve(&Hjso::new(p()), &[5.0, 0.1], &t, &y, exact),
    );
    assert_eq!(fit.status, Status::Converged, "{fit}");
    assert!(
        (0..2)
            .all(|k| relative(fit.parameters[k].std_error.unwrap(), expected.parameters[k].std_error.unwrap()) < 1e-3),
        "{fit}\n{expected}"
    );
}

#[test]
fn six_thousand_group_effects_leave_the_textbook_error() {
    // Two rows in each group. The effects are eliminated by taking the difference of the two.
    const GROUPS: usize = 6000;
    let (effects, noise) = (normals(0, GROUPS), normals(1, 4 * GROUPS));
    let d: Vec<f64> = (0..2 * GROUPS).map(|k| effects[k / 2] + noise[2 * k]).collect();
    let y: Vec<f64> = (0..2 * GROUPS).map(|k| THETA * d[k] + 2.0 * effects[k / 2] + 0.5 * noise[2 * k + 1]).collect();
    let groups = Tensor::<1, Int>::arange(0..2 * GROUPS as i64, &device()) / 2;
    let residuals = |m: &Split| m.p.val() * tensor(&d) + m.rest.val().select(0, groups.clone()) - tensor(&y);
    let fit = Hjso::new(p()).fit(split(&[1.0], &[0.0; GROUPS]), residuals).unwrap();
    let within = |rows: &[f64]| rows.chunks(2).map(|pair| pair[0] - pair[1]).collect::<Vec<_>>();
    let expected = fit_curve(&Hjso::new(p()), &[1.0], &within(&d), &within(&y), |p, d| p[0] * d);
    assert_eq!(fit.status, Status::Converged, "{fit}");
    assert!(relative(values(&fit)[0], values(&expected)[0]) < 1e-5, "{fit}\n{expected}");
    // A sandwich and the textbook formula differ by some 1/√rows.
    assert!(
        relative(fit.parameters[0].std_error.unwrap(), expected.parameters[0].std_error.unwrap()) < 0.05,
        "{fit}\n{expected}"
    );
}

#[test]
fn a_small_relu_network_converges() {
    let fit = Hjso::new(theta()).cycles(30).fit(net(&[8, 8], 0.0), sample(0, 500)).unwrap();
    let error = fit.parameters[0].std_error.unwrap();
    assert!(fit.status == Status::Converged && (values(&fit)[0] - THETA).abs() < 3.0 * error && error < 0.15, "{fit}");
}

#[test]
fn autodiff_of_batches_takes_one_batch_a_step() {
    let model = net(&[4], 0.0);
    let (flat, mut objective) = (Layout::values(&model), hjso::autodiff(&model, batches(3, 10)));
    let mean = (0..3).map(|step| objective.gradient(&flat, Batch::new(0, step), &mut flat.clone())).sum::<f64>() / 3.0;
    assert!(relative(mean, objective.loss(&flat)) < 1e-6);
}
