//! Mistakes in an equation, and its limits.

use hjso_bsde::{Equation, MAX_DIMENSION, Solver, Term};

#[test]
fn each_bad_part_is_refused_by_name() {
    let x = Term::x();
    let sized = |d, horizon, steps| Equation::builder(d, horizon, steps).diffusion(1.0).terminal(x.sum());
    let good = || sized(3, 1.0, 10);
    let matrix = |rows: [[f64; 3]; 3]| good().correlation_matrix(rows.map(Vec::from).into());
    let long = (0..200).fold(x.clone(), |sum, k| sum + f64::from(k));
    for (equation, part, says) in [
        (sized(0, 1.0, 10), "dimension", "at least 1"),
        (sized(usize::MAX, 1.0, 10), "dimension", "limit is 1000"),
        (sized(3, 1.0, usize::MAX), "steps", "limit is 10000"),
        (sized(MAX_DIMENSION, 1.0, 2000), "steps", "dimension times the steps"),
        (sized(3, f64::NAN, 10), "horizon", "positive"),
        (sized(MAX_DIMENSION, 1.0, 10).drift(long), "drift", "too large"),
        (good().start(1e300), "start", "single precision"),
        (good().start_each([1.0]), "start", "dimension is 3"),
        (Equation::builder(3, 1.0, 10).terminal(1.0), "diffusion", "missing"),
        (good().drift(Term::u()), "drift", "only the driver"),
        (good().diffusion(vec![1.0, 2.0]), "diffusion", "list of 2"),
        (good().driver(Term::z()), "driver", "is a vector"),
        (good().terminal(x.component(3)), "terminal", "component 3"),
        (good().correlation(1.5), "correlation", "between -1 and 1"),
        (good().correlation(-0.6), "correlation", "least is -1/2"),
        (good().correlation_matrix(vec![vec![1.0; 3], vec![], vec![]]), "correlation", "row 2"),
        (matrix([[1.0, 0.5, 0.0], [0.4, 1.0, 0.0], [0.0, 0.0, 1.0]]), "correlation", "symmetric"),
        (matrix([[0.04, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]), "correlation", "diagonal"),
        (matrix([[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]]), "correlation", "semidefinite"),
        (matrix([[1.0, 1.0, 0.0], [1.0, 1.0, 0.5], [0.0, 0.5, 1.0]]), "correlation", "semidefinite"),
    ] {
        let error = equation.build().unwrap_err();
        assert!(error.part() == Some(part) && error.to_string().contains(says), "{part}, {says}: {error}");
    }
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let solver = Solver::new;
    for (solver, part) in [
        (solver().start(f64::NAN), "guess"),
        (solver().tolerance(0.0), "tolerance"),
        (solver().max_paths(10), "max_paths"),
        (solver().max_paths(usize::MAX), "max_paths"),
    ] {
        assert_eq!(solver.check().unwrap_err().part(), Some(part));
    }
}

#[test]
fn mistakes_in_text_have_a_place_and_a_suggestion() {
    for (text, place, help) in [
        ("sigam*x", "sigam", "`sigma`"),
        ("x2 + 1", "x2", "x[2]"),
        ("x(1)", "x", "x[1]"),
        ("x[0]", "0", "first component"),
        ("x[4]", "4", "first component"),
        ("u[1]", "u", "vectors are"),
        ("max(x[1] - 100)", "x[1] - 100", "max(a, b)"),
        ("summ(x)", "summ", "`sum`"),
        ("sum(x, z)", "sum(x, z)", "sum(x)"),
        ("prod(x)", "prod", "exp(sum(log(x)))"),
        ("arcsin(x)", "arcsin", "asin(x)"),
        ("x + log(-sigma)", "log(-sigma)", "constants"),
    ] {
        let error = Term::parse(text, 3, &[("sigma", 0.2.into())]).unwrap_err();
        assert_eq!(&text[error.span.clone()], place, "{text}");
        assert!(error.help.as_ref().is_some_and(|found| found.contains(help)), "{text}: {error}");
    }
}

#[test]
fn terminal_mean_is_the_mean_of_the_terminal_value() {
    let equation = Equation::builder(5, 2.0, 3).drift(0.5).diffusion(1.0).terminal(Term::x().pow(2.0).sum());
    // 5·(1 + 2), with a deviation of √80 for each path; four standard errors.
    assert!((equation.build().unwrap().terminal_mean(20_000, 0) - 15.0).abs() < 0.26);
}
