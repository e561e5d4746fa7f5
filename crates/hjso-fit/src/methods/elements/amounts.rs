//! Fields that stand for an amount, such as a concentration or a depth, and mean nothing below zero.
//!
//! Next to a front, splines dip a little below zero where the solution itself does not. A root of the field would have no
//! value there, and a diffusivity that is in proportion to it would turn negative.

use hjso_formula::{Binary, Expr, Function, Node, Operator, Unary};

use super::slots::{Jet, Slot, Slots, along};
use crate::methods::basis::SPACE;

/// `expr` with each root or fractional power of a field continued by zero.
pub(super) fn with_roots_continued(slots: &Slots<'_>, expr: &Expr) -> Expr {
    let is_value = |base: &Expr| matches!(base.as_input().map(|input| slots.get(input)), Some(Slot::Field(jet)) if jet == Jet::of(jet.field, 0, [0; SPACE]));
    let is_whole = |exponent: &Expr| exponent.as_constant().is_some_and(|power| power.fract() == 0.0);
    expr.fold(|_, node: Node<Expr>| match node {
        Node::Unary(Unary::Function(Function::Sqrt), base) if is_value(&base) => base.max(0.0).apply(Function::Sqrt),
        Node::Binary(Binary::Operator(Operator::Pow), base, exponent) if is_value(&base) && !is_whole(&exponent) => {
            base.max(0.0).pow(exponent)
        }
        other => Expr::from_node(other),
    })
}

/// The `flux` of a diffusing field along `axis`. If its diffusivity vanishes with the field, that reads the field's size.
pub(super) fn with_diffusivity_kept(slots: &Slots<'_>, flux: Expr, field: usize, axis: usize) -> Expr {
    let [value, slope] = [[0; SPACE], along([0; SPACE], axis, 1)].map(|orders| Slot::Field(Jet::of(field, 0, orders)));
    let diffusivity = slots.partial(&flux, slope);
    let at = |own: Expr| slots.replace(&diffusivity, |slot| (slot == value).then(|| own.clone()));
    let generic = |own: f64| slots.generic(&at(Expr::constant(own)), |_| None);
    let mut measured = slots.statement.series.iter().filter(|series| series.field == slots.statement.unknown[field]);
    let is_amount = measured.all(|series| series.measured.iter().sum::<f64>() >= 0.0);
    if is_amount && generic(0.0) == 0.0 && generic(-1e-3) * generic(1e-3) < 0.0 {
        flux + (at(slots.expr(value).abs()) - &diffusivity) * slots.expr(slope)
    } else {
        flux
    }
}
