use hjso_formula::{Comparison, Expr, Kind, hold_switches, parse, parse_condition};

use super::{expr, run};

fn condition(text: &str) -> Expr {
    Expr::parse_condition(text, &["x", "y"]).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn conditions_bind_as_in_python() {
    for (text, holds) in [
        ("x < 3", false),
        ("x <= 3", true),
        ("x ≥ y + 1", true),
        ("x == 3 and y != 3", true),
        ("x > 0 or x > 5 and y > 5", true),
        ("(x > 0 or x > 5) and y > 5", false),
        ("1 < y < x <= 3", true),
        ("1 < x < y", false),
        ("(x + 1)*2 > 7", true),
        ("x < 0 and log(-x) > 0", false),
        ("log(-x) > 0 or x > 0", true),
    ] {
        assert_eq!(condition(text).value(&[3.0, 2.0]), f64::from(u8::from(holds)), "{text}");
    }
    assert!(expr("if(log(x) > 0, 1, 2)").value(&[-1.0]).is_nan());
}

#[test]
fn the_branch_not_taken_spoils_no_value_and_no_derivative() {
    let mut function = expr("if(x > 0, p*sqrt(x)*log(x)/x, p*exp(x)) + if(1 > 2, 1/0, 0)");
    for _ in 0..5 {
        let out = run(&[function.clone(), function.derivative(2)], &[&[0.0, -1.0], &[0.0; 2], &[2.0]]);
        let exact = [2.0, 2.0 / 1f64.exp(), 1.0, 1.0 / 1f64.exp()];
        assert!(out.iter().zip(exact).all(|(got, exact)| (got - exact).abs() < 1e-15), "{out:?}");
        function = function.derivative(0);
    }
}

#[test]
fn a_level_is_negative_inside() {
    let level = condition("x^2 + y^2 < 1 and (x > 0 or y >= 0.5)").level().unwrap();
    assert_eq!([[0.5, 0.0], [-0.25, 0.0], [2.0, 0.0]].map(|point| level.value(&point)), [-0.5, 0.25, 3.0]);
    assert!(condition("x < 1 and y == 2").level().is_none());
}

#[test]
fn held_switches_give_the_same_values() {
    let formulas =
        ["if(x < p, y, 2) + if(p <= x, 3, x)*sign(y)", "abs(x - if(y > 0, 1, 0)) + max(0, y)*min(x, p)"].map(expr);
    assert!(formulas[0].has_switch() && !expr("abs(x) + max(x, y)").has_switch());
    for (kinks, count) in [(false, 3), (true, 5)] {
        let (held, switches) = hold_switches(&formulas, kinks, 3);
        assert_eq!(switches.len(), count);
        assert!(held.iter().all(|formula| formula.switches(kinks).is_empty()));
        for point in 0..27 {
            let mut inputs: Vec<f64> = [1, 3, 9].iter().map(|place| f64::from(point / place % 3 - 1)).collect();
            for switch in &switches {
                inputs.push(f64::from(u8::from(switch.holds(switch.root.value(&inputs)))));
            }
            for (held, formula) in held.iter().zip(&formulas) {
                assert_eq!(held.value(&inputs), formula.value(&inputs));
                assert_eq!(held.derivative(0).value(&inputs), formula.derivative(0).value(&inputs));
            }
        }
    }
    let first = &formulas[0].switches(false)[0];
    assert_eq!((first.comparison, first.root.value(&[5.0, 0.0, 2.0])), (Comparison::Less, 3.0));
}

#[test]
fn a_bracket_takes_a_suffix() {
    let text = "-(k*T_x)_xx^2";
    let syntax = parse(text).unwrap();
    let Kind::Derivative { inner, suffix, .. } = &syntax.children()[0].children()[0].kind else { panic!("{syntax:?}") };
    assert_eq!((&text[inner.span.clone()], suffix.as_str()), ("(k*T_x)", "_xx"));
}

#[test]
fn a_condition_is_refused_where_it_is_none_or_grows_without_bound() {
    assert!(parse_condition("x + 1").unwrap_err().message.contains("condition is expected"));
    assert!(parse_condition("x = 1").unwrap_err().help.unwrap().contains("`==`"));
    let doubling = (0..40).fold("x".to_owned(), |inner, _| format!("if(0 < {inner} < 1, 1, 0)"));
    for text in [doubling + " > 0", "x < ".repeat(9000) + "x"] {
        assert!(parse_condition(&text).unwrap_err().message.contains("chained"));
    }
    assert!(parse_condition(&("x < 1 or ".repeat(900) + "x < 1")).unwrap_err().message.contains("operations"));
}
