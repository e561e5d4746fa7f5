//! Partial differential equations, against closed forms.

use std::f64::consts::{PI, TAU};

use hjso_engine::{Flag, Status};
use hjso_fit::{Dataset, System};

use crate::cases::{assert_agree, assert_finds, heat_data, measure, solve, uniform};

/// The change under refinement that counts as settled in several variables.
const SETTLED: f64 = 5e-4;

fn square() -> System {
    System::new().field("u", ["x", "t"]).domain("x", 0.0, 1.0).domain("t", 0.0, 1.0)
}

#[test]
fn noisy_heat_gives_what_least_squares_on_the_closed_form_does() {
    let base = square().parameter("D", 1.0).data(heat_data(80, 0.02));
    let closed = base.clone().equation("u = exp(-D*pi^2*t)*sin(pi*x) + 0.5*exp(-4*D*pi^2*t)*sin(2*pi*x)");
    let edges = ["u(x=0) = 0", "u(x=1) = 0", "u(t=0) = sin(pi*x) + 0.5*sin(2*pi*x)"];
    let system = edges.into_iter().fold(base.equation("u_t = D*u_xx"), System::condition);
    assert_agree(&solve(&system), &solve(&closed), 0.02); // well inside the 0.15 that counts as settled
}

#[test]
fn data_can_stand_in_for_all_conditions() {
    let solution = solve(&square().equation("u_t = D*u_xx").parameter("D", 0.0).data(heat_data(150, 0.0)));
    assert_finds(&solution, &[("D", 0.1)], SETTLED);
    assert!(solution.equation_errors()[0] < 1e-3);
}

#[test]
fn a_wave_travels_through_periodic_conditions() {
    let (x, t) = (uniform(60, 1), uniform(60, 2));
    let wave = |(x, t): (&f64, &f64)| (-0.01 * TAU * TAU * t).exp() * (TAU * (x - 0.8 * t)).sin();
    let data = Dataset::new().column("u", x.iter().zip(&t).map(wave).collect::<Vec<_>>()).column("x", x).column("t", t);
    let system =
        square().equation("u_t + v*u_x = D*u_xx").condition("u(x=0) = u(x=1)").condition("u_x(x=0) = u_x(x=1)");
    assert_finds(
        &solve(&system.parameter("v", 0.0).parameter("D", 0.1).data(data)),
        &[("v", 0.8), ("D", 0.01)],
        SETTLED,
    );
}

#[test]
fn a_drum_has_its_eigenvalue_and_its_mode() {
    let edges = ["u(x=0) = 0", "u(x=1) = 0", "u(y=0) = 0", "u(y=2) = 0", "u(x=0.5, y=1) = 1"];
    let drum = System::new().field("u", ["y", "x"]).equation("-u_xx - u_yy = lambda*u").parameter("lambda", 10.0);
    let solution = solve(&edges.into_iter().fold(drum, System::condition));
    assert_finds(&solution, &[("lambda", 1.25 * PI * PI)], SETTLED);
    let found = solution.evaluate("u", &[&[0.5], &[0.1]]).unwrap()[0];
    assert!((found - (0.25 * PI).sin() * (0.1 * PI).sin()).abs() < SETTLED);
}

#[test]
fn one_mode_cannot_tell_diffusion_from_decay() {
    let (x, t) = (uniform(100, 1), uniform(100, 2));
    let u: Vec<f64> = x.iter().zip(&t).map(|(x, t)| (-2.0 * t).exp() * (PI * x).sin()).collect();
    let system = square().equation("u_t = D*u_xx - k*u").parameter("D", 1.0).parameter("k", 1.0);
    let system = ["u(x=0) = 0", "u(x=1) = 0", "u(t=0) = sin(pi*x)"].into_iter().fold(system, System::condition);
    let report = solve(&system.data(Dataset::new().column("u", u).column("x", x).column("t", t))).report;
    assert_eq!(report.status, Status::Doubtful, "{report}");
    assert!(report.parameters.values().all(|estimate| estimate.flags == [Flag::NotIdentifiable]), "{report}");
}

#[test]
fn noise_does_not_drive_the_coefficient_of_a_fourth_derivative_to_zero() {
    let (x, t) = (uniform(200, 1), uniform(200, 2));
    let mode = |n: f64, k: usize| (n * PI * x[k]).sin() * (0.3 * (n * PI).powi(2) * t[k]).cos();
    let rows: Vec<f64> = (0..200).map(f64::from).collect();
    let u = measure(&rows, 0.02, |k| mode(1.0, k as usize) + 0.3 * mode(2.0, k as usize));
    let beam = square().equation("u_tt + k*u_xxxx = 0").parameter("k", 1.0);
    let beam = ["u(x=0) = 0", "u(x=1) = 0", "u_xx(x=0) = 0", "u_xx(x=1) = 0"].into_iter().fold(beam, System::condition);
    let solution = solve(&beam.data(Dataset::new().column("u", u).column("x", x).column("t", t)));
    assert_finds(&solution, &[("k", 0.09)], 0.03); // about four standard errors
}
