//! Evaluation by plain tensor operations, on any backend and under autodiff.

use burn::tensor::{Bool, Tensor, TensorData};
use hjso_formula::{Binary, Comparison, Connective, Expr, Function, Node, Operator, Unary};

/// Lets an [`Expr`] run on tensors.
pub trait OnTensors {
    /// Evaluates it element by element. Each input is broadcast to the shape of `like`, whose shape, dtype and device
    /// the result has.
    fn tensor<const D: usize>(&self, input: impl FnMut(usize) -> Tensor<D>, like: &Tensor<D>) -> Tensor<D>;

    /// The same for a part of a formula. If that `has_branches`, no gradient passes through a value that is not finite.
    fn tensor_in<const D: usize>(
        &self,
        has_branches: bool,
        input: impl FnMut(usize) -> Tensor<D>,
        like: &Tensor<D>,
    ) -> Tensor<D>;
}

impl OnTensors for Expr {
    fn tensor<const D: usize>(&self, input: impl FnMut(usize) -> Tensor<D>, like: &Tensor<D>) -> Tensor<D> {
        self.tensor_in(self.has_switch(), input, like)
    }

    fn tensor_in<const D: usize>(
        &self,
        has_branches: bool,
        mut input: impl FnMut(usize) -> Tensor<D>,
        like: &Tensor<D>,
    ) -> Tensor<D> {
        self.fold(|expr, node: Node<Tensor<D>>| {
            // The zero that a branch not taken receives would meet an infinite slope in the backward pass, and give
            // NaN. So the operands' gradients are cut wherever the operation has no finite value or slope.
            let node = match node {
                Node::Unary(operation, a) if has_branches => {
                    let is_zero = a.clone().equal_scalar(0.0);
                    let fails = unary(operation, a.clone().detach()).is_finite().bool_not();
                    let is_root = operation == Unary::Function(Function::Sqrt);
                    Node::Unary(operation, cut(a, if is_root { fails.bool_or(is_zero) } else { fails }))
                }
                Node::Binary(operation @ (Binary::Operator(_) | Binary::Chain | Binary::Atan2), a, b)
                    if has_branches =>
                {
                    let fails = binary(operation, a.clone().detach(), b.clone().detach()).is_finite().bool_not();
                    Node::Binary(operation, cut(a, fails.clone()), cut(b, fails))
                }
                node => node,
            };
            match node {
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
            }
        })
    }
}

/// The same values, with no gradient where `mask` holds.
fn cut<const D: usize>(a: Tensor<D>, mask: Tensor<D, Bool>) -> Tensor<D> {
    a.clone().mask_where(mask, a.detach().set_require_grad(false))
}

/// A tensor that takes no part in autodiff, with the dtype and the device of `like`.
fn constant<const D: usize>(like: &Tensor<D>, data: TensorData) -> Tensor<D> {
    Tensor::from_data(data, (&like.device(), like.dtype()))
}

/// What no backend has is computed on the host, as a value and a slope that autodiff can follow.
fn on_host<const D: usize>(operation: Unary, a: Tensor<D>) -> Tensor<D> {
    let here = a.to_data();
    let (values, slopes): (Vec<f64>, Vec<f64>) = here
        .iter::<f64>()
        .map(|x| {
            let y = operation.apply(x);
            (y, Some(operation.slope(x, y)).filter(|slope| slope.is_finite()).unwrap_or(0.0))
        })
        .unzip();
    let [values, slopes] = [values, slopes].map(|numbers| constant(&a, TensorData::new(numbers, a.dims())));
    let change = (a.clone() - constant(&a, here)).mask_fill(a.is_finite().bool_not(), 0.0);
    values + slopes * change
}

fn unary<const D: usize>(operation: Unary, a: Tensor<D>) -> Tensor<D> {
    match operation {
        Unary::Neg => a.neg(),
        Unary::Step => a.zeros_like().mask_fill(a.greater_equal_scalar(0.0), 1.0),
        Unary::Function(Function::Exp) => a.exp(),
        Unary::Function(Function::Log) => a.log(),
        Unary::Function(Function::Sqrt) => a.sqrt(),
        Unary::Function(Function::Sin) => a.sin(),
        Unary::Function(Function::Cos) => a.cos(),
        Unary::Function(Function::Tan) => a.tan(),
        Unary::Function(Function::Sinh) => a.sinh(),
        Unary::Function(Function::Cosh) => a.cosh(),
        Unary::Function(Function::Tanh) => a.tanh(),
        Unary::Function(Function::Atan) => a.atan(),
        Unary::Function(Function::Abs) => a.clone().mask_where(a.clone().lower_scalar(0.0), a.neg()),
        _ => on_host(operation, a),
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
        Binary::Atan2 => a.atan2(b),
        Binary::Compare(comparison) => {
            let (zeros, invalid) = (a.zeros_like(), a.clone().is_nan().bool_or(b.clone().is_nan()));
            let holds = match comparison {
                Comparison::Less => a.lower(b),
                Comparison::LessOrEqual => a.lower_equal(b),
                Comparison::Greater => a.greater(b),
                Comparison::GreaterOrEqual => a.greater_equal(b),
                Comparison::Equal => a.equal(b),
                Comparison::Unequal => a.not_equal(b),
            };
            zeros.mask_fill(holds, 1.0).mask_fill(invalid, f64::NAN)
        }
        Binary::Logic(Connective::Or) => {
            (a.clone() + b.clone()).mask_fill(a.equal_scalar(1.0).bool_or(b.equal_scalar(1.0)), 1.0)
        }
        Binary::Chain | Binary::Logic(Connective::And) => {
            // Only where the plain product fails: masking every zero would cut the gradient of a factor that is 0.
            let zero = a.clone().equal_scalar(0.0).bool_or(b.clone().equal_scalar(0.0));
            let fails = (a.clone() * b.clone()).is_nan().bool_and(zero);
            a.mask_fill(fails.clone(), 0.0) * b.mask_fill(fails, 0.0)
        }
    }
}
