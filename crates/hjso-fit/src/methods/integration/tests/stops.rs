//! Events, inputs and switches are met exactly, also where a parameter sets their time.

use super::solved::{Solved, times};

fn model(equation: &str, start: &str, parameters: &str, more: &str) -> String {
    format!(
        "fields = ['y(t)']\nequations = ['{equation}']\nconditions = [{start}]\nparameters = {{ {parameters} }}
        domain = {{ t = [0, 10] }}\n{more}"
    )
}

#[test]
fn doses_from_a_file_arrive_after_their_lag() {
    let events = "events = [{ file = 'table.csv', lag = 'wait', set = { y = 'y + f*amount' } }]";
    let model = model("y_t = -k*y", "'y(t=0) = 0'", "k = 0.4, f = 0.8, wait = 0.7", events);
    let doses = [(0.0, 5.0), (3.0, 2.0), (3.0, 1.0), (6.5, 4.0)];
    let exact = |t: f64| {
        doses.iter().filter(|dose| dose.0 + 0.7 < t).map(|(at, dose)| 0.8 * dose * (-0.4 * (t - at - 0.7)).exp()).sum()
    };
    Solved::with(&model, "t,amount\n0,5\n3,2\n3,1\n6.5,4\n", 0, "y", &times(10.0))
        .equals(exact)
        .has_right_derivatives();
}

#[test]
fn a_measurement_precedes_the_event_at_its_time() {
    let model = model("y_t = k", "'y(t=0) = 1'", "k = 1", "events = [{ t = [0, 2], set = { y = '2*y' } }]");
    let values = Solved::new(&model, "y", &[0.0, 1.0, 2.0, 3.0]).values();
    assert!(values.iter().zip([1.0, 3.0, 4.0, 9.0]).all(|(value, exact)| (value - exact).abs() < 1e-13), "{values:?}");
}

#[test]
fn a_reset_may_read_the_states_and_the_time() {
    let events = "events = [{ t = [2, 5], lag = 'wait', set = { y = 'y*y/4 + t', y_t = '-r*y_t' } }]";
    let model = model("y_tt = -k*sin(y)", "'y(t=0) = 1', 'y_t(t=0) = 0'", "k = 2, r = 0.6, wait = 0.3", events);
    Solved::new(&model, "y", &times(10.0)).has_right_derivatives();
}

#[test]
fn at_a_switch_the_derivatives_are_those_from_before_it() {
    let solved = Solved::new(&model("y_t = if(t < at, 2, -1)", "'y(t=0) = 0'", "at = 3", ""), "y", &[3.0, 4.0]);
    assert_eq!(solved.at(&[3.0], 1e-8, true).unwrap().jacobian, [0.0, 3.0]);
}

#[test]
fn a_brief_window_is_not_stepped_over() {
    for window in ["t > at and t < at + 0.001", "abs(t - at - 0.0005) < 0.0005", "(t - at - 0.0005)^2 < 0.0005^2"] {
        let model = model(&format!("y_t = if({window}, a, 0) - k*y"), "'y(t=0) = 0'", "a = 1000, at = 4, k = 0.2", "");
        let exact = |t: f64| if t < 4.0 { 0.0 } else { 5000.0 * 0.0002_f64.exp_m1() * (-0.2 * (t - 4.0)).exp() };
        Solved::new(&model, "y", &times(10.0)).equals(exact).has_right_derivatives();
    }
}

#[test]
fn a_smooth_pulse_is_not_stepped_over() {
    let model = model("y_t = exp(-((t - at)/w)^2)", "'y(t=0) = 0'", "at = 7.01, w = 0.002", "");
    let exact = |t: f64| if t < 7.0 { 0.0 } else { 0.002 * std::f64::consts::PI.sqrt() };
    Solved::new(&model, "y", &times(10.0)).equals(exact).has_right_derivatives();
}

#[test]
fn a_periodic_switch_is_met_each_time() {
    let model = model("y_t = if(sin(w*t) > c, 1, 0)", "'y(t=0) = 0'", "w = 20, c = 0.99", "");
    let (first, width) = (0.99_f64.asin(), 2.0 * 0.99_f64.acos());
    let exact = |t: f64| {
        (0..40).map(|k| (20.0 * t - first - std::f64::consts::TAU * f64::from(k)).clamp(0.0, width) / 20.0).sum()
    };
    Solved::new(&model, "y", &times(10.0)).equals(exact).has_right_derivatives();
}

#[test]
fn a_switch_in_the_state_moves_with_the_parameters() {
    let model = model("y_t = if(y < level, a*y, b)", "'y(t=0) = 1'", "a = 0.5, b = 0.3, level = 4", "");
    let crossing = 4_f64.ln() / 0.5;
    let exact = |t: f64| if t < crossing { (0.5 * t).exp() } else { 4.0 + 0.3 * (t - crossing) };
    Solved::new(&model, "y", &times(10.0)).equals(exact).has_right_derivatives();
}

#[test]
fn a_contact_force_has_no_value_beyond_its_switch() {
    for force in ["k*max(-y, 0)^2.5 - if(y < 0, c*y_t, 0)", "if(y < 0, k*(-y)^2.5 - c*y_t, 0)"] {
        let model = model(&format!("y_tt = {force} - 1"), "'y(t=0) = 1', 'y_t(t=0) = 0'", "k = 3000, c = 0.7", "");
        let solved = Solved::new(&model, "y", &times(6.0));
        let found = solved.at(&solved.inputs, 1e-10, true).unwrap().jacobian;
        for k in 0..2 {
            // The step across the switch sees the jump, and is less accurate. So the difference is a wide one.
            let [up, down] = [1.0005, 0.9995].map(|factor| {
                let mut inputs = solved.inputs.clone();
                inputs[k] *= factor;
                solved.at(&inputs, 1e-11, false).unwrap().values
            });
            for (point, (up, down)) in up.into_iter().zip(down).enumerate() {
                let (exact, difference) = (found[2 * point + k] * solved.inputs[k], (up - down) / 1e-3);
                assert!((exact - difference).abs() < 1e-4, "input {k} at point {point}: {exact}, not {difference}");
            }
        }
    }
}

#[test]
fn dry_friction_brings_a_spring_to_rest() {
    let model = model("y_tt = -k*y - mu*sign(y_t)", "'y(t=0) = a', 'y_t(t=0) = 0'", "k = 4, mu = 1, a = 1.6", "");
    let exact = |t: f64| {
        // Each half swing is about a centre at a quarter, and loses twice that. After three it sticks.
        let swing = (2.0 * t / std::f64::consts::PI).floor();
        if swing >= 3.0 { -0.1 } else { 0.25 * (-1_f64).powf(swing) + (1.35 - 0.5 * swing) * (2.0 * t).cos() }
    };
    Solved::new(&model, "y", &times(10.0)).equals(exact).has_right_derivatives();
}

#[test]
fn a_thermostat_holds_its_level_until_the_heater_is_too_weak() {
    let model = model("y_t = if(y < level, power, 0) - k*t", "'y(t=0) = 0'", "level = 2, power = 2.5, k = 0.5", "");
    let reached = 5.0 - 17_f64.sqrt();
    let exact = |t: f64| if t < reached { 2.5 * t - 0.25 * t * t } else { 2.0 - 0.25 * (t - 5.0).max(0.0).powi(2) };
    Solved::new(&model, "y", &times(10.0)).equals(exact).has_right_derivatives();
}

#[test]
fn a_tank_runs_dry_with_or_without_a_guard() {
    for level in ["y", "max(y, 0)", "if(y > 0, y, 0)"] {
        let model = model(&format!("y_t = -k*sqrt({level})"), "'y(t=0) = a'", "k = 0.7, a = 4", "");
        Solved::new(&model, "y", &times(10.0)).equals(|t| (2.0 - 0.35 * t).max(0.0).powi(2)).has_right_derivatives();
    }
}

#[test]
fn inputs_are_held_or_interpolated_and_may_lag() {
    let table = "t,u\n-2,1\n1,1\n2,1\n4,3\n5,3\n6,-1\n10,-1\n";
    let ramp = |t: f64| t.max(0.0).powi(2) / 2.0;
    for (read, lag) in [("u + 0*dead", 0.0), ("u(t = t - dead)", 0.8)] {
        for (how, origin) in [("hold", 0.0), ("linear", 0.0), ("hold", 9.0), ("linear", 9.0)] {
            let more = format!("inputs = {{ u = '{how}' }}\ndata = {{ file = 'table.csv' }}");
            let model =
                model(&format!("y_t = g*({read})"), &format!("'y(t={origin}) = 0'"), "g = 2, dead = 0.8", &more);
            let area = |t: f64| match how {
                "hold" => t + 2.0 * (t - 4.0).max(0.0) - 4.0 * (t - 6.0).max(0.0),
                _ => t + ramp(t - 2.0) - ramp(t - 4.0) - 4.0 * (ramp(t - 5.0) - ramp(t - 6.0)),
            };
            let exact = |t: f64| 2.0 * (area(t - lag) - area(origin - lag));
            Solved::with(&model, table, 0, "y", &times(10.0)).equals(exact).has_right_derivatives();
        }
    }
}
