//! Formulas about an origin, so that a large constant part of x costs no digits in single precision.

use std::collections::HashMap;
use std::sync::Arc;

use hjso_formula::Operator;

use super::term::{Form, Node, Op, Side, Term, Variable};

/// A value as a constant, which is folded in f64, and the rest, if there is any.
#[derive(Clone)]
struct Split {
    constant: Term,
    rest: Option<Term>,
}

impl Term {
    /// The same formula, with `x` counted from `origin`.
    pub(crate) fn centred(&self, origin: &[f64]) -> Self {
        let split = |variable: Variable, term: &Term| match variable {
            Variable::X => Split { constant: origin.to_vec().into(), rest: Some(term.clone()) },
            _ => Split::varying(term.clone()),
        };
        Walk { dimension: origin.len(), variable: &split, known: HashMap::new() }.term(self).whole()
    }

    /// Its value in f64, where `t` and `u` have the `scalar` value and `z` is zero.
    pub(crate) fn exactly(&self, x: &[f64], scalar: f64) -> Vec<f64> {
        let split = |variable, _: &Term| {
            let constant = match variable {
                Variable::X => x.to_vec().into(),
                Variable::Z => vec![0.0; x.len()].into(),
                Variable::T | Variable::U => scalar.into(),
            };
            Split { constant, rest: None }
        };
        Walk { dimension: x.len(), variable: &split, known: HashMap::new() }.term(self).numbers().to_vec()
    }
}

impl Split {
    fn varying(term: Term) -> Self {
        match term.as_constant() {
            Some(_) => Self { constant: term, rest: None },
            None => Self { constant: 0.0.into(), rest: Some(term) },
        }
    }

    fn numbers(&self) -> &[f64] {
        self.constant.as_constant().expect("operations on each component fold constants")
    }

    fn whole(&self) -> Term {
        match &self.rest {
            Some(rest) if self.numbers().iter().all(|&number| number == 0.0) => rest.clone(),
            Some(rest) => rest + &self.constant,
            None => self.constant.clone(),
        }
    }

    /// The whole, less `reference`.
    fn above(&self, reference: &Term) -> Term {
        Self { constant: &self.constant - reference, rest: self.rest.clone() }.whole()
    }

    /// `reference`, and `rest` on top of it.
    fn on(reference: Term, rest: Term) -> Self {
        let rest = Self::varying(rest);
        Self { constant: reference + rest.constant, rest: rest.rest }
    }

    fn map(&self, linear: impl Fn(&Term) -> Term) -> Self {
        Self { constant: linear(&self.constant), rest: self.rest.as_ref().map(linear) }
    }
}

struct Walk<'a> {
    dimension: usize,
    variable: &'a dyn Fn(Variable, &Term) -> Split,
    known: HashMap<*const Node, Split>,
}

impl Walk<'_> {
    fn term(&mut self, term: &Term) -> Split {
        if let Some(split) = self.known.get(&Arc::as_ptr(&term.0)) {
            return split.clone();
        }
        let split = match &term.0.form {
            Form::Constant(_) | Form::Apply(Op::Constant(_)) => Split::varying(term.clone()),
            Form::Apply(Op::Variable(variable)) => (self.variable)(*variable, term),
            Form::Mean(a) => {
                let a = self.term(a);
                self.operation(Op::Sum(a)).map(|sum| sum / self.dimension as f64)
            }
            Form::Apply(op) => {
                let Ok(op) = op.try_map(|operand| Ok::<_, std::convert::Infallible>(self.term(operand)));
                self.operation(op)
            }
        };
        self.known.insert(Arc::as_ptr(&term.0), split.clone());
        split
    }

    // Not inlined, so that its many temporaries stay out of the recursion's frames.
    #[inline(never)]
    fn operation(&self, op: Op<Split>) -> Split {
        let entry = |a: &Split, i: usize| a.numbers()[i % a.numbers().len()];
        match op {
            Op::Constant(_) | Op::Variable(_) => unreachable!("these have no operands"),
            Op::Binary(operator @ (Operator::Add | Operator::Sub), a, b) => {
                let rest = match (a.rest, b.rest) {
                    (Some(a), Some(b)) => Some(a.binary(operator, &b)),
                    (None, Some(b)) if operator == Operator::Sub => Some(-b),
                    (a, b) => a.or(b),
                };
                Split { constant: a.constant.binary(operator, &b.constant), rest }
            }
            Op::Binary(operator @ (Operator::Mul | Operator::Div), a, b) if b.rest.is_none() => {
                a.map(|a| a.binary(operator, &b.constant))
            }
            Op::Binary(Operator::Mul, a, b) if a.rest.is_none() => b.map(|b| b * &a.constant),
            Op::Binary(operator, a, b) => Split::varying(a.whole().binary(operator, &b.whole())),
            Op::Function(function, a) => Split::varying(a.whole().apply(function)),
            Op::Gate(a, b) => Split::varying(a.whole().gate(&b.whole())),
            Op::Atan2(a, b) => Split::varying(a.whole().atan2(b.whole())),
            Op::Jump(strictly, a, b) => Split::varying(a.above(&b.constant).jump(strictly, &b.above(&b.constant))),
            Op::Kink(side, a, b) => {
                let reference = a.constant.kink(side, &b.constant);
                Split::on(reference.clone(), a.above(&reference).kink(side, &b.above(&reference)))
            }
            Op::Sum(a) => {
                let constant = (0..self.dimension).map(|i| entry(&a, i)).sum::<f64>().into();
                Split { constant, rest: a.rest.map(|rest| rest.sum()) }
            }
            Op::Component(a, i) => Split { constant: entry(&a, i).into(), rest: a.rest.map(|rest| rest.component(i)) },
            Op::Extreme(side, a) => {
                let constant: Term = a.numbers().iter().fold(entry(&a, 0), |best, &next| side.pick(best, next)).into();
                let rest = a.rest.is_some().then(|| a.above(&constant));
                Split {
                    constant,
                    rest: rest.map(|rest| if side == Side::Max { rest.largest() } else { rest.smallest() }),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_centred_formula_has_the_same_value() {
        let (origin, offset, w) = ([50.0, -3.0, 0.0], [0.25, -0.5, 2.0], vec![0.5, -1.0, 2.0]);
        let x: Vec<f64> = origin.iter().zip(offset).map(|(a, b)| a + b).collect();
        for (text, exact) in [
            ("sum(w*x)/2 - mean(x - t) + (1 - x)[2]", 32.625 / 2.0 - 15.75 + 4.5),
            ("max(x) + min(x/w) + sum(max(x, 1)) - min(0, x[2])", 50.25 + 1.0 + 53.25 + 3.5),
            ("if(x[1] > 50 and u < 1, x[1]*x[3], 0) + sqrt(x[1] - 50) + sum(z + 1)", 100.5 + 0.5 + 3.0),
        ] {
            let term = Term::parse(text, 3, &[("w", w.clone().into())]).unwrap();
            assert_eq!([term.exactly(&x, 0.5), term.centred(&origin).exactly(&offset, 0.5)], [[exact]; 2], "{text}");
        }
    }
}
