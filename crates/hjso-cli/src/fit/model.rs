//! Reads a model file into a [`System`].

use std::collections::HashMap;

use hjso_problems::expr::{self, Expr, Kind, Syntax};
use hjso_problems::pinn::{MAX_PARAMETERS, Parameter, Solver, System};

use super::measurements::{DataEntry, Loaded};
use super::settings;
use hjso_input::{Diagnostic, Document, Table, Value};

/// The largest model file, in bytes.
pub const MAX_MODEL_BYTES: u64 = 1 << 20;

const KEYS: [&str; 8] = ["fields", "equations", "conditions", "domain", "constants", "parameters", "data", "solver"];

/// A model file that has been read and checked.
pub struct Model<'a> {
    pub(super) root: Table<'a>,
    pub(super) system: System,
    pub(super) solver: Solver,
    pub(super) fields: Vec<Declaration>,
    pub(super) entries: Vec<DataEntry<'a>>,
    pub(super) loaded: Vec<Loaded>,
    pub(super) warnings: Vec<String>,
}

/// `u(x,t)`.
pub(super) struct Declaration {
    pub name: String,
    pub variables: Vec<String>,
}

/// The constants so far, which the formulas that stand for numbers may use.
#[derive(Default)]
struct Constants<'a>(HashMap<&'a str, f64>);

impl<'a> Model<'a> {
    /// Reads all but the data files.
    ///
    /// # Errors
    /// At the first mistake.
    pub fn read(document: &'a Document<'_>) -> Result<Self, Diagnostic> {
        let root = document.root();
        check_keys(root)?;
        let fields = listed(root, "fields", "fields = [\"u(t)\"]")?.into_iter().map(declaration);
        let fields = fields.collect::<Result<Vec<_>, _>>()?;
        let mut system = fields.iter().fold(System::new(), |system, field| system.field(&field.name, &field.variables));
        for equation in listed(root, "equations", "equations = [\"u_t = -k*u\"]")? {
            system = system.equation(equation.string()?);
        }
        for condition in root.get("conditions").map_or(Vec::new(), |list| list.one_or_more()) {
            system = system.condition(condition.string()?);
        }
        let mut constants = Constants::default();
        for constant in section(root, "constants")? {
            let value = constants.number(constant)?;
            constants.0.insert(constant.key(), value);
            system = system.constant(constant.key(), value);
        }
        for range in section(root, "domain")? {
            let help = format!("write its two ends, as in `{} = [0, 1]`", range.key());
            let [low, high] = range.one_or_more()[..] else {
                return Err(range.error("a domain is a list of two numbers").with_help(help));
            };
            system = system.domain(range.key(), constants.number(low)?, constants.number(high)?);
        }
        for (index, value) in section(root, "parameters")?.into_iter().enumerate() {
            if index == MAX_PARAMETERS {
                let error = value.key_error(format!("there are more parameters than the limit of {MAX_PARAMETERS}"));
                return Err(error.with_help("make a coefficient that varies a field"));
            }
            system = system.parameter(value.key(), parameter(value, &constants)?);
        }
        let solver = settings::solver(root.get("solver"))?;
        let mut model = Self { root, system, solver, fields, entries: vec![], loaded: vec![], warnings: vec![] };
        model.system.check().map_err(|error| model.locate(&error))?;
        model.entries = DataEntry::read_all(root.get("data"), &model.fields)?;
        Ok(model)
    }

    /// The system that it describes, with the data if they have been loaded.
    pub fn system(&self) -> &System {
        &self.system
    }
}

fn check_keys(root: Table<'_>) -> Result<(), Diagnostic> {
    if let (None, Some(terminal)) = (root.get("fields"), root.get("terminal")) {
        return Err(terminal.key_error("this is a problem file, not a model file").with_help("run `hjso bsde` on it"));
    }
    root.allow(&KEYS)?;
    let misplaced = |key: &&str| match *key {
        "fields" | "equations" | "conditions" => root.misplaced(key),
        // A constant or a parameter may well be called `domain`.
        _ => root
            .misplaced_if(key, |value| value.is_table() && value.table().is_ok_and(|own| own.get("start").is_none())),
    };
    KEYS.iter().filter(|key| root.get(key).is_none()).find_map(misplaced).map_or(Ok(()), Err)
}

fn listed<'a>(root: Table<'a>, key: &str, example: &str) -> Result<Vec<Value<'a>>, Diagnostic> {
    let list = root.require(key, example)?;
    let items = list.one_or_more();
    if items.is_empty() {
        return Err(list.error(format!("`{key}` is empty")).with_help(format!("write one, as in `{example}`")));
    }
    Ok(items)
}

/// The entries of an optional table.
pub(super) fn section<'a>(table: Table<'a>, key: &str) -> Result<Vec<Value<'a>>, Diagnostic> {
    table.get(key).map_or(Ok(Vec::new()), |value| Ok(value.table()?.entries()))
}

fn declaration(value: Value<'_>) -> Result<Declaration, Diagnostic> {
    const FORM: &str = "declare each field in its own quotes, with its variables, as in \"u(x,t)\"";
    let syntax = expr::parse(value.string()?).map_err(|error| value.expression_error(&error).with_help(FORM))?;
    let (name, arguments) = match syntax.kind {
        Kind::Call { name, arguments, .. } => (name, arguments),
        Kind::Name(name) => {
            let error = value.error_within(syntax.span, format!("the field `{name}` has no variables"));
            return Err(error.with_help(format!("write them as in \"{name}(t)\"; an unknown number is a parameter")));
        }
        _ => return Err(value.error_within(syntax.span, "this does not declare a field").with_help(FORM)),
    };
    let variable = |argument: expr::Argument| match (argument.name, argument.value.kind) {
        (None, Kind::Name(variable)) => Ok(variable),
        _ => Err(value.error_within(argument.value.span, "the name of a variable is expected here").with_help(FORM)),
    };
    Ok(Declaration { name, variables: arguments.into_iter().map(variable).collect::<Result<_, _>>()? })
}

fn parameter(value: Value<'_>, constants: &Constants<'_>) -> Result<Parameter, Diagnostic> {
    if value.is_array() {
        let help = format!("write `{} = 1.0`, or `{{ start = 1.0, min = 0, max = 10 }}`", value.key());
        return Err(value.error("a parameter is a number or a table, not a list").with_help(help));
    } else if !value.is_table() {
        return Ok(Parameter::new(constants.number(value)?));
    }
    let table = value.table()?;
    table.allow(&["start", "min", "max", "scale", "fixed"])?;
    let start_value = table.require("start", "start = 1.0")?;
    let start = constants.number(start_value)?;
    let bound = |key, none| match table.get(key) {
        Some(bound) if bound.is_number() => bound.bound(),
        Some(bound) => constants.number(bound),
        None => Ok(none),
    };
    let (min, max) = (bound("min", f64::NEG_INFINITY)?, bound("max", f64::INFINITY)?);
    let is_log = table.get("scale").map_or(Ok(false), |scale| scale.choice(&[("linear", false), ("log", true)]))?;
    // The library checks these too, but cannot say which number to change.
    if min > max {
        let error = table.get("min").unwrap_or(value).error(format!("min ({min:?}) is above max ({max:?})"));
        return Err(error.with_help("swap them, or correct one"));
    } else if start < min || start > max {
        let side = if start < min { format!("below min ({min:?})") } else { format!("above max ({max:?})") };
        let error = start_value.error(format!("the start ({start:?}) is {side}"));
        return Err(error.with_help("start between the bounds, or on one"));
    } else if is_log && start <= 0.0 {
        let error = start_value.error("on a log scale the start must be above 0");
        return Err(error.with_help("give a rough positive size, or remove `scale`"));
    }
    let parameter = Parameter::new(start).min(min).max(max);
    let parameter = if is_log { parameter.log() } else { parameter };
    Ok(if table.get("fixed").map_or(Ok(false), |fixed| fixed.boolean())? { parameter.fixed() } else { parameter })
}

impl Constants<'_> {
    /// A number, or a formula such as `"2*pi"`.
    fn number(&self, value: Value<'_>) -> Result<f64, Diagnostic> {
        if !value.is_string() {
            return value.number();
        }
        let mut resolve = |leaf: &Syntax| match &leaf.kind {
            Kind::Name(name) => match self.0.get(name.as_str()) {
                None if !Expr::is_built_in(name) => {
                    let error = expr::Error::new(format!("`{name}` is not a constant"), leaf.span.clone());
                    Err(error.with_help("a formula here may use `pi` and constants; a constant, only those above it"))
                }
                known => Ok(known.copied().map(Expr::constant)),
            },
            _ => Ok(None),
        };
        let formula = expr::parse(value.string()?).and_then(|syntax| Expr::lower(&syntax, &mut resolve));
        Ok(formula.map_err(|error| value.expression_error(&error))?.value(&[]))
    }
}
