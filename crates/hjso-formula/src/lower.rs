//! From [`Syntax`] to [`Expr`], with the caller giving names their meaning.

use std::f64::consts::PI;

use crate::error::Error;
use crate::function::{Callee, RESERVED};
use crate::graph::Expr;
use crate::operation::{Binary, Connective, Operator};
use crate::parser::{parse, parse_condition};
use crate::syntax::{Argument, Kind, Syntax};

type Resolve<'a> = dyn FnMut(&Syntax) -> Result<Option<Expr>, Error> + 'a;

impl Expr {
    /// Parses `text`, in which `names[i]` stands for input `i`.
    ///
    /// # Errors
    /// If the text is not an expression in those names.
    pub fn parse(text: &str, names: &[&str]) -> Result<Self, Error> {
        Self::lower(&parse(text)?, &mut |leaf| among(names, leaf))
    }

    /// The same for a condition, such as `t < 3 or t > 4.6`.
    ///
    /// # Errors
    /// If the text is not a condition in those names.
    pub fn parse_condition(text: &str, names: &[&str]) -> Result<Self, Error> {
        Self::lower_condition(&parse_condition(text)?, &mut |leaf| among(names, leaf))
    }

    /// Whether `name` is one that no file may declare, such as `pi`, `exp` or `min`.
    pub fn is_built_in(name: &str) -> bool {
        RESERVED.contains(&name)
    }

    /// Whether `name` can be called. Unless it [is built in](Self::is_built_in), a file may give it another meaning.
    pub fn is_function(name: &str) -> bool {
        Callee::named(name).is_some()
    }

    /// Lowers a syntax tree. `resolve` sees each name, call, index and bracket's derivative first; where it returns
    /// `None`, the built-in meaning applies.
    ///
    /// # Errors
    /// Those of `resolve`, a name or call without a meaning, and a constant part that is not finite, such as `1/0`.
    pub fn lower(syntax: &Syntax, resolve: &mut Resolve<'_>) -> Result<Self, Error> {
        Lowering { resolve, is_taken: true }.number(syntax)
    }

    /// Lowers a condition, to a formula that is 1 where it holds, 0 where it does not, and NaN where a side that
    /// decides it is.
    ///
    /// # Errors
    /// Those of [`Self::lower`], and a part that is no condition.
    pub fn lower_condition(syntax: &Syntax, resolve: &mut Resolve<'_>) -> Result<Self, Error> {
        Lowering { resolve, is_taken: true }.condition(syntax)
    }
}

/// Each name that can be called.
pub fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    Callee::all().map(|(name, _)| -> &'a str { name })
}

fn among(names: &[&str], leaf: &Syntax) -> Result<Option<Expr>, Error> {
    let Kind::Name(name) = &leaf.kind else { return Ok(None) };
    match names.iter().position(|known| known == name) {
        None if !Expr::is_built_in(name) && !Expr::is_function(name) => {
            Err(Error::unknown("name", name, leaf.span.clone(), names.iter().copied().chain(["pi"])))
        }
        input => Ok(input.map(Expr::input)),
    }
}

struct Lowering<'a, 'b> {
    resolve: &'a mut Resolve<'b>,
    /// False in a branch that a constant condition rules out, as in `if(n > 0, 1/n, 0)` with a constant n of 0.
    is_taken: bool,
}

impl Lowering<'_, '_> {
    fn number(&mut self, syntax: &Syntax) -> Result<Expr, Error> {
        let expr = match &syntax.kind {
            Kind::Number(value) => Expr::constant(*value),
            Kind::Neg(a) => -self.number(a)?,
            Kind::Binary(operator, a, b) => {
                let (left, right) = (self.number(a)?, self.number(b)?);
                if self.is_taken && *operator == Operator::Div && right.as_constant() == Some(0.0) {
                    return Err(Error::new("this divides by zero", b.span.clone()).with_help("check its constants"));
                }
                Expr::binary(*operator, left, right)
            }
            Kind::Compare(..) | Kind::Logic(..) => return Err(syntax.misplaced()),
            _ => match (self.resolve)(syntax)? {
                Some(expr) => expr,
                None => self.built_in(syntax)?,
            },
        };
        match expr.as_constant() {
            Some(value) if self.is_taken && !value.is_finite() => {
                let what = if value.is_nan() { "not a real number" } else { "infinite" };
                Err(Error::new(format!("this is {what}"), syntax.span.clone()).with_help("check its constants"))
            }
            _ => Ok(expr),
        }
    }

    fn condition(&mut self, syntax: &Syntax) -> Result<Expr, Error> {
        match &syntax.kind {
            Kind::Compare(comparison, a, b) => Ok(Expr::compare(*comparison, self.number(a)?, self.number(b)?)),
            Kind::Logic(connective, a, b) => {
                let first = self.condition(a)?;
                let decisive = f64::from(u8::from(*connective == Connective::Or));
                let second = self.unless(first.as_constant() == Some(decisive), |this| this.condition(b))?;
                Ok(Expr::combine(Binary::Logic(*connective), first, second))
            }
            _ => Err(syntax.misplaced()),
        }
    }

    fn unless(&mut self, ruled_out: bool, lower: impl Fn(&mut Self) -> Result<Expr, Error>) -> Result<Expr, Error> {
        let was_taken = self.is_taken;
        self.is_taken &= !ruled_out;
        let expr = lower(self);
        self.is_taken = was_taken;
        expr
    }

    fn built_in(&mut self, syntax: &Syntax) -> Result<Expr, Error> {
        let span = syntax.span.clone();
        match &syntax.kind {
            Kind::Name(name) if name == "pi" || name == "π" => Ok(Expr::constant(PI)),
            Kind::Name(name) if Expr::is_function(name) => {
                Err(Error::new(format!("`{name}` is a function"), span).with_help(format!("write `{name}(…)`")))
            }
            Kind::Name(name) => Err(Error::unknown("name", name, span, ["pi"])),
            Kind::Call { arguments, .. } => self.call(Callee::of(syntax)?, arguments),
            Kind::Derivative { suffix_span, .. } => {
                Err(Error::new("a bracket has no derivative here", suffix_span.clone())
                    .with_help("write the derivative out; to multiply by a name, write `*` before it"))
            }
            _ => Err(Error::new("there are no vectors to index here", span)
                .with_help("give each component its own name, and group with round brackets")),
        }
    }

    fn call(&mut self, callee: Callee, arguments: &[Argument]) -> Result<Expr, Error> {
        let (first, rest) = (&arguments[0].value, &arguments[1..]);
        let join = match callee {
            Callee::Function(function) => return Ok(self.number(first)?.apply(function)),
            Callee::If => {
                let condition = self.condition(first)?;
                let a = self.unless(condition.as_constant() == Some(0.0), |this| this.number(&rest[0].value))?;
                let b = self.unless(condition.as_constant() == Some(1.0), |this| this.number(&rest[1].value))?;
                return Ok(condition.select(a, b));
            }
            Callee::Min => Binary::Min,
            Callee::Max => Binary::Max,
            Callee::Atan2 => Binary::Atan2,
        };
        rest.iter().try_fold(self.number(first)?, |a, b| Ok(Expr::combine(join, a, self.number(&b.value)?)))
    }
}

impl Callee {
    /// What a call means, once its arguments are counted.
    ///
    /// # Errors
    /// If it is no call of a known function with the right arguments.
    pub fn of(call: &Syntax) -> Result<Self, Error> {
        let Kind::Call { name, name_span, arguments } = &call.kind else {
            return Err(Error::new("this is not a call", call.span.clone()));
        };
        let Some(callee) = Self::named(name) else {
            let error = Error::unknown("function", name, name_span.clone(), function_names());
            return Err(match equivalent(name) {
                Some(formula) => error.with_help(format!("write `{formula}`")),
                None => error,
            });
        };
        if let Some((_, span)) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
            let help = if callee == Self::If { "to compare, write `==`" } else { "remove the name and the `=`" };
            return Err(Error::new(format!("`{name}` takes no named argument"), span.clone()).with_help(help));
        }
        let ((fewest, most, words, example), count) = (callee.arity(), arguments.len());
        if (fewest..=most).contains(&count) {
            return Ok(callee);
        }
        let comma = if count > most { "; numbers take a decimal point, not a comma" } else { "" };
        Err(Error::new(format!("`{name}` takes {words}, not {count}"), call.span.clone())
            .with_help(format!("write `{name}({example})`{comma}")))
    }
}

/// How to write a function that other languages have.
fn equivalent(name: &str) -> Option<&'static str> {
    Some(match name {
        "lg" => "log10(x)",
        "pow" | "power" => "x^y",
        "sech" => "1/cosh(x)",
        "cot" => "1/tan(x)",
        "arctan" => "atan(x)",
        "arctan2" => "atan2(y, x)",
        "arcsin" => "asin(x)",
        "arccos" => "acos(x)",
        "sigmoid" | "logistic" => "1/(1 + exp(-x))",
        "relu" => "max(x, 0)",
        "sgn" => "sign(x)",
        "heaviside" | "step" => "if(x > 0, 1, 0)",
        "where" | "ifelse" | "piecewise" => "if(x < 1, a, b)",
        "gammaln" | "loggamma" => "lgamma(x)",
        "expi" => "ei(x)",
        "e1" | "exp1" | "expint" => "-ei(-x)",
        "pi" => "pi*(…)",
        _ => return None,
    })
}
