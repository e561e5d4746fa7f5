//! The problem file, from a path or from text.
//!
//! ```
//! use hjso_bsde::file::{Document, Problem, Source};
//!
//! let text = "dimension = 2\nhorizon = 1\nstart = 0\ndiffusion = 1\nterminal = 'max(x)'";
//! let source = Source::new("best.toml", text);
//! assert_eq!(Problem::read(&Document::parse(&source)?)?.equation.dimension(), 2);
//! # Ok::<(), hjso_bsde::file::Diagnostic>(())
//! ```

use crate::{BsdeError, Equation, EquationBuilder, MAX_DIMENSION, MAX_PATHS, MAX_STEPS, Solver, Term};

pub use hjso_input::{Diagnostic, Document, Source};
use hjso_input::{Table, Value};

/// The most entries of `[constants]`.
pub const MAX_CONSTANTS: usize = 1000;

const KEYS: [&str; 12] = [
    "dimension",
    "horizon",
    "steps",
    "start",
    "drift",
    "diffusion",
    "driver",
    "terminal",
    "exercise",
    "correlation",
    "constants",
    "solver",
];

/// A problem file that has been read and checked.
pub struct Problem<'a> {
    root: Table<'a>,
    /// The equation that it states.
    pub equation: Equation,
    /// The settings of its `[solver]` table.
    pub solver: Solver,
}

/// The constants so far.
struct Scope<'a> {
    dimension: usize,
    constants: Vec<(&'a str, Term)>,
}

impl<'a> Problem<'a> {
    /// Reads the equation and the settings. It solves nothing.
    ///
    /// # Errors
    /// At the first mistake.
    pub fn read(document: &'a Document<'_>) -> Result<Self, Diagnostic> {
        Self::read_with(document, &[])
    }

    /// The same, with some constants replaced by numbers. Later constants see the new values.
    ///
    /// # Errors
    /// At the first mistake, and if the file has no constant of such a name.
    pub fn read_with(document: &'a Document<'_>, replaced: &[(String, f64)]) -> Result<Self, Diagnostic> {
        let root = document.root();
        if let Some(fields) = root.get("fields") {
            return Err(fields.key_error("this is a model file, not a problem file").with_help("run `hjso fit` on it"));
        }
        root.allow(&KEYS)?;
        let dimension = root.require("dimension", "dimension = 100")?.count(1..=MAX_DIMENSION)?;
        // Below `[constants]`, an optional key would silently become a constant that nothing uses.
        if let Some(error) = KEYS.iter().filter(|key| root.get(key).is_none()).find_map(|key| misplaced(document, key))
        {
            return Err(error);
        }
        let scope = Scope::read(root.get("constants"), dimension, replaced)?;
        let horizon = scope.number(root.require("horizon", "horizon = 1.0")?)?;
        let builder = match root.get("steps") {
            Some(steps) => Equation::builder(dimension, horizon, steps.count(1..=MAX_STEPS)?),
            None => Equation::continuous(dimension, horizon),
        };
        let mut builder = builder
            .start_each(scope.per_component(root.require("start", "start = 100.0")?)?)
            .diffusion(scope.term(root.require("diffusion", "diffusion = \"0.2*x\"")?)?)
            .terminal(scope.term(root.require("terminal", "terminal = \"max(mean(x) - 100, 0)\"")?)?);
        if let Some(drift) = root.get("drift") {
            builder = builder.drift(scope.term(drift)?);
        }
        if let Some(driver) = root.get("driver") {
            builder = builder.driver(scope.term(driver)?);
        }
        if let Some(exercise) = root.get("exercise") {
            builder = builder.exercise(scope.term(exercise)?);
        }
        if let Some(correlation) = root.get("correlation") {
            builder = scope.correlate(builder, correlation)?;
        }
        let equation = builder.build().map_err(|error| locate(root, &error))?;
        Ok(Self { root, equation, solver: settings(root.get("solver"))? })
    }

    /// `error`, pointing at the part of the file that it is about.
    pub fn locate(&self, error: &BsdeError) -> Diagnostic {
        locate(self.root, error)
    }
}

/// A key that stands in a table below the top. A constant may be called `exercise`, if some formula uses it.
fn misplaced(document: &Document<'_>, key: &str) -> Option<Diagnostic> {
    let root = document.root();
    let constants =
        root.get("constants").and_then(|table| table.table().ok()).map_or(Vec::new(), |table| table.entries());
    let values = root.entries().into_iter().chain(constants);
    let mut texts = values
        .flat_map(|value| value.one_or_more())
        .flat_map(|value| value.one_or_more())
        .filter_map(|value| value.string().ok());
    let names = |text: &str| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|name| name == key);
    let is_used = key == "exercise" && texts.any(names);
    root.misplaced_if(key, |value| !is_used && (key != "exercise" || value.is_string()))
}

fn locate(root: Table<'_>, error: &BsdeError) -> Diagnostic {
    let message = error.to_string();
    let Some(value) = error.part().and_then(|part| root.get(part)) else { return Diagnostic::new(message) };
    let help = match (error, value.key()) {
        (BsdeError::NotFinite { .. }, "driver") => {
            Some("it must be finite at z = 0 too; if it changes fast with u, it needs more steps")
        }
        (BsdeError::NotFinite { .. }, _) => {
            Some("a step can take x out of a function's domain: write `sqrt(max(x, 0))`, say, or use more steps")
        }
        _ => None,
    };
    // A caret under a matrix of many lines would say less than one under its name.
    if value.is_array() { value.key_error(message) } else { value.error(message) }.with_optional_help(help)
}

fn settings(table: Option<Value<'_>>) -> Result<Solver, Diagnostic> {
    let Some(table) = table else { return Ok(Solver::new()) };
    table.table()?.entries().into_iter().try_fold(Solver::new(), |solver, value| {
        let solver = match value.key() {
            "guess" => solver.start(value.number()?),
            "tolerance" => solver.tolerance(value.number()?),
            "max_paths" => solver.max_paths(value.count(1..=MAX_PATHS)?),
            _ => return Err(value.unknown_key("key", ["guess", "tolerance", "max_paths"])),
        };
        solver.check().map_err(|error| value.error(error.to_string()))?;
        Ok(solver)
    })
}

impl<'a> Scope<'a> {
    fn read(table: Option<Value<'a>>, dimension: usize, replaced: &[(String, f64)]) -> Result<Self, Diagnostic> {
        let mut scope = Self { dimension, constants: Vec::new() };
        let entries = table.map_or(Ok(Vec::new()), |table| table.table().map(|table| table.entries()))?;
        for (k, (name, number)) in replaced.iter().enumerate() {
            if replaced[..k].iter().any(|(earlier, _)| earlier == name) {
                return Err(Diagnostic::new(format!("`{name}` is set twice")));
            }
            if !number.is_finite() {
                return Err(Diagnostic::new(format!("`{name}` is set to {number}, which is not a finite number")));
            }
            if entries.iter().all(|value| value.key() != name) {
                let error = hjso_formula::Error::unknown("constant", name, 0..0, entries.iter().map(Value::key));
                let help = format!("name it under `[constants]`, and use that name for `{name}` in the file");
                return Err(
                    Diagnostic::new(format!("cannot set the {}", error.message)).with_help(error.help.unwrap_or(help))
                );
            }
        }
        if let Some(value) = entries.get(MAX_CONSTANTS) {
            let error = value.key_error(format!("there are more constants than the limit of {MAX_CONSTANTS}"));
            return Err(error.with_help("give what differs between components as one list"));
        }
        for value in entries {
            let name = value.key();
            if !hjso_formula::is_name(name) {
                let error = value.key_error(format!("`{name}` cannot be used in a formula"));
                return Err(error.with_help("a name is a letter, followed by letters, digits or `_`"));
            }
            if Term::is_reserved(name) {
                let error = value.key_error(format!("`{name}` already has a meaning in formulas"));
                return Err(error.with_help(format!("call it something else, such as `{name}0`")));
            }
            let term = match replaced.iter().find(|(replaced, _)| replaced == name) {
                Some((_, number)) => Term::from(*number),
                None => scope.term(value)?,
            };
            scope.constants.push((name, term));
        }
        Ok(scope)
    }

    /// A formula, a number, or a list with a number for each component.
    fn term(&self, value: Value<'_>) -> Result<Term, Diagnostic> {
        if value.is_string() {
            let term = Term::parse(value.string()?, self.dimension, &self.constants);
            term.map_err(|error| value.expression_error(&error))
        } else if value.is_array() {
            let items = value.array()?;
            if items.len() != self.dimension {
                let message =
                    format!("`{}` has {} entries, but the dimension is {}", value.key(), items.len(), self.dimension);
                return Err(value.error(message).with_help("give one for each component, or a single number for all"));
            }
            Ok(items.into_iter().map(|item| self.number(item)).collect::<Result<Vec<_>, _>>()?.into())
        } else {
            let help = "give a number, a list of numbers, or a formula in quotes";
            Ok(value.number().map_err(|error| if value.is_number() { error } else { error.with_help(help) })?.into())
        }
    }

    /// A number, or a formula that comes to one.
    fn number(&self, value: Value<'_>) -> Result<f64, Diagnostic> {
        if !value.is_string() {
            return value.number();
        }
        match self.term(value)?.as_constant() {
            Some(&[number]) => Ok(number),
            _ => Err(value.error("this must come to a single number").with_help(match value.key() {
                "drift" | "diffusion" => {
                    "one formula serves all components: see `Components that differ` in the manual"
                }
                _ => "use only numbers, and constants that are numbers",
            })),
        }
    }

    fn per_component(&self, value: Value<'_>) -> Result<Vec<f64>, Diagnostic> {
        match self.term(value)?.as_constant() {
            Some(&[number]) => Ok(vec![number; self.dimension]),
            Some(numbers) => Ok(numbers.to_vec()),
            None => {
                Err(value.error(format!("`{}` must be constant", value.key())).with_help("give a number or a list"))
            }
        }
    }

    fn correlate(&self, builder: EquationBuilder, value: Value<'_>) -> Result<EquationBuilder, Diagnostic> {
        if !value.is_array() {
            return Ok(builder.correlation(self.number(value)?));
        }
        let row = |row: Value<'_>| {
            let items =
                row.array().map_err(|error| error.with_help("write a matrix by rows: `[[1, 0.5], [0.5, 1]]`"))?;
            items.into_iter().map(|item| self.number(item)).collect()
        };
        Ok(builder.correlation_matrix(value.array()?.into_iter().map(row).collect::<Result<_, _>>()?))
    }
}
