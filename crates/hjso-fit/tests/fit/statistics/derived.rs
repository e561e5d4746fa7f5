//! Derived quantities, against the same ones written in the parameters alone.

use hjso_fit::{Events, Parameter, Solution, System};

use super::reference::*;

/// Asserts that each quantity `name` agrees with `name_closed`.
#[track_caller]
fn assert_agree(system: System, pairs: &[(&str, &str)], share: f64) -> Solution {
    let add = |system: System, (k, (general, closed)): (usize, &(&str, &str))| {
        system.derived(format!("general{k}"), *general).derived(format!("closed{k}"), *closed)
    };
    let solution = converged(&pairs.iter().enumerate().fold(system, add));
    for (k, (general, _)) in pairs.iter().enumerate() {
        println!("{general}");
        let [found, expected] = ["general", "closed"].map(|kind| &solution.derived()[&format!("{kind}{k}")]);
        assert_near(found.value, expected.value, share);
        assert_near(found.std_error, expected.std_error.unwrap(), 100.0 * share);
    }
    solution
}

#[test]
fn points_and_integrals_of_a_curve_match_their_closed_forms() {
    let (t, mut noise) = (grid(20, 0.5), noise(12));
    let y: Vec<f64> = t.iter().map(|t| 8.0 * (-0.5 * t).exp() + 0.05 * noise()).collect();
    let system = system("y = A*exp(-k*t)", &[("A", 1.0), ("k", 1.0)]).data(table(&t, &y)).derived("half", "log(2)/k");
    let pairs = [
        ("y(t=3)", "A*exp(-3*k)"),
        ("y(t=half)", "A/2"),
        ("y_t(t=1)", "-A*k*exp(-k)"),
        ("integral(y, t)", "A/k*(exp(-0.5*k) - exp(-10*k))"),
        ("integral(t*y, t, 0, 200)", "A/k^2"),
        ("integral(y, t, 0, half)", "A/(2*k)"),
    ];
    let solution = assert_agree(system, &pairs, 1e-8);
    let k = &solution.report.parameters["k"];
    assert_near(solution.derived()["half"].std_error, 2_f64.ln() / k.value.powi(2) * k.std_error.unwrap(), 1e-10);
}

#[test]
fn an_integral_is_exact_across_a_dose_whose_time_is_fitted() {
    let (t, mut noise) = (grid(30, 0.4), noise(13));
    let exact = |t: f64| 5.0 * (-0.4 * t).exp() + if t > 5.0 { 5.0 * (-0.4 * (t - 5.0)).exp() } else { 0.0 };
    let y: Vec<f64> = t.iter().map(|&t| exact(t) + 0.03 * noise()).collect();
    let system = system("y_t = -k*y", &[("k", 0.3), ("dose", 4.0)])
        .parameter("wait", Parameter::new(0.9).min(0.81).max(1.19))
        .condition("y(t=0) = dose")
        .events(Events::at("t", [4.0]).lag("wait").set("y", "y + dose"))
        .data(table(&t, &y));
    let pairs = [("integral(y, t)", "dose/k*(2 - exp(-12*k) - exp(-k*(8 - wait)))"), ("y(t=4.5)", "dose*exp(-4.5*k)")];
    assert_agree(system, &pairs, 1e-5); // the integrator's tolerance
}

#[test]
fn an_integral_keeps_within_the_edges() {
    let (mut noise, x) = (noise(14), grid(12, 0.05));
    let u: Vec<f64> = x.iter().map(|x| 2.0 + 6.0 * x * x + 0.01 * noise()).collect();
    let system = System::new()
        .field("u", ["x", "y"])
        .equation("u = a + b*(x^2 + y^2)")
        .domain("x", -1.0, 1.0)
        .domain("y", -1.0, 1.0)
        .edge("rim", "x^2 + y^2 < 1")
        .parameter("a", 1.0)
        .parameter("b", 1.0)
        .data(hjso_fit::Dataset::new().column("x", &x[..]).column("y", &x[..]).column("u", u));
    // The outer rule meets a square root at each tangent.
    assert_agree(system, &[("integral(u, x, y)", "pi*(a + b/2)")], 1e-4);
}
