//! How a run of the default solver ends, stops and resumes.

use std::ops::ControlFlow;
use std::time::Duration;

use hjso_bsde::{BsdeError, Equation, EquationBuilder, Solution, Solver, Term};
use hjso_engine::{Checkpoint, Control, Status, Stop};

/// Small, but with a nonlinear driver in z and components that differ.
fn small() -> Equation {
    let (x, z) = (Term::x(), Term::z());
    let equation = Equation::builder(2, 1.0, 4).start_each([0.0, 0.5]).diffusion(1.0).driver(-0.2 * (&z * &z).sum());
    equation.terminal(x.largest()).build().unwrap()
}

fn solve(equation: EquationBuilder) -> Result<Solution, BsdeError> {
    Solver::new().max_paths(100_000).solve(&equation.build().unwrap(), &mut Control::new())
}

/// All but the times.
fn essence(solution: &Solution) -> impl PartialEq + std::fmt::Debug + use<> {
    let report = solution.report.clone();
    let history: Vec<_> =
        report.history.into_iter().map(|record| (record.cycle, record.loss, record.interest)).collect();
    (report.status, report.parameters, report.loss, solution.z0.clone(), history)
}

#[test]
fn a_run_that_is_stopped_again_and_again_ends_bit_identical() {
    let (x, u) = (Term::x(), Term::u());
    let american =
        Equation::continuous(1, 1.0).diffusion(1.0).driver(-0.3 * u).terminal(x.max(0.0)).exercise(x.max(0.0));
    stop_again_and_again(small(), Solver::new().seed(3).tolerance(2.1e-3));
    stop_again_and_again(american.build().unwrap(), Solver::new().tolerance(1e-2));
}

fn stop_again_and_again(equation: Equation, solver: Solver) {
    let whole = solver.solve(&equation, &mut Control::new()).unwrap();
    let (folder, mut stages) = (tempfile::tempdir().unwrap(), Vec::new());
    let resumed = loop {
        let mut seen = 0;
        let checkpoint = Checkpoint::new(folder.path().join("run")).every(Duration::from_secs(3600)).resume(true);
        let mut control = Control::new().checkpoint(checkpoint).observe(|progress| {
            seen += 1;
            if seen < 133 && progress.stage != "refining" {
                return ControlFlow::Continue(());
            }
            stages.push(progress.stage.to_owned());
            ControlFlow::Break(())
        });
        let solution = solver.solve(&equation, &mut control).unwrap();
        if solution.report.stop != Stop::Requested {
            break solution;
        }
        assert!(solution.report.parameters["u0"].std_error.is_some());
    };
    assert!(stages.iter().any(|stage| stage == "refining") && stages.len() > 1, "{stages:?}");
    assert_eq!(essence(&resumed), essence(&whole));
}

#[test]
fn a_checkpoint_of_another_equation_or_seed_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let attempt = |solver: Solver, equation: &Equation| {
        let checkpoint = Checkpoint::new(folder.path().join("run")).resume(true);
        solver.solve(equation, &mut Control::new().checkpoint(checkpoint).time_limit(Duration::ZERO))
    };
    attempt(Solver::new(), &small()).unwrap();
    let other = Equation::builder(2, 1.0, 4).diffusion(2.0).terminal(Term::x().sum()).build().unwrap();
    assert!(attempt(Solver::new(), &other).unwrap_err().to_string().contains("its equation"));
    assert!(attempt(Solver::new().seed(1), &small()).unwrap_err().to_string().contains("settings"));
}

#[test]
fn a_checkpoint_of_the_first_format_still_resumes() {
    let (folder, solver) = (tempfile::tempdir().unwrap(), Solver::new().tolerance(0.01));
    let path = folder.path().join("run");
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/solver/solver-1.checkpoint");
    std::fs::copy(fixture, &path).unwrap();
    let mut control = Control::new().checkpoint(Checkpoint::new(path));
    let [resumed, whole] =
        [&mut control, &mut Control::new()].map(|control| solver.solve(&small(), control).unwrap().report);
    assert!(resumed.status == Status::Converged && resumed.history.len() > whole.history.len(), "{resumed}");
    let [resumed, whole] = [resumed, whole].map(|report| report.parameters["u0"].clone());
    // The paths are the same, but the processor that wrote the file may have rounded differently.
    assert!((resumed.value - whole.value).abs() < whole.std_error.unwrap(), "{resumed:?} {whole:?}");
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        essence(&pool.install(|| Solver::new().tolerance(0.01).solve(&small(), &mut Control::new()).unwrap()))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn no_time_at_all_still_gives_an_estimate_from_any_guess() {
    let (x, u) = (Term::x(), Term::u());
    let equation = Equation::builder(2, 0.3, 20).diffusion(1.0).driver(&u - u.pow(3.0));
    let equation = equation.terminal(1.0 / (2.0 + (&x * &x).sum())).build().unwrap();
    // From 100, the cubic driver overflows on every path.
    let [near, far, hopeless] = [Solver::new(), Solver::new().start(0.9), Solver::new().start(100.0)].map(|solver| {
        let report = solver.solve(&equation, &mut Control::new().time_limit(Duration::ZERO)).unwrap().report;
        assert_eq!(report.status, Status::Budget);
        report.parameters["u0"].clone()
    });
    for other in [far, hopeless] {
        // All three use the same paths.
        assert!((other.value - near.value).abs() < near.std_error.unwrap(), "{other:?} {near:?}");
    }
}

#[test]
fn the_standard_error_is_the_spread_over_seeds() {
    let equation = Equation::builder(1, 1.0, 2).diffusion(1.0).terminal(Term::x().max(0.0)).build().unwrap();
    let exact = std::f64::consts::TAU.sqrt().recip();
    let squared_score = |seed| {
        let solver = Solver::new().seed(seed).max_paths(4096).tolerance(0.05);
        let u0 = solver.solve(&equation, &mut Control::new()).unwrap().report.parameters["u0"].clone();
        ((u0.value - exact) / u0.std_error.unwrap()).powi(2)
    };
    // χ² with 20 degrees of freedom lies between these 99.8% of the time.
    let total: f64 = (0..20).map(squared_score).sum();
    assert!((5.9..45.3).contains(&total), "{total}");
}

#[test]
fn what_sampling_cannot_see_is_doubtful() {
    let x = Term::x();
    let base = || Equation::builder(1, 1.0, 4).diffusion(1.0);
    for (equation, reason) in [
        (base().terminal((&x - 40.0).max(0.0)), "same terminal value"),
        (base().terminal(1.0 / (&x * &x + 1e-12)), "a few paths"),
        (base().start(1.0).drift(-10.0 * &x).terminal(&x), "time step"),
        (base().start(1e7).terminal(&x * &x - 1e14), "single precision"),
        (base().terminal((&x + 3.8).sqrt()), "broke down"),
    ] {
        let report = solve(equation).unwrap().report;
        assert_ne!(report.status, Status::Converged, "{reason}");
        assert!(report.warnings.iter().any(|warning| warning.contains(reason)), "{reason}: {report}");
    }
}

#[test]
fn steps_too_long_for_the_driver_fail() {
    let equation = Equation::builder(1, 1.0, 2).diffusion(1.0).driver(2.0 * Term::u()).terminal(Term::x());
    let report = solve(equation).unwrap().report;
    assert!(report.status == Status::Failed && report.reason.contains("more steps"), "{report}");
}

#[test]
fn a_formula_that_leaves_its_domain_is_named() {
    let (x, base) = (Term::x(), || Equation::builder(1, 1.0, 4).start(0.1).diffusion(1.0).terminal(Term::x()));
    for (equation, part) in [
        (base().drift(x.sqrt()), "drift"),
        (base().diffusion(x.sqrt()), "diffusion"),
        (base().driver(Term::u().log()), "driver"),
        (base().terminal(x.log().max(0.0)), "terminal"),
    ] {
        let error = solve(equation).unwrap_err();
        assert!(matches!(error, BsdeError::NotFinite { .. }) && error.part() == Some(part), "{part}: {error}");
    }
}

#[test]
fn an_unmet_tolerance_is_not_convergence() {
    let equation = Equation::builder(1, 1.0, 2).diffusion(1.0).terminal(Term::x().max(0.0)).build().unwrap();
    let solution = Solver::new().tolerance(1e-5).max_paths(2048).solve(&equation, &mut Control::new()).unwrap();
    assert_eq!((solution.report.status, solution.paths), (Status::Budget, 2048));
}
