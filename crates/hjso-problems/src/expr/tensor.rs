//! Evaluation by plain tensor operations, on any backend and under autodiff.

use burn::tensor::Tensor;
use hjso_formula::{Binary, Expr, Function, Node, Operator, Unary};

/// Lets an [`Expr`] run on tensors.
pub trait OnTensors {
    /// Evaluates it element by element. Each input is broadcast to the shape of `like`, whose shape, dtype and device
    /// the result has.
    fn tensor<const D: usize>(&self, input: impl FnMut(usize) -> Tensor<D>, like: &Tensor<D>) -> Tensor<D>;
}

impl OnTensors for Expr {
    fn tensor<const D: usize>(&self, mut input: impl FnMut(usize) -> Tensor<D>, like: &Tensor<D>) -> Tensor<D> {
        self.fold(|expr, node| match node {
            Node::Constant(bits) => like.full_like(f64::from_bits(bits)),
            Node::Input(index) => {
                let tensor = input(index);
                if tensor.dims() == like.dims() { tensor } else { tensor.expand(like.dims()) }
            }
            Node::Unary(operation, a) => unary(operation, a),
            Node::Binary(operation, a, b) => match expr.node().map(Self::as_constant) {
                // A tensor as the exponent would send the logarithm of a negative base through the backward pass.
                Node::Binary(Binary::Operator(Operator::Pow), _, Some(exponent)) => a.powf_scalar(exponent),
                // Ties go as in `derivative`.
                Node::Binary(Binary::Min | Binary::Max, Some(_), _) => binary(operation, b, a),
                _ => binary(operation, a, b),
            },
        })
    }
}

fn unary<const D: usize>(operation: Unary, a: Tensor<D>) -> Tensor<D> {
    match operation {
        Unary::Neg => a.neg(),
        Unary::Step => a.zeros_like().mask_fill(a.greater_equal_scalar(0.0), 1.0),
        Unary::Function(function) => match function {
            Function::Exp => a.exp(),
            Function::Log => a.log(),
            Function::Sqrt => a.sqrt(),
            Function::Sin => a.sin(),
            Function::Cos => a.cos(),
            Function::Tan => a.tan(),
            Function::Sinh => a.sinh(),
            Function::Cosh => a.cosh(),
            Function::Tanh => a.tanh(),
            Function::Atan => a.atan(),
            Function::Abs => a.clone().mask_where(a.clone().lower_scalar(0.0), a.neg()),
            other => unreachable!("{other:?} has no tensor form"),
        },
    }
}

fn binary<const D: usize>(operation: Binary, a: Tensor<D>, b: Tensor<D>) -> Tensor<D> {
    match operation {
        Binary::Operator(Operator::Add) => a + b,
        Binary::Operator(Operator::Sub) => a - b,
        Binary::Operator(Operator::Mul) => a * b,
        Binary::Operator(Operator::Div) => a / b,
        Binary::Operator(Operator::Pow) => {
            // At 0^p the backward pass would form 0·log 0, so such elements are raised from 1 and then set to 0.
            let zero = a.clone().equal_scalar(0.0).bool_and(b.clone().greater_scalar(0.0));
            a.mask_fill(zero.clone(), 1.0).powf(b).mask_fill(zero, 0.0)
        }
        Binary::Min => a.clone().mask_where(b.clone().lower(a).bool_or(b.clone().is_nan()), b),
        Binary::Max => a.clone().mask_where(b.clone().greater(a).bool_or(b.clone().is_nan()), b),
        Binary::Chain => {
            // Only where the plain product fails: masking every zero would cut the gradient of a factor that is 0.
            let zero = a.clone().equal_scalar(0.0).bool_or(b.clone().equal_scalar(0.0));
            let fails = (a.clone() * b.clone()).is_nan().bool_and(zero);
            a.mask_fill(fails.clone(), 0.0) * b.mask_fill(fails, 0.0)
        }
    }
}
