//! Algebraic fields, alone and beside differential ones.

use super::solved::{Solved, times};

#[test]
fn each_root_of_a_quadratic_is_followed_over_wide_gaps() {
    let model = "fields = ['C(L)']\nequations = ['Kd*C = (2 - C)*(L - C)']\nparameters = { Kd = 0.01 }\ndomain = { L = [0, 1000] }";
    for (branch, sign) in [(0, -1.0), (1, 1.0)] {
        let exact = |l: f64| 0.5 * (2.01 + l + sign * ((2.01 + l).powi(2) - 8.0 * l).sqrt());
        Solved::with(model, "", branch, "C", &[0.0, 0.5, 1.9, 2.1, 30.0, 1000.0]).equals(exact).has_right_derivatives();
    }
}

#[test]
fn a_root_that_falls_through_eight_decades_does_not_jump_a_pole() {
    let model = "fields = ['pH(V)', 'h(V)']
        equations = ['h + 0.1*V/(25 + V) = 1e-14/h + Ca*25/(25 + V)*Ka/(Ka + h)', 'pH = -log10(h)']
        parameters = { Ka = 1.8e-5, Ca = 0.08 }\ndomain = { V = [0, 40] }";
    let exact = |v: f64| {
        let excess = |h: f64| h + 0.1 * v / (25.0 + v) - 1e-14 / h - 2.0 / (25.0 + v) * 1.8e-5 / (1.8e-5 + h);
        (1..60).fold(0.0, |ph: f64, k| {
            Some(ph + 16.0 * 0.5_f64.powi(k)).filter(|&next| excess(10_f64.powf(-next)) > 0.0).unwrap_or(ph)
        })
    };
    Solved::new(model, "pH", &[0.0, 10.0, 19.0, 21.0, 40.0]).equals(exact).has_right_derivatives();
}

#[test]
fn an_implicit_field_drives_a_state() {
    let model = "fields = ['total(t)', 'free(t)']
        equations = ['total_t = -k*free', 'free + b*free^2 = total']
        conditions = ['CONDITION']\nparameters = { k = 0.7, b = 2, a = 1 }\ndomain = { t = [0, 20] }";
    for condition in ["total(t=0) = 3*a", "free(t=0) = a"] {
        let solved = Solved::new(&model.replace("CONDITION", condition), "free", &times(20.0)).has_right_derivatives();
        for (t, free) in times(20.0).into_iter().zip(solved.values()) {
            assert!((free.ln() + 4.0 * (free - 1.0) + 0.7 * t).abs() < 1e-8, "at {t}"); // the first integral
        }
    }
}

#[test]
fn several_implicit_fields_are_solved_together() {
    let model = "fields = ['a(t)', 'b(t)', 'x(t)']
        equations = ['a*b = x', 'a^2 + b^2 = r*x', 'x_t = -k*a^2']
        conditions = ['x(t=0) = 1']\nparameters = { k = 0.3, r = 2.5 }\ndomain = { t = [0, 5] }";
    let ends = [0, 1].map(|branch| Solved::with(model, "", branch, "x", &[5.0]).has_right_derivatives().values()[0]);
    // a² is twice or half of x.
    assert!(
        (ends[0].min(ends[1]) - (-3_f64).exp()).abs() < 1e-9 && (ends[0].max(ends[1]) - (-0.75_f64).exp()).abs() < 1e-9,
        "{ends:?}"
    );
}
