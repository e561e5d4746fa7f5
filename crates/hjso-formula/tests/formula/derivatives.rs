use hjso_formula::Expr;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{SMOOTH, expr};

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(0), ..ProptestConfig::default() })]

    #[test]
    fn first_and_second_derivatives_match_differences(point in [0.2..1.2, 0.2..1.2, 0.2..1.2f64], by in 0..3usize) {
        for text in SMOOTH {
            for function in [expr(text), expr(text).derivative(0)] {
                let at = |step: f64| {
                    let mut moved = point;
                    moved[by] += step;
                    function.value(&moved)
                };
                let (exact, difference) = (function.derivative(by).value(&point), (at(1e-6) - at(-1e-6)) / 2e-6);
                // Rounding in the difference is about 1e-10 of the function's size.
                prop_assert!((exact - difference).abs() < 1e-7 * (1.0 + at(0.0).abs()), "{text}: {exact}, {difference}");
            }
        }
    }
}

#[test]
fn derivatives_are_right_at_awkward_points() {
    for (text, by, point, slope) in [
        ("x^2", 0, [-3.0, 0.0, 0.0], -6.0),
        ("x^p", 0, [-3.0, 0.0, 2.0], -6.0),
        ("x^p", 0, [0.0, 0.0, 0.0], 0.0),
        ("x^p", 2, [0.0, 0.0, 0.5], 0.0),
        ("(x/y)^p", 1, [0.0, 2.0, 0.5], 0.0),
        ("sqrt(p*x)", 2, [0.0, 0.0, 2.0], 0.0),
        ("sqrt(max(x, 0))", 0, [-1.0, 0.0, 0.0], 0.0),
        ("exp(-p/x)", 2, [0.0, 0.0, 1.0], 0.0),
        ("1/(1 + (y/x)^p)", 1, [0.0, 1.0, 2.5], 0.0),
        ("1/(1 + exp(p*x))", 2, [1e3, 0.0, 1.0], 0.0),
        ("abs(x)", 0, [0.0; 3], 1.0),
        ("max(0, x) + min(x, 0)", 0, [0.0; 3], 2.0),
        ("max(x, x) + min(x, x)", 0, [1.0; 3], 2.0),
    ] {
        assert_eq!(expr(text).derivative(by).value(&point), slope, "{text} by input {by} at {point:?}");
    }
}

#[test]
fn a_derivative_of_shared_nodes_grows_in_proportion() {
    // Written out, this has 2^200 leaves.
    let nested = (0..200).fold(Expr::input(0), |inner, _| inner.sin() + inner.cos() * &inner);
    assert!(nested.derivative(0).size() < 5 * nested.size());
}

#[test]
fn a_very_deep_expression_is_walked_and_dropped() {
    let sum: Expr = (0..50_000).map(|_| Expr::input(0)).sum();
    assert_eq!(sum.derivative(0).as_constant(), Some(50_000.0));
}

#[test]
fn the_total_derivative_follows_the_chain_rule() {
    // With y = x², d(x·y)/dx = 3x².
    let total = expr("x*y").chain(|input| if input == 0 { 1.0.into() } else { expr("2*x") });
    let in_x = total.substitute(|input| if input == 1 { expr("x^2") } else { Expr::input(input) });
    assert_eq!((in_x.inputs(), in_x.value(&[2.0])), (vec![0], 12.0));
}
