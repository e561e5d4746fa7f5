//! The expression language of [`pinn::System`](crate::pinn::System) and [`bsde::Term`](crate::bsde::Term).
//!
//! It has `+ - * / ^` (and `**`), `pi`, `min`, `max`, `atan2`, `if` and each [`Function`]. `-x^2` is `-(x^2)`, and `^`
//! groups to the right. Expressions are compiled once, with exact derivatives. A mistake is an [`Error`] that says
//! where it stands:
//!
//! ```
//! use hjso_problems::bsde::Term;
//!
//! let error = Term::parse("1 + 2x", 1, &[]).unwrap_err();
//! assert_eq!(error.span, 4..6);
//! assert_eq!(error.help.as_deref(), Some("to multiply, write `2*x`"));
//! ```

mod tensor;

pub use hjso_formula::{Error, Function, MAX_HEIGHT, MAX_LENGTH, MAX_NESTING};

// For the tests and the fuzz targets. Any release may change these.
#[doc(hidden)]
pub use hjso_formula::{
    Argument, Expr, Kind, Operator, Program, Syntax, Workspace, closest, is_name, parse, parse_equation,
};
#[doc(hidden)]
pub use tensor::OnTensors;
