//! The three problems on `flex` and `wgpu`, against `ndarray`. A backend that is compiled in must run.
//!
//! The problems are small, since CI builds this test without optimisation and runs wgpu on a software adapter.

#![cfg(feature = "ndarray")]

use burn::module::Module;
use burn::tensor::FloatDType::{self, BF16, F32, F64};
use burn::tensor::{Device, Tensor};
use hjso::{Backend, Batch, Hjso, Layout, Objective, Problem, Stop};
use hjso_problems::bsde::{self, Equation, OnDevice, StepNetworks, StepProblem, Term};
use hjso_problems::eigen::{Eigenpair, Matrix, Residual};
use hjso_problems::pinn::bratu::Bratu;

/// With neither other backend compiled in, f32 is still held against f64.
fn comparisons() -> Vec<(Backend, FloatDType)> {
    let mut runs = vec![(Backend::Ndarray, F32)];
    if cfg!(feature = "flex") {
        runs.extend([(Backend::Flex, F32), (Backend::Flex, F64)]);
    }
    if cfg!(feature = "wgpu") {
        runs.push((Backend::Wgpu, F32));
    }
    runs
}

/// The loss and the gradient at the start; then the loss and the POIs after a short run.
fn measure<M: Module, P: Problem<M>>(hjso: &Hjso, device: &Device, make: impl Fn() -> (M, P)) -> [Vec<f64>; 4] {
    let (model, problem) = make();
    let values = Layout::values(&model);
    let mut gradient = vec![f64::NAN; values.len()];
    let loss = hjso::autodiff(&model, problem).gradient(&values, Batch::new(0, 0), &mut gradient);

    let (model, problem) = make();
    let fit = hjso.fit(model, problem).unwrap();
    assert!(fit.stop == Stop::Budget && fit.joint.steps > 0 && fit.loss < 0.5 * fit.history[0].loss, "{fit}");
    assert!(fit.model.devices().into_iter().all(|used| used.without_autodiff() == *device));
    [vec![loss], gradient, vec![fit.loss], fit.parameters.values().map(|poi| poi.value).collect()]
}

/// Holds each backend, in each dtype up to `widest`, against `ndarray` in `widest`.
fn assert_backends_agree<M: Module, P: Problem<M>>(
    hjso: &Hjso,
    widest: FloatDType,
    make: impl Fn(&Device, FloatDType) -> (M, P),
) {
    let on = |backend: Backend, dtype| {
        let device = backend.device(dtype).unwrap_or_else(|error| panic!("{error}"));
        measure(hjso, &device, || make(&device, dtype))
    };
    let reference = on(Backend::Ndarray, widest);
    for (backend, dtype) in comparisons().into_iter().filter(|(_, dtype)| [F32, widest].contains(dtype)) {
        // Sums run in other orders, and a GPU's tanh and exp are a few ulp off. A run magnifies both.
        let rounding = if dtype == F64 { 1e-12 } else { 1e-4 };
        let quantities = [("loss", 1.0), ("gradient", 1.0), ("final loss", 50.0), ("POIs", 50.0)];
        for ((found, expected), (name, growth)) in on(backend, dtype).iter().zip(&reference).zip(quantities) {
            let bound = growth * rounding * expected.iter().fold(0.0, |size, value| value.abs().max(size));
            let agrees =
                found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < bound);
            assert!(agrees, "{name} on {backend} in {dtype:?}:\n{found:?}\nis not\n{expected:?}");
        }
    }
}

#[test]
fn dense_and_sparse_eigenproblems_agree() {
    let dense = Matrix::from_fn(12, |i, j| (i.min(j) + 1) as f64 / (i.max(j) + 1) as f64).unwrap();
    let sparse = Matrix::sparse(12, dense.triplets().filter(|(i, j, _)| (i + 2 * j) % 5 < 2)).unwrap();
    for matrix in [dense, sparse] {
        assert_backends_agree(&Hjso::paper(Eigenpair::interest()).cycles(2).joint_steps(2), F64, |device, dtype| {
            (Eigenpair::new(&[0.3; 12], 9.0, device, dtype), Residual::new(matrix.clone()))
        });
    }
}

#[test]
fn bratu_agrees() {
    let bratu = Bratu::paper().data_points(9).collocation_points(9).hidden(&[5, 5]);
    assert_backends_agree(&Hjso::paper(Bratu::interest()).cycles(2).joint_steps(2), F64, |device, dtype| {
        (bratu.model(0, dtype, device).unwrap(), bratu.problem(dtype, device).unwrap())
    });
}

#[test]
fn deep_bsde_agrees() {
    let (x, u) = (Term::x(), Term::u());
    let equation = Equation::builder(3, 1.0, 3).start(100.0).drift(0.02 * &x).diffusion(0.2 * &x);
    let equation = equation.driver(-(0.002 * &u).min(0.2) * u).terminal(x.smallest()).build().unwrap();
    let problem = StepProblem::new(&equation, 0).batch(16).unwrap().fixed_paths(32).unwrap();
    assert_backends_agree(&bsde::paper().cycles(2).joint_steps(3), F32, |device, _| {
        (StepNetworks::new(&equation, 150.0, 0, device).unwrap(), problem.tensors())
    });
}

#[test]
fn the_shared_network_has_the_gradient_of_its_kernels() {
    let (x, u, z) = (Term::x(), Term::u(), Term::z());
    let alike =
        Equation::builder(3, 1.0, 3).start(1.0).diffusion(0.2 * &x).driver(-0.1 * &u * &u).terminal(x.smallest());
    let unlike =
        alike.clone().start_each([0.9, 1.0, 1.2]).correlation(0.3).driver((&z * &z).sum()).exercise(1.9 - x.mean());
    for equation in [alike, unlike].map(|equation| equation.build().unwrap()) {
        let kernels = bsde::trial_gradient(&equation, None).unwrap();
        // Sums run in other orders, in f32.
        let bound = 1e-4 * kernels[1..].iter().fold(0.0, |size, entry| entry.abs().max(size));
        for (backend, _) in comparisons().into_iter().filter(|(_, dtype)| *dtype == F32) {
            let tensors = bsde::trial_gradient(&equation, Some(&OnDevice(backend.device(F32).unwrap()))).unwrap();
            assert!(
                tensors.iter().zip(&kernels).all(|(a, b)| (a - b).abs() < bound),
                "{backend}:\n{tensors:?}\n{kernels:?}"
            );
        }
    }
}

#[test]
fn a_backend_that_is_not_compiled_in_names_its_feature() {
    for (name, is_built) in [("flex", cfg!(feature = "flex")), ("wgpu", cfg!(feature = "wgpu"))] {
        let refusal = name.parse::<Backend>().unwrap().device(F32).err().map(|error| error.to_string());
        let expected = format!("the {name} backend is not compiled in; build with the feature `{name}`");
        assert_eq!(refusal, (!is_built).then_some(expected));
    }
}

#[test]
fn a_dtype_either_works_or_is_refused_by_name() {
    assert!(Backend::Ndarray.device(BF16).unwrap_err().to_string().contains("has no bf16"));
    for (backend, _) in comparisons() {
        match backend.device(F64) {
            // In f32 this would be 0.
            Ok(device) => {
                let sum = Tensor::<1>::from_data([1.0, 2f64.powi(-40)], (&device, F64.into())).sum();
                assert_eq!((sum - 1.0).into_scalar::<f64>(), 2f64.powi(-40), "{backend}");
            }
            Err(error) => assert!(!backend.is_cpu() && error.to_string().contains("has no f64"), "{error}"),
        }
    }
}

/// Drivers are found once in a process, so the test starts itself again with none to find.
#[test]
#[cfg(all(feature = "wgpu", target_os = "linux"))]
fn without_an_adapter_the_message_says_so() {
    const DRIVERS: [&str; 3] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "__EGL_VENDOR_LIBRARY_FILENAMES"];
    const NONE: &str = "/no/such/driver.json";
    if std::env::var(DRIVERS[0]).is_ok_and(|driver| driver == NONE) {
        return println!("{}", Backend::Wgpu.device(F32).unwrap_err());
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    again.args(["without_an_adapter", "--nocapture"]).envs(DRIVERS.map(|name| (name, NONE)));
    let finished = hjso_test_support::Finished::of(&mut again);
    assert!(finished.code == Some(0) && finished.stdout.contains("found no graphics adapter"), "{finished:?}");
}

#[derive(Module, Debug)]
struct Partial {
    theta: burn::module::Param<Tensor<1>>,
    layers: Vec<burn::nn::Linear>,
}

#[test]
fn no_weight_crosses_to_the_host_in_a_joint_phase() {
    const ROWS: usize = 8;
    for (backend, _) in comparisons().into_iter().filter(|(_, dtype)| *dtype == F32) {
        let device = backend.device(F32).unwrap();
        let wave = |rows: usize, columns: usize| {
            let values = (0..rows * columns).map(|k| (k as f32).sin() / rows as f32).collect();
            Tensor::<2>::from_data(burn::tensor::TensorData::new(values, [rows, columns]), &device)
        };
        let layer = |inputs, outputs| burn::nn::Linear {
            weight: burn::module::Param::from_tensor(wave(inputs, outputs)),
            bias: None,
        };
        let model = Partial {
            theta: burn::module::Param::from_data([1.0], &device),
            layers: vec![layer(4, 72), layer(72, 72), layer(72, 1)],
        };
        let (x, d) = (wave(ROWS, 4) * 8.0, wave(ROWS, 1).reshape([ROWS]));
        let residuals = |m: &Partial| {
            m.layers.iter().fold(x.clone(), |x, layer| layer.forward(x).tanh()).reshape([ROWS])
                + m.theta.val() * d.clone()
                - 0.3
        };
        for joint in
            [hjso::Joint::adam(hjso::Adam::new(1e-3)), hjso::Joint::burn(burn::optim::AdamConfig::new().init(), 1e-3)]
        {
            let hjso =
                Hjso::new(burn::module::ParamGroup::from_path("theta")).joint(joint).block(hjso::Block::Interest);
            let crossed = |steps: usize| {
                let before = hjso::transferred();
                let fit =
                    hjso.clone().cycles(2).joint_steps(steps).uncertainty(false).fit(model.clone(), residuals).unwrap();
                assert!(fit.joint.steps == 2 * steps as u64 && fit.loss < fit.history[0].loss, "{fit}");
                hjso::transferred() - before
            };
            // A step moves the loss, and the POI and its gradient to and fro. The smallest layer has 72 weights, the
            // model 5,544; and the rest of a cycle reads a few residuals.
            let (short, long) = (crossed(2), crossed(12));
            assert!(
                short < 40 * ROWS as u64 && long <= short + 20 * 6 + 10 * ROWS as u64,
                "{backend}: {short}, {long}"
            );
        }
    }
}

/// Burn's default device is a GPU where one is compiled in.
#[test]
fn a_resume_on_the_cpu_keeps_off_the_gpu() {
    let device = Backend::Ndarray.device(F32).unwrap();
    let problem = || Residual::new(Matrix::dense(2, vec![2.0, 1.0, 1.0, 2.0]).unwrap());
    let joint = hjso::Joint::burn(burn::optim::AdamConfig::new().init(), 1e-2);
    let hjso = Hjso::paper(Eigenpair::interest()).joint(joint).joint_steps(3).cycles(2);
    let start = || hjso.start(Eigenpair::new(&[1.0, 0.5], 3.5, &device, F32), problem()).unwrap();
    let (mut first, mut second) = (start(), start());
    first.cycle();
    second.restore(&first.snapshot()).unwrap();
    let (first, second) = (first.fit(), second.fit());
    let is_told = second.warnings.iter().any(|warning| warning.contains("BURN_DEVICE"));
    assert_eq!(
        (is_told, second.cycles),
        (cfg!(feature = "wgpu") && std::env::var_os("BURN_DEVICE").is_none(), 2),
        "{second}"
    );
    assert!(is_told || first.loss == second.loss);
}
