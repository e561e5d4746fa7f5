//! The expression language: syntax, derivatives and evaluation.

mod conditions;
mod derivatives;
mod evaluation;
mod functions;
mod syntax;

use hjso_formula::{Expr, Program};

fn expr(text: &str) -> Expr {
    Expr::parse(text, &["x", "y", "p"]).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Evaluates through a program in which a column of one value is a uniform input.
fn run(outputs: &[Expr], columns: &[&[f64]]) -> Vec<f64> {
    let points = columns[0].len();
    let program = Program::new(outputs, |input| columns[input].len() < points);
    let mut out = vec![0.0; outputs.len() * points];
    program.eval(&mut program.workspace(), points, |input| columns[input], &mut out);
    out
}

/// Smooth for x, y and p between 0.2 and 1.2, and together using every operation.
const SMOOTH: [&str; 10] = [
    "x*y - p/x + 3",
    "exp(-p*x)*sin(3*y) + cos(x*y)",
    "log(x + y)*sqrt(p + x)",
    "tan(x*p/2) - atan(y/p)",
    "sinh(x)*cosh(p*y) + tanh(x - y)",
    "x^p + p^y + y^2.5 + 2^x",
    "(x - 2)^3*(y - 2)^-2 + (x - 2)^18/1000",
    "abs(x - 2) + abs(y*p) + min(x, y + 2, 5) + max(-p, x*y) + max(0, -x)",
    "-(x*x) + p*p",
    "atan2(x, y - 2)*if(x < 2 and y > 0, erf(x*p), log(-x))",
];
