use hjso_formula::{Expr, Function};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{SMOOTH, expr, run};

fn draw(count: usize, seed: u64, map: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| map(rng.random())).collect()
}

#[test]
fn a_program_matches_pointwise_evaluation_at_any_size() {
    let mut outputs = vec![expr("p"), expr("2"), expr("x"), expr("x")];
    outputs.extend(SMOOTH.iter().flat_map(|text| [expr(text), expr(text).derivative(0), expr(text).derivative(2)]));
    for points in [0, 1, 7, 99, 128, 129, 300] {
        let (x, y) = (draw(points, 1, |u| u + 0.2), draw(points, 2, |u| u + 0.2));
        let out = run(&outputs, &[&x, &y, &[0.7]]);
        for (index, got) in out.iter().enumerate() {
            let expected = outputs[index / points].value(&[x[index % points], y[index % points], 0.7]);
            // Only the elementary functions differ, each by a few ulp.
            assert!((got - expected).abs() <= 1e-14 * (1.0 + expected.abs()), "output {}", index / points);
        }
    }
}

#[test]
fn vectorised_functions_are_within_four_ulp_of_the_standard_library() {
    let mut x = vec![0.0, -0.0, 1.0, 5e-324, 709.7, -745.0, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    x.extend(draw(20_000, 3, |u| 8.0 * u - 4.0));
    x.extend(draw(20_000, 4, |u| 1600.0 * u - 800.0));
    x.extend(draw(20_000, 5, |u| (1400.0 * u - 700.0).exp()));
    x.extend(draw(2_000, 6, |u| 1.0 + 1e-6 * (u - 0.5)));
    x.extend((0..70_000).step_by(7).map(|k| f64::from(k) * std::f64::consts::FRAC_PI_2));
    for &function in Function::ALL {
        for (&x, got) in x.iter().zip(run(&[Expr::input(0).apply(function)], &[&x])) {
            let expected = function.apply(x);
            let close = got == expected || got.to_bits().abs_diff(expected.to_bits()) <= 4;
            assert!(close || (got.is_nan() && expected.is_nan()), "{function:?}({x:e}) = {got:e}, not {expected:e}");
        }
    }
}

#[test]
fn min_and_max_pass_a_nan_on() {
    let outputs = ["min(x, 1)", "min(1, x)", "max(x, 1)", "max(1, x)"].map(expr);
    assert!(run(&outputs, &[&[f64::NAN; 3]]).iter().all(|value| value.is_nan()));
}
