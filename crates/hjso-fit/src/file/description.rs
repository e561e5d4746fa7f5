//! The keys of a model file that name no table of data.

use std::collections::HashMap;

use hjso_formula::{Argument, Expr, Kind};
use hjso_input::{Diagnostic, Table, Value};

use crate::model::{Change, Interpolation, MAX_PARAMETERS, Parameter, System, number, of_constants};

const KEYS: [&str; 13] = [
    "fields",
    "equations",
    "conditions",
    "domain",
    "constants",
    "parameters",
    "data",
    "solver",
    "inputs",
    "events",
    "derived",
    "edges",
    "functions",
];

/// The constants, which the formulas that stand for numbers may use.
#[derive(Default)]
pub struct Constants<'a> {
    /// `None` for one that differs between experiments.
    values: HashMap<&'a str, Option<f64>>,
    /// Those that are read from the data, each with the value that names its column.
    pub columns: Vec<(&'a str, Value<'a>)>,
}

/// The system without its domain, data and events.
pub fn read<'a>(root: Table<'a>, changes: &[Change]) -> Result<(System, Constants<'a>), Diagnostic> {
    check_keys(root)?;
    let mut system = System::new();
    for value in listed(root, "fields", "fields = [\"u(t)\"]")? {
        system.fields.push(declaration(value, "field", "u(x,t)")?);
    }
    for equation in listed(root, "equations", "equations = [\"u_t = -k*u\"]")? {
        system = system.equation(equation.string()?);
    }
    for condition in items(root, "conditions") {
        system = system.condition(condition.string()?);
    }
    for value in items(root, "functions") {
        system.functions.push(declaration(value, "function", "spring(s)")?);
    }
    let mut constants = Constants::default();
    for value in section(root, "constants")? {
        let replacement = changes.iter().rfind(|change| change.name == value.key() && !change.fixes);
        system = constants.add(system, value, replacement.and_then(|change| change.value))?;
    }
    for (index, value) in section(root, "parameters")?.into_iter().enumerate() {
        if index == MAX_PARAMETERS {
            let error = value.key_error(format!("there are more parameters than the limit of {MAX_PARAMETERS}"));
            return Err(error.with_help("make a coefficient that varies a field, or a parameter with `each`"));
        }
        system = system.parameter(value.key(), parameter(value, &constants)?);
    }
    let is_applied = |change: &&Change| !change.fixes && constants.values.contains_key(change.name.as_str());
    system.changes.extend(changes.iter().filter(|change| !is_applied(change)).cloned());
    for value in section(root, "inputs")? {
        system = system
            .input(value.key(), value.choice(&[("linear", Interpolation::Linear), ("hold", Interpolation::Hold)])?);
    }
    for value in section(root, "derived")? {
        system = system.derived(value.key(), formula(value)?);
    }
    for value in section(root, "edges")? {
        system = system.edge(value.key(), value.string()?);
    }
    Ok((system, constants))
}

fn check_keys(root: Table<'_>) -> Result<(), Diagnostic> {
    if let (None, Some(terminal)) = (root.get("fields"), root.get("terminal")) {
        return Err(terminal.key_error("this is a problem file, not a model file").with_help("run `hjso bsde` on it"));
    }
    root.allow(&KEYS)?;
    // A constant, a parameter or a variable may well be called `domain` or `events`.
    let is_section = |value: Value<'_>| value.table().is_ok_and(|own| own.get("start").or(own.get("column")).is_none());
    let is_variable =
        |key| root.get("domain").is_some_and(|domain| domain.table().is_ok_and(|own| own.get(key).is_some()));
    let misplaced = |key: &&'static str| match *key {
        "fields" | "equations" | "conditions" => root.misplaced(key),
        "events" | "functions" => root.misplaced_if(key, |value| value.is_array() && !is_variable(key)),
        _ => root.misplaced_if(key, |value| value.is_table() && is_section(value)),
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

/// The items of an optional list.
pub fn items<'a>(table: Table<'a>, key: &str) -> Vec<Value<'a>> {
    table.get(key).map_or(Vec::new(), |list| list.one_or_more())
}

/// The entries of an optional table.
pub fn section<'a>(table: Table<'a>, key: &str) -> Result<Vec<Value<'a>>, Diagnostic> {
    table.get(key).map_or(Ok(Vec::new()), |value| Ok(value.table()?.entries()))
}

/// An optional `true` or `false`.
pub fn flag(table: Table<'_>, key: &str) -> Result<bool, Diagnostic> {
    table.get(key).map_or(Ok(false), |value| value.boolean())
}

/// The text of a formula, for which a number may stand.
pub fn formula(value: Value<'_>) -> Result<String, Diagnostic> {
    if value.is_number() { value.number().map(number) } else { value.string().map(str::to_owned) }
}

/// `u(x,t)`.
fn declaration(value: Value<'_>, what: &str, example: &str) -> Result<(String, Vec<String>), Diagnostic> {
    let form = format!("declare each {what} in its own quotes, with its variables, as in \"{example}\"");
    let syntax =
        hjso_formula::parse(value.string()?).map_err(|error| value.expression_error(&error).with_help(&form))?;
    let (name, arguments) = match syntax.kind {
        Kind::Call { name, arguments, .. } => (name, arguments),
        Kind::Name(name) => {
            let error = value.error_within(syntax.span, format!("the {what} `{name}` has no variables"));
            return Err(error.with_help(format!("write them as in \"{name}(t)\"; an unknown number is a parameter")));
        }
        _ => return Err(value.error_within(syntax.span, format!("this does not declare a {what}")).with_help(form)),
    };
    let variable = |argument: Argument| match (argument.name, argument.value.kind) {
        (None, Kind::Name(variable)) => Ok(variable),
        _ => Err(value.error_within(argument.value.span, "the name of a variable is expected here").with_help(&form)),
    };
    Ok((name, arguments.into_iter().map(variable).collect::<Result<_, _>>()?))
}

fn parameter(value: Value<'_>, constants: &Constants<'_>) -> Result<Parameter, Diagnostic> {
    if value.is_array() {
        let help = format!("write `{} = 1.0`, or `{{ start = 1.0, min = 0, max = 10 }}`", value.key());
        return Err(value.error("a parameter is a number or a table, not a list").with_help(help));
    } else if !value.is_table() {
        return Ok(Parameter::new(constants.number(value)?));
    }
    let table = value.table()?;
    table.allow(&["start", "min", "max", "scale", "fixed", "each", "prior"])?;
    let bound = |key, none| match table.get(key) {
        Some(bound) if bound.is_number() => bound.bound(),
        Some(bound) => constants.number(bound),
        None => Ok(none),
    };
    let start = constants.number(table.require("start", "start = 1.0")?)?;
    let mut parameter = Parameter::new(start).min(bound("min", f64::NEG_INFINITY)?).max(bound("max", f64::INFINITY)?);
    if table.get("scale").map_or(Ok(false), |scale| scale.choice(&[("linear", false), ("log", true)]))? {
        parameter = parameter.log();
    }
    if flag(table, "fixed")? {
        parameter = parameter.fixed();
    }
    parameter.is_each = flag(table, "each")?;
    if let Some(prior) = table.get("prior") {
        let prior = prior.table().map_err(|error| error.with_help("write `prior = { mean = 0.2, sd = 0.02 }`"))?;
        let is_log = prior.get("log_mean").or(prior.get("log_sd")).is_some();
        let keys = if is_log { ["log_mean", "log_sd"] } else { ["mean", "sd"] };
        prior.allow(&keys)?;
        let number = |key: &str| constants.number(prior.require(key, &format!("{key} = 1.0"))?);
        let (mean, sd) = (number(keys[0])?, number(keys[1])?);
        parameter = if is_log { parameter.log_prior(mean, sd) } else { parameter.prior(mean, sd) };
    }
    parameter.check().map(|()| parameter).map_err(|objection| {
        table.get(objection.key).unwrap_or(value).error(objection.message).with_help(objection.help)
    })
}

impl<'a> Constants<'a> {
    fn add(&mut self, system: System, value: Value<'a>, replacement: Option<f64>) -> Result<System, Diagnostic> {
        let name = value.key();
        let number = match replacement {
            Some(number) => Some(number),
            None if value.is_table() => {
                let table = value.table()?;
                table.allow(&["column"])?;
                self.columns.push((name, table.require("column", "column = \"Dose\"")?));
                None
            }
            None => self.lowered(value)?.as_constant(),
        };
        self.values.insert(name, number);
        Ok(match number {
            Some(number) => system.constant(name, number),
            None if value.is_table() => system.constant_column(name),
            None => system.constant_formula(name, value.string()?),
        })
    }

    /// It reads an input wherever it uses a constant that differs between experiments.
    fn lowered(&self, value: Value<'_>) -> Result<Expr, Diagnostic> {
        if !value.is_string() {
            return value.number().map(Expr::constant);
        }
        let constant = |name: &str| Some(self.values.get(name)?.map_or(Expr::input(0), Expr::constant));
        of_constants(value.string()?, constant).map_err(|error| value.expression_error(&error))
    }

    /// A number, or a formula such as `"2*pi"`.
    pub fn number(&self, value: Value<'_>) -> Result<f64, Diagnostic> {
        self.lowered(value)?.as_constant().ok_or_else(|| {
            value.error("this differs between experiments, and must be one number").with_help("use a shared constant")
        })
    }
}
