//! `hjso_problems::expr`.

use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use ::hjso_problems::expr as api;

mod error {
    use super::*;

    fn public_fields(this: api::Error) {
        let _: String = this.message;
        let _: Range<usize> = this.span;
        let _: Option<String> = this.help;
    }
    fn traits(
        this: api::Error,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Display + std::error::Error
    {
        this
    }
}

mod function {
    use super::*;

    fn variants(this: api::Function) -> api::Function {
        match this {
            api::Function::Exp => api::Function::Exp,
            api::Function::Log => api::Function::Log,
            api::Function::Sqrt => api::Function::Sqrt,
            api::Function::Sin => api::Function::Sin,
            api::Function::Cos => api::Function::Cos,
            api::Function::Tan => api::Function::Tan,
            api::Function::Sinh => api::Function::Sinh,
            api::Function::Cosh => api::Function::Cosh,
            api::Function::Tanh => api::Function::Tanh,
            api::Function::Atan => api::Function::Atan,
            api::Function::Abs => api::Function::Abs,
            other => other,
        }
    }
    fn traits(
        this: api::Function,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Hash {
        this
    }
}

const _: usize = api::MAX_HEIGHT;

const _: usize = api::MAX_LENGTH;

const _: usize = api::MAX_NESTING;
