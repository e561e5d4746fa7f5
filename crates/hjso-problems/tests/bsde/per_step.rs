//! One network per step: the fused kernels against plain tensors, and the paper's run.

use burn::tensor::{Device, FloatDType};
use hjso::{Backend, Batch, Layout, Objective};
use hjso_problems::bsde::{BsdeError, Equation, StepNetworks, StepProblem, Term, paper};

fn device() -> Device {
    Backend::default().device(FloatDType::F32).unwrap()
}

/// An equation whose driver uses all its arguments.
fn general(d: usize, steps: usize) -> Equation {
    let (t, x, u, z) = (Term::t(), Term::x(), Term::u(), Term::z());
    let driver = (&z * &z).sum() - (0.3 * &u * &u).min(1.0) + (&t * &z * &x).mean() + z.largest();
    let starts: Vec<f64> = (0..d).map(|i| 1.0 + 0.1 * i as f64).collect();
    let equation = Equation::builder(d, 0.5, steps).start_each(starts).drift(-&x * &t).diffusion(0.5).correlation(0.3);
    equation.driver(driver).terminal(x.largest()).build().unwrap()
}

fn length(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

#[test]
fn kernels_match_autodiff_on_plain_tensors() {
    let paper = Equation::default_risk().with_steps(3).unwrap();
    for (equation, batch) in [(general(1, 2), 16), (general(7, 5), 48), (general(23, 3), 80), (paper, 64)] {
        let model = StepNetworks::new(&equation, 1.0, 5, &device()).unwrap();
        let mut fused = StepProblem::new(&equation, 1).batch(batch).unwrap().fixed_paths(32).unwrap();
        let mut plain = hjso::autodiff(&model, fused.tensors());
        let (layout, mut values) = (Layout::of(&model), Layout::values(&model));
        let [mut ours, mut theirs] = [vec![f64::NAN; values.len()], vec![f64::NAN; values.len()]];
        let batch = Batch::new(2, 3);
        let losses = [fused.gradient(&values, batch, &mut ours), plain.gradient(&values, batch, &mut theirs)];
        // Both run in f32, and sum in different orders.
        assert!((losses[0] / losses[1] - 1.0).abs() < 1e-5, "{losses:?}");
        let whole = length(theirs.iter().copied());
        let layers = ["weights", "scales", "shifts"].map(|field| (0..4).map(move |layer| format!("{field}.{layer}")));
        let paths = layers.into_iter().flatten().chain(["u0".into(), "z0".into()]);
        for (path, place) in paths.filter_map(|path| layout.range(&path).map(|place| (path, place))) {
            let gap = length(place.clone().map(|k| ours[k] - theirs[k]));
            // The next batch norm cancels the first shift, whose gradient is only rounding.
            assert!(gap < 1e-3 * length(theirs[place].iter().copied()) + 1e-6 * whole, "{path}: {gap} of {whole}");
        }
        let averages = layout.range("means.0").unwrap().start..;
        assert!(ours[averages.clone()].iter().all(|&entry| entry == 0.0));

        let mut copy = values.clone();
        fused.read_buffers(&mut values);
        plain.read_buffers(&mut copy);
        assert_ne!(
            values[averages.clone()],
            Layout::values(&StepNetworks::new(&equation, 1.0, 5, &device()).unwrap())[averages]
        );
        assert!(values.iter().zip(&copy).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs())));
        assert!((fused.loss(&values) / plain.loss(&copy) - 1.0).abs() < 1e-4);
    }
}

#[test]
fn frozen_form_is_the_residual_and_has_its_slope() {
    let equation = general(4, 6);
    let mut values = Layout::values(&StepNetworks::new(&equation, 1.0, 0, &device()).unwrap());
    let (mut problem, mut full) = (StepProblem::new(&equation, 0), Vec::new());
    let mut frozen = problem.freeze(&values, &[0]).unwrap();
    let [below, middle, above] = [0.49, 0.5, 0.51].map(|u0| {
        let mut out = Vec::new();
        frozen.residuals(&[u0], &mut out);
        out
    });
    let mut slopes = vec![0.0; middle.len()];
    assert!(frozen.jacobian(&[0.5], &mut slopes));
    // Central differences with a step of 0.01, on a driver in f32.
    assert!((0..slopes.len()).all(|k| ((above[k] - below[k]) / 0.02 / slopes[k] - 1.0).abs() < 1e-3));
    drop(frozen);
    values[0] = 0.5;
    problem.residuals(&values, &mut full);
    assert_eq!(full, middle);
}

#[test]
fn selective_phase_takes_u0_where_adam_alone_cannot() {
    let (x, u) = (Term::x(), Term::u());
    let equation = Equation::builder(3, 1.0, 8).start(10.0).diffusion(1.0).driver(-0.1 * u).terminal(x.sum());
    let equation = equation.build().unwrap();
    let u0 = |selective: bool| {
        let (model, problem) =
            (StepNetworks::new(&equation, 100.0, 0, &device()).unwrap(), StepProblem::new(&equation, 0));
        paper().cycles(20).selective(selective).start_objective(model, problem).unwrap().fit()
    };
    let (hjso, jo) = (u0(true), u0(false));
    // Without z the loss is 3. Below 1, four standard errors of 256 paths are 0.25.
    assert!(hjso.loss < 1.0 && (hjso.model.u0() - 30.0 / 1.0125f64.powi(8)).abs() < 0.25, "{hjso}");
    assert!(hjso.model.z0().iter().all(|z| (z - 0.917).abs() < 0.2), "{:?}", hjso.model.z0());
    assert!(jo.model.u0() > 80.0);
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let large = Equation::builder(1000, 1.0, 20).diffusion(1.0).terminal(Term::x().sum()).build().unwrap();
    assert!(matches!(StepNetworks::new(&large, 0.0, 0, &device()), Err(BsdeError::TooLarge { .. })));
    assert!(matches!(StepNetworks::new(&general(2, 1), 0.0, 0, &device()), Err(BsdeError::Invalid { .. })));
    assert!(matches!(StepProblem::new(&large, 0).batch(1 << 40), Err(BsdeError::TooLarge { .. })));
    assert!(matches!(StepProblem::new(&large, 0).fixed_paths(100), Err(BsdeError::Invalid { .. })));
}
