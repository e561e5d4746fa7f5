//! A formula from plain tensor operations, for autodiff on any backend.

use burn::tensor::{Tensor, TensorData};

use crate::expr::{Expr, OnTensors};
use hjso_bsde::formula::{Op, Side, Tape, Variable};
use hjso_formula::Comparison;

/// The tape's constants as tensors of one row, with the dtype and device of `like`.
pub(super) fn constant_tensors(tape: &Tape, like: &Tensor<2>) -> Vec<Tensor<2>> {
    let data = tape.constants.iter().map(|values| TensorData::new(values.clone(), [1, values.len()]));
    data.map(|data| Tensor::from_data(data, (&like.device(), like.dtype()))).collect()
}

/// The formula's value. Each tensor has a row for each path, or one for all.
pub(super) fn tensor(tape: &Tape, constants: &[Tensor<2>], variable: impl Fn(Variable) -> Tensor<2>) -> Tensor<2> {
    let mut values: Vec<Tensor<2>> = Vec::with_capacity(tape.nodes.len());
    let input = |k: usize| match tape.nodes[k].op {
        Op::Constant(number) if tape.constants[number].len() == 1 => f64::from(tape.constants[number][0]).into(),
        _ => Expr::input(k),
    };
    let has_branches = tape.nodes.iter().any(|node| matches!(node.op, Op::Gate(..)));
    for node in &tape.nodes {
        let per_component = |expr: Expr| {
            let paths = node.op.operands().map(|&k| values[k].dims()[0]).max().unwrap_or(1);
            let first = node.op.operands().next().map_or(0, |&k| k);
            let like = values[first].clone().expand([paths, node.rows.len()]);
            expr.tensor_in(has_branches, |k| values[k].clone(), &like)
        };
        values.push(match node.op {
            Op::Constant(number) => constants[number].clone(),
            Op::Variable(which) => variable(which),
            Op::Function(function, a) => per_component(input(a).apply(function)),
            Op::Binary(operator, a, b) => per_component(Expr::binary(operator, input(a), input(b))),
            Op::Kink(Side::Max, a, b) => per_component(input(a).max(input(b))),
            Op::Kink(Side::Min, a, b) => per_component(input(a).min(input(b))),
            Op::Jump(true, a, b) => per_component(Expr::compare(Comparison::Less, input(a), input(b))),
            Op::Jump(false, a, b) => per_component(Expr::compare(Comparison::LessOrEqual, input(a), input(b))),
            Op::Gate(a, b) => per_component(input(a).select(input(b), 0.0)),
            Op::Atan2(a, b) => per_component(input(a).atan2(input(b))),
            Op::Sum(a) => values[a].clone().sum_dim(1),
            Op::Extreme(Side::Max, a) => values[a].clone().max_dim(1),
            Op::Extreme(Side::Min, a) => values[a].clone().min_dim(1),
            Op::Component(a, i) => values[a].clone().narrow(1, i, 1),
        });
    }
    values.pop().expect("a tape has a result")
}
