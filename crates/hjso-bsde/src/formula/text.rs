//! Formulas from text.

use std::f64::consts::PI;

use super::Term;
use super::tape::MAX_HEIGHT;
use hjso_formula::{Argument, Callee, Connective, Error, Expr, Kind, Operator, Syntax, closest, parse};

type Constructor = fn() -> Term;

const VARIABLES: [(&str, Constructor); 4] = [("t", Term::t), ("x", Term::x), ("u", Term::u), ("z", Term::z)];
const REDUCTIONS: [&str; 2] = ["sum", "mean"];

impl Term {
    /// Parses `text` in the language of model files, with `t`, `x`, `u`, `z` and these named constants.
    ///
    /// `x[1]` is the first component. `sum`, `mean`, and `min` or `max` with one argument, reduce a vector.
    ///
    /// # Errors
    /// A mistake in the text, with its place and a suggestion.
    pub fn parse(text: &str, dimension: usize, constants: &[(&str, Term)]) -> Result<Self, Error> {
        Scope { dimension, constants, is_taken: true }.lower(&parse(text)?)
    }

    /// Whether `name` has a meaning in a formula already, so that no constant can take it.
    pub fn is_reserved(name: &str) -> bool {
        VARIABLES.iter().any(|(known, _)| *known == name) || REDUCTIONS.contains(&name) || Expr::is_built_in(name)
    }
}

struct Scope<'a> {
    dimension: usize,
    constants: &'a [(&'a str, Term)],
    /// False in a branch that a constant condition rules out.
    is_taken: bool,
}

impl Scope<'_> {
    fn lower(&self, syntax: &Syntax) -> Result<Term, Error> {
        let term = match &syntax.kind {
            Kind::Number(value) => Term::from(*value),
            Kind::Name(name) => self.name(name, syntax)?,
            Kind::Neg(a) => -self.lower(a)?,
            Kind::Binary(operator, a, b) => {
                let (left, right) = (self.lower(a)?, self.lower(b)?);
                match operator {
                    Operator::Add => left + right,
                    Operator::Sub => left - right,
                    Operator::Mul => left * right,
                    Operator::Div
                        if self.is_taken && right.as_constant().is_some_and(|values| values.contains(&0.0)) =>
                    {
                        return Err(Error::new("this divides by zero", b.span.clone()).with_help("check its constants"));
                    }
                    Operator::Div => left / right,
                    Operator::Pow => left.pow(right),
                }
            }
            Kind::Call { name, arguments, .. } => self.call(name, arguments, syntax)?,
            Kind::Index(vector, index) => self.index(vector, index)?,
            Kind::Compare(..) | Kind::Logic(..) => return Err(syntax.misplaced()),
            Kind::Derivative { suffix_span, .. } => {
                let error = Error::new("a problem file has no derivatives", suffix_span.clone());
                return Err(error.with_help("in the driver, `z` is the diffusion times ∂u/∂x"));
            }
        };
        if self.is_taken && term.as_constant().is_some_and(|values| values.iter().any(|value| !value.is_finite())) {
            return Err(Error::new("this is not a finite number", syntax.span.clone()).with_help("check its constants"));
        }
        if term.0.height > MAX_HEIGHT {
            let message = format!("with its constants written out, this nests more than {MAX_HEIGHT} operations");
            return Err(Error::new(message, syntax.span.clone()));
        }
        Ok(term)
    }

    fn name(&self, name: &str, syntax: &Syntax) -> Result<Term, Error> {
        let span = syntax.span.clone();
        if let Some((_, variable)) = VARIABLES.iter().find(|(known, _)| *known == name) {
            return Ok(variable());
        }
        if let Some((_, constant)) = self.constants.iter().find(|(known, _)| *known == name) {
            return Ok(constant.clone());
        }
        if name == "pi" || name == "π" {
            return Ok(PI.into());
        }
        if Term::is_reserved(name) || Expr::is_function(name) {
            return Err(Error::new(format!("`{name}` is a function"), span).with_help(format!("write `{name}(…)`")));
        }
        let known = VARIABLES.iter().map(|(name, _)| *name).chain(self.constants.iter().map(|(name, _)| *name));
        let error = Error::unknown("name", name, span, known.chain(["pi"]));
        // `x1` and `x_1` are how components are often written by hand.
        let component = name.strip_prefix(['x', 'z']).and_then(|rest| rest.trim_start_matches('_').parse::<u16>().ok());
        Err(match component {
            Some(index) => error.with_help(format!("write `{}[{index}]`", &name[..1])),
            None => error,
        })
    }

    fn call(&self, name: &str, arguments: &[Argument], syntax: &Syntax) -> Result<Term, Error> {
        let span = syntax.span.clone();
        let is_extreme = matches!(name, "min" | "max");
        match arguments {
            [Argument { name: None, value }] if is_extreme || REDUCTIONS.contains(&name) => {
                return self.reduce(name, value);
            }
            _ if REDUCTIONS.contains(&name) => {
                let error = Error::new(format!("`{name}` takes one vector"), span);
                return Err(error.with_help(format!("write `{name}(x)`")));
            }
            _ => {}
        }
        let callee = Callee::of(syntax).map_err(|error| match (name, closest(name, REDUCTIONS)) {
            ("x" | "z", _) => error.with_help(format!("a component takes square brackets: `{name}[1]`")),
            ("prod", _) => error.with_help("write `exp(sum(log(x)))`"),
            ("norm", _) => error.with_help("write `sqrt(sum(x^2))`"),
            ("dot", _) => error.with_help("write `sum(a*b)`"),
            ("avg" | "average", _) => error.with_help("did you mean `mean`?"),
            (_, Some(close)) if !Expr::is_function(name) => error.with_help(format!("did you mean `{close}`?")),
            _ => error,
        })?;
        let (first, rest) = (&arguments[0].value, &arguments[1..]);
        let join: fn(&Term, Term) -> Term = match callee {
            Callee::Function(function) => return Ok(self.lower(first)?.apply(function)),
            Callee::If => {
                let condition = self.condition(first)?;
                let branch = |k: usize, ruled_out: f64| {
                    let is_ruled_out = condition.as_constant().is_some_and(|values| values.contains(&ruled_out));
                    Scope { is_taken: self.is_taken && !is_ruled_out, ..*self }.lower(&rest[k].value)
                };
                return Ok(condition.select(&branch(0, 0.0)?, &branch(1, 1.0)?));
            }
            Callee::Min => Term::min,
            Callee::Max => Term::max,
            Callee::Atan2 => Term::atan2,
        };
        let mut result = self.lower(first)?;
        for argument in rest {
            result = join(&result, self.lower(&argument.value)?);
            if result.0.height > MAX_HEIGHT {
                let error = Error::new(format!("`{name}` has too many arguments"), span);
                return Err(error.with_help(format!("`{name}(x)` runs over all components")));
            }
        }
        Ok(result)
    }

    fn condition(&self, syntax: &Syntax) -> Result<Term, Error> {
        Ok(match &syntax.kind {
            Kind::Compare(comparison, a, b) => self.lower(a)?.compare(*comparison, &self.lower(b)?),
            Kind::Logic(Connective::And, a, b) => self.condition(a)?.gate(&self.condition(b)?),
            Kind::Logic(Connective::Or, a, b) => self.condition(a)?.select(&1.0.into(), &self.condition(b)?),
            _ => return Err(syntax.misplaced()),
        })
    }

    fn reduce(&self, name: &str, argument: &Syntax) -> Result<Term, Error> {
        let term = self.lower(argument)?;
        // A constant may be a list in one problem and a number in the next. Any other scalar here is a slip.
        if !term.is_vector() && term.number().is_none() {
            let error = Error::new(
                format!("`{name}` of one argument needs a vector, and this is a scalar"),
                argument.span.clone(),
            );
            return Err(error.with_help(match name {
                "min" | "max" => format!("to compare two values, write `{name}(a, b)`"),
                _ => format!("leave out `{name}`"),
            }));
        }
        Ok(match name {
            "sum" => term.sum(),
            "mean" => term.mean(),
            "max" => term.largest(),
            _ => term.smallest(),
        })
    }

    fn index(&self, vector: &Syntax, index: &Syntax) -> Result<Term, Error> {
        let term = self.lower(vector)?;
        if !term.is_vector() {
            let error = Error::new("this is a scalar, and has no components", vector.span.clone());
            return Err(error.with_help("the vectors are `x`, `z` and constants that are lists"));
        }
        match self.lower(index)?.number() {
            Some(i) if i.fract() == 0.0 && (1.0..=self.dimension as f64).contains(&i) => {
                Ok(term.component(i as usize - 1))
            }
            _ => {
                let message = format!("an index must be a whole number from 1 to {}", self.dimension);
                Err(Error::new(message, index.span.clone()).with_help("`x[1]` is the first component"))
            }
        }
    }
}
