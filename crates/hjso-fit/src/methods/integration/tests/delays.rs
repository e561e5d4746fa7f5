//! Delays, against the method of steps.

use super::solved::{Solved, times};

fn model(equation: &str, parameters: &str, more: &str) -> String {
    format!(
        "fields = ['y(t)', 'late(t)']\nequations = ['{equation}', 'late = y(t = t - tau)']\nconditions = ['y(t=0) = a']
        parameters = {{ {parameters} }}\ndomain = {{ t = [0, 6] }}\n{more}"
    )
}

/// The solution of `y' = -k*y(t - tau)` that jumps from zero to one at time zero.
fn response(k: f64, tau: f64, t: f64) -> f64 {
    let term = |j: u32| (1..=j).map(|i| -k * (t - f64::from(j) * tau) / f64::from(i)).product::<f64>();
    (0..60).take_while(|&j| f64::from(j) * tau < t).map(term).sum()
}

#[test]
fn a_linear_delay_follows_its_closed_form_however_short() {
    for tau in [1.3, 0.2, 0.003] {
        let model = model("y_t = -k*y(t = t - tau)", &format!("k = 0.8, a = 2, tau = {tau}"), "");
        Solved::new(&model, "y", &times(6.0)).equals(|t| 2.0 * response(0.8, tau, t + tau)).has_right_derivatives();
        Solved::new(&model, "late", &times(6.0))
            .equals(|t| 2.0 * response(0.8, tau, t.max(1e-9)))
            .has_right_derivatives();
    }
}

#[test]
fn a_delay_of_zero_is_none() {
    let model = model("y_t = -k*y(t = t - tau)", "k = 0.8, a = 2, tau = 0", "");
    Solved::new(&model, "y", &times(6.0)).equals(|t| 2.0 * (-0.8 * t).exp());
}

#[test]
fn a_dose_echoes_through_a_delay() {
    let events = "events = [{ t = [0, 2], lag = 'wait', set = { y = 'y + 3' } }]";
    let model = model("y_t = -k*y(t = t - tau)", "k = 0.8, a = 2, tau = 0.9, wait = 0.35", events);
    let exact = |t: f64| {
        2.0 * response(0.8, 0.9, t + 0.9) + 3.0 * (response(0.8, 0.9, t - 0.35) + response(0.8, 0.9, t - 2.35))
    };
    Solved::new(&model, "y", &times(6.0)).equals(exact).has_right_derivatives();
}

#[test]
fn several_delays_may_stand_in_nonlinear_terms_and_in_switches() {
    let events = "events = [{ t = 1.5, set = { y = 'y/2' } }]";
    for equation in ["y_t = k*y*(1 - y(t = t - tau)*y(t = t - 0.41))", "y_t = if(y(t = t - tau) < 1, k, -k) - y/5"] {
        Solved::new(&model(equation, "k = 1.1, a = 0.3, tau = 0.77", events), "y", &times(6.0)).has_right_derivatives();
    }
}

#[test]
fn a_delay_may_vary() {
    // The pantograph equation has a power series.
    let model = model("y_t = -k*y(t = t - tau*t)", "k = 0.8, a = 2, tau = 0.5", "");
    let term = |t: f64, j: i32| (0..j).map(|i| -0.8 * t * 0.5_f64.powi(i) / f64::from(i + 1)).product::<f64>();
    Solved::new(&model, "y", &times(6.0))
        .equals(|t| 2.0 * (0..30).map(|j| term(t, j)).sum::<f64>())
        .has_right_derivatives();
}

#[test]
fn a_stiff_equation_may_have_a_delay() {
    let model = model("y_t = k*(cos(y(t = t - tau)) - y)", "k = 1e5, a = 0.1, tau = 1.1", "");
    let exact = |t: f64| (0..=(t / 1.1) as usize).fold(0.1_f64, |y, _| y.cos());
    Solved::new(&model, "y", &times(6.0)).equals(exact).has_right_derivatives();
}
