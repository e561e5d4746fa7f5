//! Unknown functions, in a curve, an ODE and a PDE.

use hjso_engine::{Flag, Status};
use hjso_fit::{Dataset, Solution, System};

use crate::cases::{grid, measure, solve};

/// The band of `name` is narrower than `width`, and holds the `truth` if it is made twice as wide.
#[track_caller]
fn assert_band(solution: &Solution, name: &str, places: &[f64], truth: impl Fn(f64) -> f64, width: f64) {
    assert_eq!(solution.report.status, Status::Converged, "{}", solution.report);
    let band = solution.function_band(name, &[places]).unwrap();
    for ((&place, fit), [low, high]) in places.iter().zip(band.fitted).zip(band.curve.unwrap()) {
        assert!(
            (fit - truth(place)).abs() < high - low && high - low < width,
            "{name}({place}) is {fit}, from {low} to {high}"
        );
    }
}

#[test]
fn a_peak_is_measured_above_an_unknown_baseline() {
    let x = grid(0.0, 5.0, 120);
    let y = measure(&x, 0.02, |x| x.sin() + 3.0 * (-((x - 2.0) / 0.1).powi(2)).exp());
    let system =
        System::new().field("y", ["x"]).function("base", ["s"]).equation("y = base(x) + a*exp(-((x - 2)/0.1)^2)");
    let solution = solve(&system.parameter("a", 1.0).data(Dataset::new().column("x", x).column("y", y)));
    assert_band(&solution, "base", &[0.5, 2.0, 4.0], f64::sin, 0.05);
    let estimate = &solution.report.parameters["a"];
    assert!(solution.report.parameters.len() == 1 && (estimate.value - 3.0).abs() < 3.0 * estimate.std_error.unwrap());
}

/// y = tanh(t) meets y' = 1 − y².
fn growth(equation: &str) -> System {
    let t = grid(0.05, 3.0, 80);
    let data = Dataset::new().column("y", measure(&t, 0.002, f64::tanh)).column("t", t);
    System::new().field("y", ["t"]).function("f", ["s"]).equation(equation).condition("y(t=0) = 0").data(data)
}

#[test]
fn a_rate_law_is_found_over_the_range_that_the_solution_visits() {
    let solution = solve(&growth("y_t = f(y)").derived("half", "f(0.5)"));
    assert_band(&solution, "f", &[0.2, 0.5, 0.9], |y| 1.0 - y * y, 0.05);
    let (range, half) = (&solution.functions()[0].arguments[0], &solution.derived()["half"]);
    assert!(range.low.abs() < 0.01 && (range.high - 1.0).abs() < 0.01);
    assert!((half.value - 0.75).abs() < 3.0 * half.std_error.unwrap());
    let beyond = solve(&growth("y_t = f(y)").derived("far", "f(3)")).report;
    assert!(beyond.status == Status::Doubtful && beyond.reason.contains("`f` is read at 3"), "{beyond}");
}

#[test]
fn a_parameter_that_the_law_can_absorb_is_not_determined() {
    let report = solve(&growth("y_t = f(y) - k*y").parameter("k", 0.3)).report;
    assert!(report.status == Status::Doubtful && report.parameters["k"].flags == [Flag::NotIdentifiable], "{report}");
}

/// With k = 10⁻⁶·e^T and that flux, T = ln(1 + 5x).
#[test]
fn a_conductivity_is_found_whatever_its_units() {
    let x = grid(0.02, 1.0, 60);
    let data = Dataset::new().column("T", measure(&x, 0.002, |x| (5.0 * x).ln_1p())).column("x", x);
    let wall = System::new().field("T", ["x"]).function("k", ["s"]).equation("(k(T)*T_x)_x = 0").data(data);
    let solution = solve(&wall.condition("T(x=0) = 0").condition("k(T(x=1))*T_x(x=1) = 5e-6"));
    assert_band(&solution, "k", &[0.5, 1.0, 1.5], |t| 1e-6 * t.exp(), 2e-7);
}
