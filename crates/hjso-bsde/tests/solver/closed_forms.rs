//! The default solver against known answers.
//!
//! Where X is a Brownian motion with drift, Euler's steps are exact, and u0 must lie within its own error bar.

use hjso_bsde::{Equation, EquationBuilder, Solution, Solver, Term};
use hjso_engine::{Control, Status};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

fn solve(equation: EquationBuilder) -> Solution {
    let solution = Solver::new().tolerance(2e-3).solve(&equation.build().unwrap(), &mut Control::new()).unwrap();
    assert_eq!(solution.report.status, Status::Converged, "{}", solution.report);
    solution
}

/// Four standard errors, and `bias` relative to the answer for the time step.
#[track_caller]
fn assert_u0(solution: &Solution, exact: f64, bias: f64) {
    let u0 = &solution.report.parameters["u0"];
    let gap = (u0.value - exact).abs();
    assert!(gap <= 4.0 * u0.std_error.unwrap() + bias * exact.abs(), "{u0:?}, not {exact}");
}

/// Within 3% of the exact z's length, the accuracy that the manual promises.
#[track_caller]
fn assert_z0(solution: &Solution, exact: &[f64]) {
    let squares: f64 = solution.z0.iter().zip(exact).map(|(z, exact)| (z - exact).powi(2)).sum();
    assert!(squares <= 0.03f64.powi(2) * exact.iter().map(|z| z * z).sum::<f64>(), "{:?}, not {exact:?}", solution.z0);
}

/// E max(Y, 0) and P(Y > 0) for a normal Y.
fn bachelier(mean: f64, deviation: f64) -> (f64, f64) {
    let (normal, d) = (Normal::standard(), mean / deviation);
    (mean * normal.cdf(d) + deviation * normal.pdf(d), normal.cdf(d))
}

#[test]
fn put_on_a_basket_of_unlike_correlated_assets() {
    let (starts, sigmas, weights) = ([90.0, 100.0, 120.0, 40.0], [10.0, 25.0, 15.0, 8.0], [0.5, 0.3, 0.4, -0.6]);
    let rows: Vec<Vec<f64>> = (0..4).map(|i| (0..4).map(|j: i32| 0.6f64.powi((j - i).abs())).collect()).collect();
    let exposure = |i: usize| weights[i] * sigmas[i];
    let variance: f64 = (0..16).map(|k| exposure(k / 4) * rows[k / 4][k % 4] * exposure(k % 4)).sum();
    let (price, chance) = bachelier(102.0 - (0..4).map(|i| weights[i] * starts[i]).sum::<f64>(), variance.sqrt());
    let basket = (Term::x() * weights.to_vec()).sum();
    let equation = Equation::builder(4, 1.0, 10).start_each(starts).diffusion(sigmas.to_vec()).correlation_matrix(rows);
    let solution = solve(equation.terminal((102.0 - basket).max(0.0)));
    assert_u0(&solution, price, 0.0);
    assert_z0(&solution, &[0, 1, 2, 3].map(|i| -chance * exposure(i)));
    assert!(solution.report.loss < 0.1 * solution.unhedged_loss);
}

#[test]
fn exchange_option_matches_margrabe_and_ignores_a_third_asset() {
    let (x, normal) = (Term::x(), Normal::standard());
    let deviation = (0.04f64 + 0.09 - 2.0 * 0.4 * 0.06).sqrt();
    let d = (100.0f64 / 95.0).ln() / deviation + deviation / 2.0;
    let legs = [100.0 * normal.cdf(d), -95.0 * normal.cdf(d - deviation)];
    let equation = Equation::builder(3, 1.0, 25).start_each([100.0, 95.0, 7.0]).diffusion(&x * vec![0.2, 0.3, 0.5]);
    let solution = solve(equation.correlation(0.4).terminal((x.component(0) - x.component(1)).max(0.0)));
    assert_u0(&solution, legs[0] + legs[1], 3e-3);
    assert_z0(&solution, &[0.2 * legs[0], 0.3 * legs[1], 0.0]);
}

#[test]
fn best_of_many_matches_the_expected_maximum() {
    // The mean of the largest of ten normal numbers, by quadrature.
    let normal = Normal::standard();
    let density = |y: f64| 10.0 * normal.pdf(y) * normal.cdf(y).powi(9);
    let exact: f64 = (-800..800).map(|k| 0.01 * f64::from(k)).map(|y| 0.01 * y * density(y)).sum();
    let solution = solve(Equation::builder(10, 1.0, 10).diffusion(1.0).terminal(Term::x().largest()));
    assert_u0(&solution, exact, 0.0);
    assert_z0(&solution, &[0.1; 10]);
}

#[test]
fn coefficients_may_depend_on_time() {
    let (t, x) = (Term::t(), Term::x());
    let equation = Equation::builder(2, 2.0, 8).start(1.0).drift(&t).diffusion(1.0 + &t).driver(3.0 * &t);
    let sum = |f: fn(f64) -> f64| (0..8).map(|n| 0.25 * f(0.25 * f64::from(n))).sum::<f64>();
    let exact = 2.0 * ((1.0 + sum(|t| t)).powi(2) + sum(|t| (1.0 + t).powi(2))) + sum(|t| 3.0 * t);
    assert_u0(&solve(equation.terminal((&x * &x).sum())), exact, 0.0);
}

#[test]
fn a_strong_driver_in_z_acts_as_a_drift() {
    // It moves the sum by three deviations, where untilted paths would hardly ever go.
    let equation = Equation::builder(9, 1.0, 10).diffusion(1.0).driver(Term::z().sum());
    let solution = solve(equation.terminal((Term::x().sum() - 9.0).max(0.0)));
    assert_u0(&solution, bachelier(0.0, 3.0).0, 0.0);
    assert_z0(&solution, &[0.5; 9]);
}

#[test]
fn control_with_a_running_cost_and_no_terminal_value_matches_riccati() {
    // u = tanh(1 − t)·|x|²/2 + d·ln cosh(1 − t)/2.
    let (x, z) = (Term::x(), Term::z());
    let equation = Equation::builder(3, 1.0, 40).start(1.0).diffusion(1.0).driver(0.5 * (&x * &x - &z * &z).sum());
    let solution = solve(equation.terminal(0.0));
    // The error of the time step is of the order of dt = 0.025, here in z too.
    assert_u0(&solution, 1.5 * (1f64.tanh() + 1f64.cosh().ln()), 0.01);
    assert_z0(&solution, &[1f64.tanh(); 3]);
}

#[test]
fn a_thousand_dimensions_give_the_right_value() {
    let solution = solve(Equation::builder(1000, 1.0, 1).start(1.0).diffusion(2.0).terminal(Term::x().mean().exp()));
    assert_u0(&solution, (1.0f64 + 0.002).exp(), 0.0);
    assert_z0(&solution, &[2e-3 * 1.002f64.exp(); 1000]);
}

#[test]
fn units_do_not_matter() {
    for unit in [1e-9, 1e9] {
        let equation = Equation::builder(1, 1.0, 5).start(3.0 * unit).diffusion(unit);
        let solution = solve(equation.terminal((Term::x() - 3.0 * unit).max(0.0)));
        assert_u0(&solution, unit * bachelier(0.0, 1.0).0, 0.0);
        assert_z0(&solution, &[0.5 * unit]);
    }
}

#[test]
fn without_noise_it_is_an_ordinary_differential_equation() {
    let equation = Equation::builder(1, 1.0, 4).start(1.0).drift(Term::x()).diffusion(0.0).driver(-0.4 * Term::u());
    let solution = solve(equation.terminal(Term::x()));
    assert_u0(&solution, (1.25f64 / 1.1).powi(4), 0.0);
    assert_eq!((solution.z0[0], solution.delta[0]), (0.0, None));
}

#[test]
fn mean_reversion_shows_the_error_of_its_time_step() {
    let (x, factor) = (Term::x(), 1.0 - 2.0 / 20.0f64);
    let equation = Equation::builder(3, 1.0, 20).start(3.0).drift(2.0 * (1.0 - &x)).diffusion(0.5);
    let (solution, euler) = (solve(equation.terminal(x.mean())), 1.0 + 2.0 * factor.powi(20));
    assert_u0(&solution, euler, 0.0);
    // The estimate leaves out the second order, a few percent of it at these steps.
    let error = solution.time_step_error.unwrap().value / (euler - 1.0 - 2.0 * (-2f64).exp());
    assert!((error - 1.0).abs() < 0.05, "{error}");
    assert!(solution.report.warnings[0].contains("more steps"));
}

#[test]
fn a_digital_option_on_one_of_several_correlated_assets() {
    let (payoff, normal) = ((0.5 + 100.0 * Term::x().component(1)).max(0.0).min(1.0), Normal::standard());
    let solution = solve(Equation::builder(3, 1.0, 20).start(0.3).diffusion(1.0).correlation(0.5).terminal(payoff));
    assert_u0(&solution, normal.cdf(0.3), 0.0);
    assert_z0(&solution, &[0.0, normal.pdf(0.3), 0.0]);
}

#[test]
fn a_driver_that_is_nonlinear_in_u_carries_a_travelling_wave() {
    // The wave of Ablowitz and Zeppetella, which solves Fisher's equation.
    let (u, speed) = (Term::u(), 5.0 / 6.0);
    let terminal = (1.0 + (Term::x() / 6f64.sqrt() + speed).exp()).pow(-2.0);
    let solution =
        solve(Equation::builder(1, 1.0, 50).diffusion(2f64.sqrt()).driver(&u * (1.0 - &u)).terminal(terminal));
    assert_u0(&solution, 0.25, 0.01);
    assert_z0(&solution, &[-0.25 / 3f64.sqrt()]);
}

#[test]
fn a_payoff_on_the_average_over_time_is_hedged_with_the_asset() {
    // The second component has no noise, and sums the first.
    let x = Term::x();
    let equation = Equation::builder(2, 1.0, 10).drift(x.component(0) * vec![0.0, 1.0]).diffusion(vec![1.0, 0.0]);
    let solution = solve(equation.terminal(x.component(1).max(0.0)));
    assert_u0(&solution, bachelier(0.0, (0..10).map(|k| f64::from(k * k) / 1000.0).sum::<f64>().sqrt()).0, 0.0);
    assert_z0(&solution, &[0.45, 0.0]);
}
