//! Builds [`Syntax`] of a bounded height, so that no walk over it exhausts the stack.

use std::ops::Range;

use crate::error::Error;
use crate::operation::Operator;
use crate::syntax::{Kind, Syntax};

/// The most operations that are applied one to another, as in one long product. Long sums are exempt.
pub const MAX_HEIGHT: usize = 256;

/// Sums of more terms are split in halves, so that their length does not count against [`MAX_HEIGHT`].
const LONGEST_PLAIN_SUM: usize = 16;

#[derive(Clone)]
pub(crate) struct Tree {
    pub syntax: Syntax,
    pub height: usize,
}

impl Tree {
    pub fn new(kind: Kind, span: Range<usize>, below: usize) -> Result<Self, Error> {
        if below >= MAX_HEIGHT {
            let message = format!("more than {MAX_HEIGHT} operations are applied one to another");
            return Err(Error::new(message, span).with_help("group long products with brackets"));
        }
        Ok(Self { syntax: Syntax { kind, span }, height: below + 1 })
    }

    pub fn binary(operator: Operator, a: Self, b: Self) -> Result<Self, Error> {
        Self::join(a, b, |a, b| Kind::Binary(operator, a, b))
    }

    pub fn join(a: Self, b: Self, kind: impl Fn(Box<Syntax>, Box<Syntax>) -> Kind) -> Result<Self, Error> {
        let span = a.syntax.span.start..b.syntax.span.end;
        Self::new(kind(Box::new(a.syntax), Box::new(b.syntax)), span, a.height.max(b.height))
    }

    /// Joins terms, each with whether it is subtracted. The result is to be given the sign of the first.
    pub fn sum(mut terms: Vec<(bool, Self)>) -> Result<(bool, Self), Error> {
        if terms.len() > LONGEST_PLAIN_SUM {
            let second = terms.split_off(terms.len() / 2);
            terms = vec![Self::sum(terms)?, Self::sum(second)?];
        }
        let (minus, first) = terms.remove(0);
        let sum = terms.into_iter().try_fold(first, |sum, (other, term)| {
            Self::binary(if other == minus { Operator::Add } else { Operator::Sub }, sum, term)
        })?;
        Ok((minus, sum))
    }
}
