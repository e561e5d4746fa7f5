use hjso_formula::{Expr, Function};

use super::{expr, run};

#[test]
fn functions_and_five_derivatives_match_a_table_of_exact_values() {
    for line in include_str!("derivatives.txt").lines().skip(1) {
        let (name, numbers) = line.split_once(' ').unwrap();
        let numbers: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        let mut function = expr(&format!("{name}(x)"));
        for (order, exact) in numbers[1..].iter().enumerate() {
            let got = function.value(&numbers[..1]);
            // A few dozen roundings for the value. A derivative is a sum whose terms may cancel by three digits.
            let tolerance = if order == 0 { 1e-14 } else { 1e-12 };
            assert!(
                (got - exact).abs() <= tolerance * exact.abs(),
                "{name}({}), {order}: {got:e}, not {exact:e}",
                numbers[0]
            );
            function = function.derivative(0);
        }
    }
}

#[test]
fn every_function_ends_at_any_argument_and_passes_a_nan_on() {
    let x = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, 5e-324, 0.0, -1.0, -1e15, 1e3, -1e3];
    for &function in Function::ALL {
        let value = Expr::input(0).apply(function);
        let second = value.derivative(0).derivative(0);
        assert!(run(&[value, second], &[&x])[0].is_nan(), "{function:?}");
    }
}

#[test]
fn limits_at_infinity_are_kept() {
    // The well function and the error function's front at the time zero.
    for text in ["ei(-p/x)", "erfc(p/sqrt(x))", "erfcx(p/x)"] {
        assert_eq!([expr(text), expr(text).derivative(2)].map(|f| f.value(&[0.0, 0.0, 2.0])), [0.0; 2], "{text}");
    }
    assert_eq!(["i0(x)", "ei(x)", "erfcx(-x)"].map(|text| expr(text).value(&[1e4])), [f64::INFINITY; 3]);
}

#[test]
fn atan2_knows_its_quadrant() {
    assert_eq!(expr("atan2(y, x)").value(&[-1.0, -1.0]), -0.75 * std::f64::consts::PI);
    assert_eq!([0, 1].map(|by| expr("atan2(y, x)").derivative(by).value(&[0.0, 2.0])), [-0.5, 0.0]);
}

#[test]
fn a_declared_name_wins_over_a_word_that_is_not_reserved() {
    let names = ["if", "or", "and", "gamma", "erf", "_x"];
    assert!(!names.into_iter().any(Expr::is_built_in));
    let value = |text| Expr::parse(text, &names).unwrap().value(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(value("if + or*and - gamma/(erf - if)*_x"), 1.0);
    assert_eq!(value("if(or > and or and > or, gamma(gamma), if)"), 6.0);
}
