//! Values and reverse-mode derivatives of a formula, on a tile of paths.

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::{Op, Side, Tape, Variable};
use crate::lanes::{Lanes, Rows, Wide, vectorised};
use hjso_formula::{Binary, Number, Operator, atan2_slopes};

/// Where to evaluate. What the formula does not use may be empty.
#[derive(Clone, Copy, Default)]
pub struct Point<'a> {
    pub t: f32,
    pub x: &'a [Lanes],
    pub u: Lanes,
    pub z: &'a [Lanes],
}

/// A tape with the memory to run it.
#[derive(Clone)]
pub struct Evaluator {
    pub tape: Arc<Tape>,
    pub values: Vec<Lanes>,
    pub slopes: Vec<Lanes>,
    /// Empty until the first backward pass.
    adjoints: Vec<Lanes>,
}

impl Evaluator {
    pub fn new(tape: &Arc<Tape>) -> Self {
        let (values, slopes) = (Lanes::zeros(tape.rows), Lanes::zeros(tape.slope_rows));
        let mut evaluator = Self { tape: tape.clone(), values, slopes, adjoints: Vec::new() };
        for node in &tape.nodes {
            if let Op::Constant(number) = node.op {
                let rows = evaluator.values[node.rows.clone()].iter_mut();
                rows.zip(&tape.constants[number]).for_each(|(row, &value)| *row = Lanes::splat(value));
            }
        }
        evaluator
    }

    #[inline(always)]
    pub fn value(&self, node: usize) -> &[Lanes] {
        &self.values[self.tape.nodes[node].rows.clone()]
    }

    #[inline(always)]
    pub fn result(&self) -> Rows<'_> {
        Rows::new(self.value(self.tape.nodes.len() - 1))
    }

    /// The derivatives by `node` that the last backward pass found.
    #[inline(always)]
    pub fn adjoint(&self, node: usize) -> &[Lanes] {
        &self.adjoints[self.tape.nodes[node].rows.clone()]
    }

    pub fn evaluate(&mut self, point: &Point) -> Rows<'_> {
        self.forward(0..self.tape.nodes.len(), point);
        self.result()
    }

    /// Computes `nodes` from the values that their operands have now.
    pub fn forward(&mut self, nodes: Range<usize>, point: &Point) {
        vectorised!(|simd| {
            for node in nodes {
                self.compute(simd, node, point);
            }
        });
    }

    /// Computes again the nodes that depend on `variable`, which alone is read from `point`.
    pub fn update(&mut self, variable: Variable, point: &Point) {
        for node in 0..self.tape.nodes.len() {
            if self.tape.nodes[node].uses(variable) {
                self.forward(node..node + 1, point);
            }
        }
    }

    /// Differentiates a weighted sum of scalar nodes by the `variables`, which are given as bits.
    pub fn backward(&mut self, seeds: &[(usize, f32)], variables: u8) {
        self.adjoints.resize(self.tape.rows, Lanes::ZERO);
        let last = seeds.iter().map(|(node, _)| *node).max().unwrap_or(0);
        vectorised!(|simd| {
            for node in &self.tape.nodes[..=last] {
                if node.variables & variables != 0 {
                    self.adjoints[node.rows.clone()].fill(Lanes::ZERO);
                }
            }
            for &(node, weight) in seeds {
                self.adjoints[self.tape.nodes[node].rows.start] = Lanes::splat(weight);
            }
            for node in (0..=last).rev() {
                self.pull_back(simd, node, variables);
            }
        });
    }

    #[inline(always)]
    fn compute<S: Simd>(&mut self, simd: S, node: usize, point: &Point) {
        let nodes = &self.tape.nodes;
        let node = &nodes[node];
        let (earlier, rest) = self.values.split_at_mut(node.rows.start);
        let (out, slopes) = (&mut rest[..node.rows.len()], &mut self.slopes[node.slopes.clone()]);
        let operand = |k: usize| &earlier[nodes[k].rows.clone()];
        let (zero, one) = (Lanes::ZERO.on(simd), Lanes::splat(1.0).on(simd));
        match node.op {
            Op::Constant(_) => {}
            Op::Variable(Variable::T) => out[0] = Lanes::splat(point.t),
            Op::Variable(Variable::U) => out[0] = point.u,
            Op::Variable(Variable::X) => out.copy_from_slice(point.x),
            Op::Variable(Variable::Z) => out.copy_from_slice(point.z),
            Op::Function(function, a) => {
                for (out, a) in out.iter_mut().zip(operand(a)) {
                    *out = a.on(simd).of(function).lanes;
                }
            }
            Op::Binary(operator, a, b) => {
                let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
                for (i, out) in out.iter_mut().enumerate() {
                    let (a, b) = (a.at(i).on(simd), b.at(i));
                    *out = match operator {
                        Operator::Add => (a + b).lanes,
                        Operator::Sub => (a - b).lanes,
                        Operator::Mul => (a * b).lanes,
                        Operator::Div => (a / b).lanes,
                        Operator::Pow => power(a.lanes, b),
                    };
                }
            }
            Op::Kink(side, a, b) => {
                let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
                for (i, (out, slope)) in out.iter_mut().zip(slopes).enumerate() {
                    let (a, b) = (a.at(i).on(simd), b.at(i).on(simd));
                    *out = outermost(side, a, b).lanes;
                    *slope = out.on(simd).if_equal(a, zero, one).lanes;
                }
            }
            Op::Jump(strictly, a, b) => {
                let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
                let tie = if strictly { zero } else { one };
                for (i, (out, slope)) in out.iter_mut().zip(slopes).enumerate() {
                    let (a, b) = (a.at(i).on(simd), b.at(i).on(simd));
                    *out = a.if_less(b, one, b.if_less(a, zero, a.if_equal(b, tie, one * f32::NAN))).lanes;
                    *slope = Lanes::ZERO;
                }
            }
            Op::Gate(a, b) => {
                let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
                for (i, out) in out.iter_mut().enumerate() {
                    *out = gated(a.at(i), b.at(i).on(simd)).lanes;
                }
            }
            Op::Atan2(a, b) => {
                let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
                for (i, out) in out.iter_mut().enumerate() {
                    *out = lane_by_lane(Binary::Atan2, a.at(i), b.at(i));
                }
            }
            Op::Sum(a) => {
                let mut sum = zero;
                for &row in operand(a) {
                    sum = sum + row;
                }
                out[0] = sum.lanes;
            }
            Op::Extreme(side, a) => {
                let rows = operand(a);
                // A select for each NaN check would lengthen the chain of dependent instructions threefold.
                let (mut best, mut invalid) = (rows[0].on(simd) * side.sign(), zero);
                for row in rows {
                    let row = row.on(simd) * side.sign();
                    (best, invalid) = (best.max(row), invalid + row.if_equal(row, zero, row));
                }
                let (best, mut left) = (best * side.sign() + invalid, one);
                out[0] = best.lanes;
                for (slope, row) in slopes.iter_mut().zip(rows) {
                    *slope = best.if_equal(row.on(simd), left, zero).lanes;
                    left = left - *slope;
                }
            }
            Op::Component(a, i) => out[0] = operand(a)[i],
        }
    }

    /// Adds a node's share to the adjoints of its operands.
    #[inline(always)]
    fn pull_back<S: Simd>(&mut self, simd: S, node: usize, variables: u8) {
        let nodes = &self.tape.nodes;
        let node = &nodes[node];
        if node.variables & variables == 0 {
            return;
        }
        let (earlier, rest) = self.adjoints.split_at_mut(node.rows.start);
        let (own, slopes) = (&rest[..node.rows.len()], &self.slopes[node.slopes.clone()]);
        let (out, one) = (&self.values[node.rows.clone()], Lanes::splat(1.0).on(simd));
        let value = |k: usize| Rows::new(&self.values[nodes[k].rows.clone()]);
        // A scalar operand was repeated, so it collects from all components.
        macro_rules! send {
            ($to:expr, $len:expr, |$i:ident| $share:expr) => {
                if nodes[$to].variables & variables != 0 {
                    let target = &mut earlier[nodes[$to].rows.clone()];
                    let mask = if target.len() == 1 { 0 } else { usize::MAX };
                    for $i in 0..$len {
                        let share: Wide<S> = $share;
                        target[$i & mask] = (share + target[$i & mask]).lanes;
                    }
                }
            };
        }
        let n = own.len();
        match node.op {
            Op::Constant(_) | Op::Variable(_) => {}
            // Zero where there is none, or the norm of z would have no derivative where z starts.
            Op::Function(function, a) => {
                send!(a, n, |i| function.slope(value(a).at(i).on(simd), out[i].on(simd)).finite_or_zero() * own[i]);
            }
            Op::Binary(operator @ (Operator::Add | Operator::Sub), a, b) => {
                let sign = if operator == Operator::Add { 1.0 } else { -1.0 };
                send!(a, n, |i| own[i].on(simd));
                send!(b, n, |i| own[i].on(simd) * sign);
            }
            Op::Binary(Operator::Mul, a, b) => {
                let (left, right) = (value(a), value(b));
                send!(a, n, |i| gated(own[i], right.at(i).on(simd)));
                send!(b, n, |i| gated(own[i], left.at(i).on(simd)));
            }
            Op::Binary(Operator::Div, a, b) => {
                let right = value(b);
                send!(a, n, |i| gated(own[i], one / right.at(i)));
                send!(b, n, |i| gated(own[i], -out[i].on(simd) / right.at(i)));
            }
            Op::Binary(Operator::Pow, a, b) => {
                let (base, exponent) = (value(a), value(b));
                send!(a, n, |i| (out[i].on(simd) * exponent.at(i) / base.at(i)).finite_or_zero() * own[i]);
                send!(b, n, |i| (base.at(i).on(simd).ln() * out[i]).finite_or_zero() * own[i]);
            }
            Op::Kink(_, a, b) => {
                send!(a, n, |i| (one - slopes[i]) * own[i]);
                send!(b, n, |i| slopes[i].on(simd) * own[i]);
            }
            Op::Jump(_, a, b) => {
                send!(a, n, |i| gated(slopes[i], -own[i].on(simd)));
                send!(b, n, |i| gated(slopes[i], own[i].on(simd)));
            }
            Op::Gate(a, b) => {
                send!(a, n, |i| value(b).at(i).on(simd).finite_or_zero() * own[i]);
                send!(b, n, |i| gated(own[i], value(a).at(i).on(simd)));
            }
            Op::Atan2(a, b) => {
                for (k, to) in [a, b].into_iter().enumerate() {
                    send!(to, n, |i| gated(own[i], atan2_slopes(value(a).at(i).on(simd), value(b).at(i).on(simd))[k]));
                }
            }
            Op::Sum(a) => send!(a, nodes[a].rows.len(), |i| own[0].on(simd)),
            Op::Extreme(_, a) => send!(a, slopes.len(), |i| slopes[i].on(simd) * own[0]),
            Op::Component(a, i) => {
                let target = &mut earlier[nodes[a].rows.start + i];
                *target = (own[0].on(simd) + *target).lanes;
            }
        }
    }
}

/// The larger or smaller of two. It keeps a NaN, which the processor's own maximum would hide.
#[inline(always)]
fn outermost<S: Simd>(side: Side, a: Wide<S>, b: Wide<S>) -> Wide<S> {
    b.if_equal(b, (a * side.sign()).if_less(b * side.sign(), b, a), b)
}

/// The product in which zero beats NaN, so that a branch that is not taken spoils nothing.
#[inline(always)]
fn gated<S: Simd>(gate: Lanes, value: Wide<S>) -> Wide<S> {
    let zero = value.splat(0.0);
    (zero + gate).if_equal(zero, zero, value * gate)
}

#[inline(never)]
fn lane_by_lane(operation: Binary, a: Lanes, b: Lanes) -> Lanes {
    Lanes(from_fn(|lane| operation.apply(a.0[lane].into(), b.0[lane].into()) as f32))
}

#[inline(never)]
fn power(base: Lanes, exponent: Lanes) -> Lanes {
    Lanes(from_fn(|lane| base.0[lane].powf(exponent.0[lane])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Term;
    use hjso_formula::{Expr, Function};

    const X: [f64; 3] = [0.7, 1.9, 1.2];

    fn run(text: &str, x: [f64; 3]) -> (f32, Evaluator) {
        let term = Term::parse(text, 3, &[("w", vec![0.5, -1.0, 2.0].into())]).unwrap();
        let mut evaluator = Evaluator::new(&Arc::new(Tape::new(&term, 3, "terminal").unwrap()));
        let x = x.map(|x| Lanes::splat(x as f32));
        (evaluator.evaluate(&Point { t: 0.25, x: &x, ..Point::default() }).at(0).0[5], evaluator)
    }

    #[test]
    fn values_and_gradients_match_the_scalar_language() {
        let mut pairs: Vec<(String, String)> = [
            ("sum(w*x^2)/mean(x)", "(0.5*a^2 - b^2 + 2*c^2)/((a + b + c)/3)"),
            ("max(x) - min(w*x)*max(x)", "max(a, b, c) - min(0.5*a, -b, 2*c)*max(a, b, c)"),
            ("sum(max(x - x[3] + t, 0))", "max(a - c + 0.25, 0) + max(b - c + 0.25, 0) + 0.25"),
            ("x[1]^x[2] + x[3]^-3 + min(x[1], 1)^1.5", "a^b + c^-3 + min(a, 1)^1.5"),
            ("sum(atan2(x, x[2] - 1.5))", "atan2(a, b - 1.5) + atan2(b, b - 1.5) + atan2(c, b - 1.5)"),
            ("sum(if(x > 1 and x != 5 or t > 1, x*log(x - 1), x^2))", "a^2 + b*log(b - 1) + c*log(c - 1)"),
            ("sum(2)*(w*x)[3] + max(w)", "12*c + 2"),
        ]
        .map(|(a, b)| (a.into(), b.into()))
        .into();
        for f in Function::ALL.iter().map(|function| function.name()) {
            pairs.push((format!("sum({f}(x/2))"), format!("{f}(a/2) + {f}(b/2) + {f}(c/2)")));
        }
        for (vector, scalar) in pairs {
            let expr = Expr::parse(&scalar, &["a", "b", "c"]).unwrap();
            let (value, mut evaluator) = run(&vector, X);
            evaluator.backward(&[(evaluator.tape.nodes.len() - 1, 1.0)], Variable::X as u8);
            let gradient = evaluator.adjoint(evaluator.tape.find(Variable::X).unwrap());
            // A few roundings in f32, on numbers of order one.
            let close = |got: f32, exact: f64| (f64::from(got) - exact).abs() < 2e-6 * (1.0 + exact.abs());
            assert!(close(value, expr.value(&X)), "{vector}");
            assert!((0..3).all(|i| close(gradient[i].0[5], expr.derivative(i).value(&X))), "{vector}");
        }
    }

    #[test]
    fn sine_and_cosine_are_right_at_any_angle() {
        for x in (-400..400).map(|k| 0.637 * k as f32).chain([1e4, -3e7]).map(f64::from) {
            let errors = [("sin(x[1])", x.sin()), ("cos(x[1])", x.cos())].map(|(f, y)| f64::from(run(f, [x; 3]).0) - y);
            // The series' remainder and a few roundings, on values up to one.
            assert!(errors.iter().all(|error| error.abs() < 3e-7), "{x}: {errors:?}");
        }
    }

    #[test]
    fn no_maximum_hides_a_nan() {
        for text in ["max(log(x))", "min(log(x))", "max(log(x[2]), 0)", "min(0, log(x[2]))"] {
            assert!(run(text, [1.0, -1.0, 2.0]).0.is_nan(), "{text}");
        }
    }
}
