//! Ordinary differential equations and curve fits, against closed forms.

use std::f64::consts::PI;

use hjso_engine::{Control, Robust};
use hjso_fit::{Basis, Dataset, Parameter, Solver, System};

use crate::cases::{assert_agree, assert_finds, decay, decay_data, grid, measure, solve};

/// A thousandth of a standard error is what the solver refines to.
const SAME: f64 = 2e-3;
/// With exact data the solver refines to 1e-6.
const EXACT: f64 = 1e-5;

#[test]
fn a_hidden_compartment_gives_what_least_squares_on_the_closed_form_does() {
    let t = [0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 18.0, 24.0];
    let c = measure(&t, 0.2, |t| 12.0 * 1.5 / 1.3 * ((-0.2 * t).exp() - (-1.5 * t).exp()));
    let base = System::new().field("c", ["t"]).data(Dataset::new().column("t", t).column("c", c));
    let base = base.parameter("ka", 1.0).parameter("ke", 0.1).parameter("dose", 1.0);
    let closed = base.clone().equation("c = dose*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))");
    let system = base.field("gut", ["t"]).equation("gut_t = -ka*gut").equation("c_t = ka*gut - ke*c");
    assert_agree(&solve(&system.condition("gut(t=0) = dose").condition("c(t=0) = 0")), &solve(&closed), SAME);
}

#[test]
fn an_oscillator_needs_no_conditions_and_no_good_start() {
    let t = grid(0.0, 20.0, 200);
    let x = measure(&t, 0.05, |t| (-0.1 * t).exp() * (6.0 * t).cos());
    let base = System::new().field("x", ["t"]).data(Dataset::new().column("t", t).column("x", x));
    let found = solve(&base.clone().equation("x_tt + c*x_t + k*x = 0").parameter("c", 0.0).parameter("k", 1.0));
    let closed =
        base.equation("x = a*exp(-c*t/2)*cos(sqrt(k - c^2/4)*t + phase)").parameter("c", 0.2).parameter("k", 36.0);
    let mut closed = solve(&closed.parameter("a", 1.0).parameter("phase", 0.0));
    closed.report.parameters.truncate(2);
    assert_agree(&found, &closed, SAME);
}

#[test]
fn a_beam_takes_four_conditions_and_a_fourth_derivative() {
    let x = grid(0.1, 2.0, 20);
    let w = measure(&x, 1e-4, |x| x * x * (24.0 - 8.0 * x + x * x) / 4800.0);
    let base = System::new().field("w", ["x"]).parameter("EI", 1e4).data(Dataset::new().column("x", x).column("w", w));
    let ends = ["w(x=0) = 0", "w_x(0) = 0", "w_xx(x=2) = 0", "w_xxx(x=2) = 0"];
    let system = ends.into_iter().fold(base.clone().equation("EI*w_xxxx = 1000"), System::condition);
    assert_agree(&solve(&system), &solve(&base.equation("w = 1000*x^2*(24 - 8*x + x^2)/24/EI")), SAME);
}

#[test]
fn each_field_is_weighted_by_its_own_noise() {
    let t = grid(0.1, 4.0, 30);
    let (a, b) = (measure(&t, 0.1, |t| (-0.6 * t).exp()), measure(&t[..29], 0.002, |t| 1.0 - (-0.6 * t).exp()));
    let data = Dataset::new().column("t", t).column("a", a).column("b", [b, vec![f64::NAN]].concat());
    let system = System::new().field("a", ["t"]).field("b", ["t"]).equation("a_t = -k*a").equation("b = 1 - a");
    let solution = solve(&system.condition("a(t=0) = 1").parameter("k", 1.0).data(data));
    assert_finds(&solution, &[("k", 0.6)], 5e-3); // four standard errors of the precise field alone
    let sigmas: Vec<f64> = solution.observations().iter().map(|observation| observation.sigma.unwrap()).collect();
    assert!((sigmas[0] / 0.1).ln().abs() < 0.4 && (sigmas[1] / 0.002).ln().abs() < 0.4, "{sigmas:?}"); // 3 × 13%
    assert_eq!(solution.observations()[1].rows.len(), 29);
}

#[test]
fn a_robust_loss_ignores_outliers() {
    let t = grid(0.1, 4.0, 40);
    let mut y = measure(&t, 0.005, |t| (-0.6 * t).exp());
    [11, 17, 23].into_iter().for_each(|row| y[row] += 0.4);
    let data = Dataset::new().column("t", t).column("y", y).robust(Robust::Cauchy(2.385));
    // Plain least squares is off by 12%; the noise alone allows 1%.
    assert_finds(&solve(&decay("y_t = -k*y").parameter("k", 1.0).data(data)), &[("k", 0.6)], 0.012);
}

#[test]
fn units_change_nothing() {
    let fit = |time: f64, size: f64| {
        let t = grid(0.2 * time, 4.0 * time, 20);
        let y = measure(&t, 0.02 * size, |t| size / (1.0 + t / time));
        let system = System::new().field("y", ["t"]).equation("y_t = -k*y^2").condition("y(t=0) = y0");
        let system = system.parameter("k", 0.0).parameter("y0", 0.5 * size);
        solve(&system.data(Dataset::new().column("t", t).column("y", y)))
    };
    let plain = fit(1.0, 1.0).report.parameters;
    for (time, size) in [(1e15, 1e9), (1e-9, 1e-12)] {
        assert_finds(
            &fit(time, size),
            &[("k", plain["k"].value / time / size), ("y0", plain["y0"].value * size)],
            1e-6,
        );
    }
}

#[test]
fn a_boundary_layer_is_found_and_resolved() {
    let x: Vec<f64> = grid(-3.5, -0.1, 15).iter().map(|power| 1.0 - 10_f64.powf(*power)).collect();
    let u = measure(&x, 0.0, |x| ((x - 1.0) / 2e-3).exp());
    let system =
        System::new().field("u", ["x"]).equation("eps*u_xx = u_x").condition("u(x=0) = 0").condition("u(x=1) = 1");
    let system = system.parameter("eps", Parameter::new(0.1).log()).data(Dataset::new().column("x", x).column("u", u));
    assert_finds(&solve(&system), &[("eps", 2e-3)], EXACT);
}

#[test]
fn eigenvalues_need_no_data_and_no_normalisation() {
    let well = System::new().field("psi", ["x"]).equation("-psi_xx/2 + x^2/2*psi = E*psi");
    let well = well.condition("psi(x=-7) = 0").condition("psi(x=7) = 0");
    assert_finds(&solve(&well.clone().condition("psi(x=0) = 1").parameter("E", 0.3)), &[("E", 0.5)], EXACT);
    let free = solve(&well.parameter("E", 1.4));
    assert_finds(&free, &[("E", 1.5)], EXACT);
    assert!(free.report.warnings[0].contains("was added") && free.report.parameters["E"].std_error.is_none());
}

#[test]
fn a_coefficient_that_is_a_function_is_recovered_with_no_parameter_at_all() {
    let t = grid(0.0, 1.0, 41);
    let y = measure(&t, 0.0, |t| (-t - (PI * t).sin() / PI).exp());
    let solution = solve(&decay("y_t = -k*y").field("k", ["t"]).data(Dataset::new().column("t", t).column("y", y)));
    assert_finds(&solution, &[], 0.0);
    assert!(solution.report.parameters.is_empty());
    let at = [0.1, 0.5, 0.77];
    for (t, k) in at.iter().zip(solution.evaluate("k", &[&at]).unwrap()) {
        assert!((k - 1.0 - (PI * t).cos()).abs() < 1e-5, "k({t}) = {k}"); // a derivative of 41 points
    }
}

#[test]
fn many_rows_all_count() {
    let t = grid(0.0, 4.0, 20_000);
    let data = Dataset::new().column("y", measure(&t, 0.1, |t| (-0.6 * t).exp())).column("t", t);
    let closed = System::new().field("y", ["t"]).equation("y = exp(-k*t)").parameter("k", 1.0).data(data.clone());
    let found = solve(&decay("y_t = -k*y").parameter("k", 1.0).data(data));
    assert_agree(&found, &solve(&closed), SAME);
    assert!(found.report.uncertainty.unwrap().degrees_of_freedom > 19_000.0);
}

#[test]
fn a_network_finds_what_splines_do() {
    let system = decay("y_t = -k*y").parameter("k", 1.0).data(decay_data(0.01));
    let network = Solver::new().basis(Basis::Network).hidden(&[10, 10]).solve(&system, &mut Control::new()).unwrap();
    assert_agree(&network, &solve(&system), 0.15); // what the solver counts as settled on networks
}

#[test]
fn a_stiff_system_needs_no_fine_mesh_throughout() {
    let t = grid(0.2, 10.0, 40);
    let b = measure(&t, 0.0, |t| 0.5 / (2e4 - 0.5) * (-0.5 * t).exp());
    let system = decay("y_t = -k*y").field("b", ["t"]).equation("b_t = k*y - fast*b").condition("b(t=0) = 0");
    let system = system.parameter("k", 1.0).parameter("fast", Parameter::new(1e3).log());
    let solution = solve(&system.data(Dataset::new().column("t", t).column("b", b)));
    assert_finds(&solution, &[("k", 0.5), ("fast", 2e4)], EXACT);
}

#[test]
fn a_hidden_amount_behind_an_unknown_volume_does_not_run_off() {
    let t = [0.1, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 18.0, 24.0, 36.0, 48.0];
    // The rates are the roots of s² − 1.4 s + 0.09.
    let (fast, slow) = (0.7 + 0.4_f64.sqrt(), 0.7 - 0.4_f64.sqrt());
    let amount = |t: f64| ((fast - 0.3) * (-fast * t).exp() + (0.3 - slow) * (-slow * t).exp()) / (fast - slow);
    let data = Dataset::new().column("t", t).column("c", measure(&t, 0.0, |t| 100.0 * amount(t) / 12.0));
    let system = ["a", "p", "c"].into_iter().fold(System::new(), |system, name| system.field(name, ["t"]));
    let system = system.equation("a_t = -(k10 + k12)*a + k21*p").equation("p_t = k12*a - k21*p").equation("c = a/v");
    let system = ["k10", "k12", "k21", "v"].into_iter().fold(system, |system, name| system.parameter(name, 1.0));
    let system = system.condition("a(t=0) = 100").condition("p(t=0) = 0").data(data);
    for basis in [Basis::Auto, Basis::Splines] {
        let solution = Solver::new().basis(basis).solve(&system, &mut Control::new()).unwrap();
        assert_finds(&solution, &[("k10", 0.3), ("k12", 0.8), ("k21", 0.3), ("v", 12.0)], EXACT);
    }
}

#[test]
fn the_eigenvalue_near_the_start_is_found_wherever_its_size_is_set() {
    let well = System::new().field("psi", ["x"]).equation("-psi_xx/2 + x^2/2*psi = E*psi").parameter("E", 1.3);
    let solution =
        solve(&["psi(x=-5) = 0", "psi(x=5) = 0", "psi_x(x=-5) = 1"].into_iter().fold(well, System::condition));
    assert_finds(&solution, &[("E", 1.5)], EXACT);
}

#[test]
fn a_frequency_far_from_its_start_is_found_and_is_no_alias() {
    let t = grid(0.0, 10.0, 100);
    let data = Dataset::new().column("y", measure(&t, 0.1, |t| 2.0 * (5.1 * t).sin())).column("t", t);
    let system = System::new().field("y", ["t"]).equation("y = a*sin(w*t)").parameter("a", 1.0).parameter("w", 2.0);
    assert_finds(&solve(&system.data(data)), &[("a", 2.0), ("w", 5.1)], 0.03); // four standard errors of a
}

#[test]
fn collocation_and_integration_agree_on_derived_quantities_and_bands() {
    let system = System::new().field("y", ["t"]).equation("y_t = -k*y").parameter("k", 1.0).data(decay_data(0.02));
    let system = system.derived("area", "integral(y, t)").derived("late", "k*y(t=3)");
    let fits = [Basis::Auto, Basis::Splines]
        .map(|basis| Solver::new().basis(basis).solve(&system, &mut Control::new()).unwrap());
    assert_agree(&fits[1], &fits[0], SAME);
    for name in ["area", "late"] {
        let [integrated, collocated] = fits.each_ref().map(|fit| fit.derived()[name].std_error.unwrap());
        assert!((collocated / integrated - 1.0).abs() < 10.0 * SAME, "{name}: {collocated}, not {integrated}");
    }
    let ends = fits.each_ref().map(|fit| fit.bands(0, &[("y", &[&[1.0]])]).unwrap()[0].curve.clone().unwrap()[0]);
    assert!(((ends[1][1] - ends[1][0]) / (ends[0][1] - ends[0][0]) - 1.0).abs() < 10.0 * SAME, "{ends:?}");
}
