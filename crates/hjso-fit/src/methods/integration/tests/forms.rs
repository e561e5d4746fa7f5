//! The ways in which an initial value problem may be written.

use proptest::prelude::*;

use super::solved::{Solved, refusal, times};

#[test]
fn a_second_order_equation_needs_no_particular_form() {
    let model = r#"fields = ["x(t)", "jerk(t)"]
        equations = ["m*x_tt + k*x = 0", "jerk = x_ttt"]
        conditions = ["2*x(t=0) = a", "x_t(t=0) + x(t=0) = a/2"]
        parameters = { m = 2, k = 18, a = 3 }
        domain = { t = [0, 5] }"#;
    Solved::new(model, "x", &times(5.0)).equals(|t| 1.5 * (3.0 * t).cos()).has_right_derivatives();
    Solved::new(model, "jerk", &times(5.0)).equals(|t| 40.5 * (3.0 * t).sin()).has_right_derivatives();
}

#[test]
fn derivatives_may_be_coupled_and_conditions_implicit() {
    let model = r#"fields = ["x(t)", "y(t)"]
        equations = ["x_t + c*y_t = -a*x - c*b*y", "x_t - y_t = b*y - a*x"]
        conditions = ["x(t=0)^3 = s", "y(t=0)*x(t=0) = 1"]
        parameters = { a = 0.5, b = 2, c = 3, s = 8 }
        domain = { t = [0, 4] }"#;
    Solved::new(model, "x", &times(4.0)).equals(|t| 2.0 * (-0.5 * t).exp()).has_right_derivatives();
    Solved::new(model, "y", &times(4.0)).equals(|t| 0.5 * (-2.0 * t).exp()).has_right_derivatives();
}

#[test]
fn a_start_from_a_steady_state_is_found() {
    let model = r#"fields = ["y(t)"]
        equations = ["y_t = s + t - k*y"]
        conditions = ["y_t(t=0) = 0"]
        parameters = { s = 3, k = 2 }
        domain = { t = [0, 4] }"#;
    Solved::new(model, "y", &times(4.0)).equals(|t| 1.25 + 0.5 * t + 0.25 * (-2.0 * t).exp()).has_right_derivatives();
}

#[test]
fn conditions_may_hold_inside_the_domain_at_a_time_that_a_parameter_sets() {
    for origin in ["2", "when"] {
        let model = format!(
            r#"fields = ["y(t)"]
            equations = ["y_t = -k*y*if(t < 1, 2, 1) + 0*when"]
            conditions = ["y(t={origin}) = a"]
            parameters = {{ k = 0.5, a = 3, when = 2 }}
            domain = {{ t = [0, 4] }}"#
        );
        let shuffled: Vec<f64> = times(4.0).into_iter().rev().chain([2.5, 0.1, 2.5]).collect();
        let exact = |t: f64| 3.0 * (-0.5 * (t - 2.0) + 0.5 * (1.0 - t).max(0.0)).exp();
        Solved::new(&model, "y", &shuffled).equals(exact).has_right_derivatives();
    }
}

#[test]
fn a_missing_initial_value_is_a_further_input() {
    let model = r#"fields = ["x(t)"]
        equations = ["x_tt = -w^2*x"]
        conditions = ["x(t=0) = 1"]
        parameters = { w = 2 }
        domain = { t = [0, 4] }"#;
    let mut solved = Solved::new(model, "x", &times(4.0));
    solved.inputs[1] = 6.0;
    solved.equals(|t| (2.0 * t).cos() + 3.0 * (2.0 * t).sin()).has_right_derivatives();
}

#[test]
fn a_parameter_that_is_zero_has_its_derivative_while_the_states_rest() {
    let model = r#"fields = ["y(t)"]
        equations = ["y_t = a*cos(9*t)"]
        conditions = ["y(t=0) = 1"]
        parameters = { a = 0 }
        domain = { t = [0, 20] }"#;
    let solved = Solved::new(model, "y", &times(20.0));
    for (t, slope) in times(20.0).into_iter().zip(solved.at(&[0.0], 1e-8, true).unwrap().jacobian) {
        assert!((slope - (9.0 * t).sin() / 9.0).abs() < 1e-5, "at {t}"); // the derivatives' tolerance, added up
    }
}

#[test]
fn powers_of_a_state_that_starts_at_zero_have_derivatives() {
    let model = r#"fields = ["x(t)", "y(t)"]
        equations = ["x_t = a - x", "y_t = x^n/(K^n + x^n) + sqrt(x/K) - y"]
        conditions = ["x(t=0) = 0", "y(t=0) = 0"]
        parameters = { a = 2, n = 2.5, K = 0.7 }
        domain = { t = [0, 4] }"#;
    Solved::new(model, "y", &times(4.0)).has_right_derivatives();
}

#[test]
fn a_state_that_is_zero_but_for_rounding_does_not_stall_the_steps() {
    let model = r#"fields = ["x(t)", "y(t)", "gap(t)", "sum(t)"]
        equations = ["x_t = -k*x", "y_t = -k*y", "gap_t = 1e3*(y - 3*x)", "sum = x + gap"]
        conditions = ["x(t=0) = 0.1", "y(t=0) = 0.3", "gap(t=0) = 0"]
        parameters = { k = 1 }
        domain = { t = [0, 4] }"#;
    Solved::new(model, "sum", &times(4.0)).equals(|t| 0.1 * (-t).exp()).has_right_derivatives();
}

#[test]
fn a_substrate_that_runs_out_is_not_driven_past_zero() {
    let model = r#"fields = ["S(t)"]
        equations = ["S_t = -V*S/(K + S)"]
        conditions = ["S(t=0) = 10"]
        parameters = { V = 1.01, K = 1e-7 }
        domain = { t = [0, 30] }"#;
    let solved = Solved::new(model, "S", &times(30.0));
    for (t, value) in times(30.0).into_iter().zip(solved.at(&solved.inputs, 1e-4, true).unwrap().values) {
        assert!((value - (10.0 - 1.01 * t).max(0.0)).abs() < 1e-3, "{value} at {t}"); // the tolerance
    }
}

#[test]
fn a_trickle_that_seeds_a_growth_is_followed_from_the_start() {
    let model = r#"fields = ["y(t)"]
        equations = ["y_t = (y + seed)*(1 - y)"]
        conditions = ["y(t=0) = 0"]
        parameters = { seed = 1e-9 }
        domain = { t = [0, 40] }"#;
    let solved = Solved::new(model, "y", &times(40.0));
    for (t, value) in times(40.0).into_iter().zip(solved.at(&solved.inputs, 1e-6, false).unwrap().values) {
        let grown = 1e-9 * t.exp_m1();
        assert!((value - grown / (1.0 + grown)).abs() < 1e-5, "{value} at {t}"); // the tolerance, over twenty doublings
    }
}

#[test]
fn derivatives_survive_the_jumps_of_a_relaxation_oscillator() {
    let model = r#"fields = ["x(t)"]
        equations = ["x_tt = mu*(1 - x^2)*x_t - x"]
        conditions = ["x(t=0) = 2", "x_t(t=0) = 0"]
        parameters = { mu = 100 }
        domain = { t = [0, 400] }"#;
    Solved::new(model, "x", &[40.0, 120.0, 200.0, 370.0]).has_right_derivatives();
}

#[test]
fn what_is_no_initial_value_problem_is_refused_by_name() {
    let model = |fields: &str, equations: &str, conditions: &str| {
        refusal(&format!(
            "fields = [{fields}]\nequations = [{equations}]\nconditions = [{conditions}]\ndomain = {{ t = [0, 1] }}"
        ))
    };
    assert!(model("'y(t)'", "'y_tt = 1'", "'y(t=0) = 0', 'y(t=1) = 0'").contains("several points"));
    assert!(model("'y(t)', 'k(t)'", "'y_t = k*y'", "'y(t=0) = 1'").contains("no equation gives `k`"));
    assert!(model("'y(t)'", "'y_t = y_t(t = t - 1) - y'", "'y(t=0) = 1'").contains("delays `y_t`"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(0), ..ProptestConfig::default() })]

    /// The middle state starts at zero, and its unit is far from that of the others. The chain may be stiff.
    #[test]
    fn accuracy_does_not_depend_on_units(size in -20.0..20.0_f64, ratio in -20.0..20.0_f64, pace in -9.0..9.0_f64, apart in 0.5..7.0_f64) {
        let [size, ratio, a] = [size, ratio, pace].map(|power| 10_f64.powf(power));
        let b = a * 10_f64.powf(apart);
        let model = format!(
            r#"fields = ["x(t)", "y(t)", "z(t)"]
            equations = ["x_t = -a*x", "y_t = r*a*x - b*y", "z_t = b*y/r"]
            conditions = ["x(t=0) = s", "y(t=0) = 0", "z(t=0) = 0"]
            parameters = {{ a = {a:e}, b = {b:e}, r = {ratio:e}, s = {size:e} }}
            domain = {{ t = [0, {:e}] }}"#, 5.0 / a);
        let middle = |t: f64| size * a / (b - a) * ((-a * t).exp() - (-b * t).exp());
        Solved::new(&model, "y", &times(5.0 / a)).equals(|t| ratio * middle(t)).has_right_derivatives();
        Solved::new(&model, "z", &times(5.0 / a)).equals(|t| size * (1.0 - (-a * t).exp()) - middle(t));
    }
}
