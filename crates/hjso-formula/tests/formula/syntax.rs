use hjso_formula::{Expr, Kind, MAX_LENGTH, MAX_NESTING, closest, is_name, parse, parse_equation};

use super::expr;

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-y", 0.25),
        ("2^-y^2", 0.0625),
        ("x - y - 1", 0.0),
        ("12/x/y", 2.0),
        ("1 + x*-y", -5.0),
        ("+x - -y", 5.0),
        ("(-x)^2", 9.0),
        (".5e1 + 1. + 2E-1*5", 7.0),
        ("min(x, y, 7) + max(x, y)", 5.0),
        ("cos(pi)", -1.0),
    ] {
        assert_eq!(expr(text).value(&[3.0, 2.0]), value, "{text}");
    }
}

#[test]
fn mistakes_are_located_and_come_with_a_suggestion() {
    for (text, marked, help) in [
        ("1 + 2x", "2x", "`2*x`"),
        ("(x + 1)(y)", ")(", "`)*(`"),
        ("sin x", "sin x", "`sin(x)`"),
        ("exp(x", "(", "`)`"),
        ("x + y)", ")", "remove"),
        ("x +", "", "expected"),
        ("x * / y", "/", "expected"),
        ("x − y", "−", "plain `-`"),
        ("x²", "²", "x^2"),
        ("x'", "'", "u_t"),
        ("0,5*x", ",", "decimal point"),
        ("1.2.3", "1.2.3", "numbers look like"),
        ("1e999", "1e999", "largest"),
        ("1_000", "1_000", "1e6"),
        ("X + 1", "X", "`x`"),
        ("sqr(x)", "sqr", "`sqrt`"),
        ("arcsin(x)", "arcsin", "asin(x)"),
        ("x < 1", "<", "if("),
        ("2*(x < 1)", "(x < 1)", "if("),
        ("if(x, 1, 2)", "x", "compare"),
        ("if(x = 1, 1, 2)", "x", "`==`"),
        ("if(x < 1, 2)", "if(x < 1, 2)", "a, b"),
        ("if(x < 1 & y < 1, 1, 2)", "&", "`and`"),
        ("atan2(x)", "atan2(x)", "y, x"),
        ("(x*y)_x", "_x", "out"),
        ("exp + 1", "exp", "exp(…)"),
        ("exp(x, y)", "exp(x, y)", "exp(x)"),
        ("min(x)", "min(x)", "min(a, b)"),
        ("exp(x=1)", "x", "remove"),
        ("x[1]", "x[1]", "own name"),
        ("x/(1 - 1)", "(1 - 1)", "constants"),
        ("x + log(-1)", "log(-1)", "constants"),
        ("x = 1", "=", "right-hand side"),
    ] {
        let error = Expr::parse(text, &["x", "y"]).unwrap_err();
        assert_eq!(&text[error.span.clone()], marked, "{text}: {error}");
        assert!(error.help.as_ref().unwrap().contains(help), "{text}: {error}");
    }
}

#[test]
fn an_equation_has_exactly_one_equals_sign_outside_calls() {
    let text = "u_x(x=1) = -h*u(x=1)";
    let (left, right) = parse_equation(text).unwrap();
    assert_eq!((&text[left.span], &text[right.span]), ("u_x(x=1)", "-h*u(x=1)"));
    let Kind::Call { arguments, .. } = left.kind else { panic!("not a call") };
    assert_eq!(arguments[0].name, Some(("x".to_owned(), 4..5)));
    for (text, help) in [("a + b", "= 0"), ("a = b = c", "as two"), ("a == b", "single"), ("= b", "expected")] {
        assert!(parse_equation(text).unwrap_err().help.unwrap().contains(help), "{text}");
    }
}

#[test]
fn text_past_a_limit_is_refused_without_exhausting_the_stack() {
    let nested = |depth| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert!(parse(&nested(MAX_NESTING)).is_ok());
    for text in [nested(MAX_NESTING + 1), "-".repeat(9000), "x^".repeat(9000), "sin(".repeat(9000), "x[".repeat(9000)] {
        assert!(parse(&text).unwrap_err().message.contains("nested"));
    }
    for text in ["x*".repeat(9000) + "x", "x".to_owned() + &"[1]".repeat(9000)] {
        assert!(parse(&text).unwrap_err().message.contains("operations"));
    }
    assert!(parse(&" ".repeat(MAX_LENGTH + 1)).unwrap_err().message.contains("limit"));
}

#[test]
fn a_sum_of_thousands_of_terms_keeps_every_sign() {
    let sign = |k: i32| if k % 3 == 0 || k % 7 == 0 { -1 } else { 1 };
    let text: String = (1..5000).map(|k| format!("{:+}*x", sign(k) * k)).collect();
    assert_eq!(expr(&text).value(&[1.0]), f64::from((1..5000).map(|k| sign(k) * k).sum::<i32>()));
}

#[test]
fn names_take_letters_of_any_script() {
    assert!(["β", "k_mid", "_a1", "N₀"].into_iter().all(is_name));
    assert!(!["", "1a", "a b", "x²", "a-b"].into_iter().any(is_name));
}

#[test]
fn only_a_near_name_is_suggested() {
    assert_eq!(closest("btea", ["gamma", "beta"]), Some("beta"));
    assert_eq!(closest("q", ["x", "beta"]), None);
}
