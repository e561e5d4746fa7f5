//! From [`Syntax`] to [`Expr`], with the caller giving names their meaning.

use std::f64::consts::PI;
use std::ops::Range;

use crate::{Argument, Error, Expr, Function, Kind, Syntax};

impl Expr {
    /// Parses `text`, in which `names[i]` stands for input `i`.
    ///
    /// # Errors
    /// If the text is not an expression in those names.
    pub fn parse(text: &str, names: &[&str]) -> Result<Self, Error> {
        Self::lower(&crate::parse(text)?, &mut |leaf| {
            let Kind::Name(name) = &leaf.kind else { return Ok(None) };
            match names.iter().position(|known| known == name) {
                None if !Self::is_built_in(name) => {
                    Err(Error::unknown("name", name, leaf.span.clone(), names.iter().copied().chain(["pi"])))
                }
                input => Ok(input.map(Self::input)),
            }
        })
    }

    /// Whether the language gives `name` a meaning: `pi`, `min`, `max` or a [`Function`].
    pub fn is_built_in(name: &str) -> bool {
        matches!(name, "pi" | "π") || function_names().any(|function| function == name)
    }

    /// Lowers a syntax tree. `resolve` sees each name, call and index first; where it returns `None`, the built-in
    /// meaning applies.
    ///
    /// # Errors
    /// Those of `resolve`, a name or call without a meaning, and a constant part that is not finite, such as `1/0`.
    pub fn lower(
        syntax: &Syntax,
        resolve: &mut dyn FnMut(&Syntax) -> Result<Option<Self>, Error>,
    ) -> Result<Self, Error> {
        let expr = match &syntax.kind {
            Kind::Number(value) => Self::constant(*value),
            Kind::Neg(a) => -Self::lower(a, resolve)?,
            Kind::Binary(operator, a, b) => {
                let (left, right) = (Self::lower(a, resolve)?, Self::lower(b, resolve)?);
                if *operator == crate::Operator::Div && right.as_constant() == Some(0.0) {
                    return Err(Error::new("this divides by zero", b.span.clone()).with_help("check its constants"));
                }
                Self::binary(*operator, left, right)
            }
            _ => match resolve(syntax)? {
                Some(expr) => expr,
                None => built_in(syntax, resolve)?,
            },
        };
        match expr.as_constant() {
            Some(value) if !value.is_finite() => {
                let what = if value.is_nan() { "not a real number" } else { "infinite" };
                Err(Error::new(format!("this is {what}"), syntax.span.clone()).with_help("check its constants"))
            }
            _ => Ok(expr),
        }
    }
}

fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    Function::ALL.iter().map(|function| -> &'a str { function.name() }).chain(["min", "max"])
}

fn built_in(syntax: &Syntax, resolve: &mut dyn FnMut(&Syntax) -> Result<Option<Expr>, Error>) -> Result<Expr, Error> {
    let span = syntax.span.clone();
    match &syntax.kind {
        Kind::Name(name) if name == "pi" || name == "π" => Ok(Expr::constant(PI)),
        Kind::Name(name) if Expr::is_built_in(name) => {
            Err(Error::new(format!("`{name}` is a function"), span).with_help(format!("write `{name}(…)`")))
        }
        Kind::Name(name) => Err(Error::unknown("name", name, span, ["pi"])),
        Kind::Call { name, name_span, arguments } => {
            check_call(name, name_span, arguments, span)?;
            let mut result = Expr::lower(&arguments[0].value, resolve)?;
            for argument in &arguments[1..] {
                let other = Expr::lower(&argument.value, resolve)?;
                result = if name == "min" { result.min(other) } else { result.max(other) };
            }
            Ok(Function::from_name(name).map_or(result.clone(), |function| result.apply(function)))
        }
        _ => Err(Error::new("there are no vectors to index here", span)
            .with_help("give each component its own name, and group with round brackets")),
    }
}

fn check_call(name: &str, name_span: &Range<usize>, arguments: &[Argument], span: Range<usize>) -> Result<(), Error> {
    if !function_names().any(|function| function == name) {
        let error = Error::unknown("function", name, name_span.clone(), function_names());
        return Err(match equivalent(name) {
            Some(formula) => error.with_help(format!("write `{formula}`")),
            None => error,
        });
    }
    if let Some((_, span)) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
        return Err(Error::new(format!("`{name}` takes no named argument"), span.clone())
            .with_help("remove the name and the `=`"));
    }
    match (Function::from_name(name), arguments.len()) {
        (Some(_), 1) | (None, 2..) => Ok(()),
        (Some(_), count) => Err(Error::new(format!("`{name}` takes one argument, not {count}"), span)
            .with_help(format!("write `{name}(x)`; numbers take a decimal point, not a comma"))),
        (None, _) => Err(Error::new(format!("`{name}` takes two or more arguments"), span)
            .with_help(format!("write `{name}(a, b)`"))),
    }
}

/// How to write a function that other languages have.
fn equivalent(name: &str) -> Option<&'static str> {
    Some(match name {
        "ln" => "log(x)",
        "log10" | "lg" => "log(x)/log(10)",
        "log2" => "log(x)/log(2)",
        "pow" | "power" => "x^y",
        "sech" => "1/cosh(x)",
        "cot" => "1/tan(x)",
        "arctan" => "atan(x)",
        "asin" | "arcsin" => "atan(x/sqrt(1 - x^2))",
        "acos" | "arccos" => "pi/2 - atan(x/sqrt(1 - x^2))",
        "sigmoid" | "logistic" => "1/(1 + exp(-x))",
        "relu" => "max(x, 0)",
        "sign" | "sgn" => "tanh(x/width)",
        "heaviside" | "step" => "(1 + tanh(x/width))/2",
        "pi" => "pi*(…)",
        _ => return None,
    })
}
