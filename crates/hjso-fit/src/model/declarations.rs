//! Checks the names that a system declares, and says what each stands for.

use std::collections::HashMap;

use hjso_formula::{self as formula, Expr, Kind, Syntax};

use super::formula::VARIABLES;
use super::limits::{MAX_EQUATIONS, MAX_FIELDS, MAX_NAMED, MAX_PARAMETERS, MAX_VARYING};
use super::parts::Field;
use super::system::{Constant, System};
use crate::error::{Error, Place};

/// What a declared name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Declared {
    Field(usize),
    Parameter(usize),
    Variable(usize),
    Number(f64),
    /// A constant that differs between experiments.
    Varying(usize),
    Signal(usize),
    Edge(usize),
    Function(usize),
    Derived(usize),
}

impl Declared {
    pub fn kind(self) -> &'static str {
        match self {
            Self::Field(_) => "a field",
            Self::Parameter(_) => "a parameter",
            Self::Variable(_) => "a variable",
            Self::Number(_) | Self::Varying(_) => "a constant",
            Self::Signal(_) => "an input",
            Self::Edge(_) => "an edge",
            Self::Function(_) => "a function",
            Self::Derived(_) => "a derived quantity",
        }
    }
}

/// The names of a system.
#[derive(Default)]
pub struct Declarations<'a> {
    /// In order of first appearance.
    pub variables: Vec<&'a str>,
    pub fields: Vec<Field>,
    /// The variable along which signals and events run.
    pub time: usize,
    /// The constants that differ between experiments, each with its formula of earlier ones unless it is a column.
    pub varying: Vec<(&'a str, Option<Expr>)>,
    /// Those of each unknown function.
    pub arguments: Vec<&'a [String]>,
    meanings: HashMap<&'a str, Declared>,
    /// In order of declaration, so that suggestions do not vary from run to run.
    pub spellings: Vec<&'a str>,
}

impl<'a> Declarations<'a> {
    pub fn new(system: &'a System) -> Result<Self, Error> {
        check_sizes(system)?;
        let mut this = Self::default();
        for (index, (name, own)) in system.fields.iter().enumerate() {
            this.declare_field(index, name, own)?;
        }
        for (name, constant) in &system.constants {
            this.declare_constant(name, constant)?;
        }
        for (index, (name, parameter)) in system.parameters.iter().enumerate() {
            let place = || Place::Parameter(name.clone());
            this.declare(name, Declared::Parameter(index), place)?;
            parameter.check().map_err(|fault| fault.at(place()))?;
        }
        for (index, (name, _)) in system.inputs.iter().enumerate() {
            this.declare(name, Declared::Signal(index), || Place::Input(name.clone()))?;
        }
        for (index, (name, _)) in system.edges.iter().enumerate() {
            this.declare(name, Declared::Edge(index), || Place::Edge(name.clone()))?;
        }
        for (index, (name, arguments)) in system.functions.iter().enumerate() {
            this.declare(name, Declared::Function(index), || Place::Function(index))?;
            this.arguments.push(arguments);
            Error::within(Place::Function(index), arguments.len(), VARIABLES, "arguments")?;
            if arguments.is_empty() {
                let error = Error::at(Place::Function(index), format!("the function `{name}` has no argument"));
                return Err(error.with_help("an unknown number is a parameter"));
            }
        }
        for (index, (name, _)) in system.derived.iter().enumerate() {
            this.declare(name, Declared::Derived(index), || Place::Derived(name.clone()))?;
        }
        for (name, low, high) in &system.domains {
            let place = Place::Domain(name.clone());
            this.variable(name, &place)?;
            if !(low < high && (high - low).is_finite()) {
                return Err(Error::at(place, format!("[{low}, {high}] is not a finite range from low to high")));
            }
        }
        this.time = this.time_variable(system)?;
        let by_kind = |name: &&str| match this.meanings[name] {
            Declared::Field(_) => 0,
            Declared::Parameter(_) => 1,
            Declared::Variable(_) => 2,
            _ => 3,
        };
        this.spellings.sort_by_cached_key(by_kind);
        Ok(this)
    }

    pub fn get(&self, name: &str) -> Option<Declared> {
        self.meanings.get(name).copied()
    }

    /// The number of the variable `name`, which something at `place` takes to be one.
    pub fn variable(&self, name: &str, place: &Place) -> Result<usize, Error> {
        self.variables.iter().position(|known| *known == name).ok_or_else(|| {
            Error::at(place.clone(), format!("no field has a variable `{name}`"))
                .suggesting(name, self.variables.clone())
        })
    }

    fn declare(&mut self, name: &'a str, meaning: Declared, place: impl Fn() -> Place) -> Result<(), Error> {
        if !formula::is_name(name) {
            let error = Error::at(place(), format!("{name:?} cannot be the name of {}", meaning.kind()));
            return Err(error.with_help("a name is a letter, then letters, digits and `_`"));
        }
        self.spellings.push(name);
        match self.meanings.insert(name, meaning) {
            Some(earlier) => Err(Error::at(place(), format!("`{name}` is already the name of {}", earlier.kind()))),
            None => Ok(()),
        }
    }

    fn declare_field(&mut self, index: usize, name: &'a str, own: &'a [String]) -> Result<(), Error> {
        let place = || Place::Field(index);
        self.declare(name, Declared::Field(index), place)?;
        if own.is_empty() {
            let error = Error::at(place(), format!("the field `{name}` has no variables"));
            return Err(error.with_help("an unknown number is a parameter"));
        }
        let mut variables = Vec::new();
        for variable in own {
            let number = self.variables.iter().position(|known| known == variable).unwrap_or(self.variables.len());
            if variables.contains(&number) {
                return Err(Error::at(place(), format!("the field `{name}` names `{variable}` twice")));
            } else if number == self.variables.len() {
                self.declare(variable, Declared::Variable(number), place)?;
                self.variables.push(variable);
                Error::within(place(), self.variables.len(), VARIABLES, "variables")?;
            }
            variables.push(number);
        }
        self.fields.push(Field { name: name.to_owned(), variables });
        Ok(())
    }

    fn declare_constant(&mut self, name: &'a str, constant: &Constant) -> Result<(), Error> {
        let place = || Place::Constant(name.to_owned());
        let formula = match constant {
            Constant::Number(value) => Some(Expr::constant(*value)),
            Constant::Column => None,
            Constant::Formula(text) => {
                let earlier = |name: &str| match self.get(name)? {
                    Declared::Number(value) => Some(Expr::constant(value)),
                    Declared::Varying(index) => Some(Expr::input(index)),
                    _ => None,
                };
                Some(of_constants(text, earlier).map_err(|error| Error::in_text(place(), error))?)
            }
        };
        match formula.as_ref().and_then(Expr::as_constant) {
            Some(value) if !value.is_finite() => Err(Error::at(place(), format!("{value} is not a finite number"))),
            Some(value) => self.declare(name, Declared::Number(value), place),
            None => {
                self.varying.push((name, formula));
                Error::within(place(), self.varying.len(), MAX_VARYING, "constants of each experiment")?;
                self.declare(name, Declared::Varying(self.varying.len() - 1), place)
            }
        }
    }

    fn time_variable(&self, system: &System) -> Result<usize, Error> {
        let mut named = system.dated.as_deref();
        for (list, events) in system.events.iter().enumerate() {
            let place = Place::event(list, &events.variable, None);
            self.variable(&events.variable, &place)?;
            let first = *named.get_or_insert(&events.variable);
            if first != events.variable {
                let message = format!("these events run along `{}`, while time is `{first}`", events.variable);
                return Err(Error::at(place, message).with_help("give all events and dates in one variable"));
            }
        }
        Ok(time_among(&self.variables, named))
    }
}

/// The variable that stands for time: the one that is `named` so, or `t` or `time`, or else the last.
pub fn time_among(variables: &[&str], named: Option<&str>) -> usize {
    let find = |name: &str| variables.iter().position(|variable| *variable == name);
    named.into_iter().chain(["t", "time", "Time"]).find_map(find).unwrap_or(variables.len().saturating_sub(1))
}

/// Lowers a formula that may use `pi`, and the constants to which `constant` gives a value.
pub fn of_constants(text: &str, constant: impl Fn(&str) -> Option<Expr>) -> Result<Expr, formula::Error> {
    Expr::lower(&formula::parse(text)?, &mut |leaf: &Syntax| match &leaf.kind {
        Kind::Name(name) => match constant(name) {
            None if !Expr::is_built_in(name) => {
                let error = formula::Error::new(format!("`{name}` is not a constant"), leaf.span.clone());
                Err(error.with_help("a formula here may use `pi` and constants; a constant, only those above it"))
            }
            known => Ok(known),
        },
        _ => Ok(None),
    })
}

fn check_sizes(system: &System) -> Result<(), Error> {
    Error::within(Place::Field(MAX_FIELDS), system.fields.len(), MAX_FIELDS, "fields")?;
    Error::within(Place::System, system.parameters.len(), MAX_PARAMETERS, "parameters")?;
    Error::within(Place::Equation(MAX_EQUATIONS), system.equations.len(), MAX_EQUATIONS, "equations")?;
    Error::within(Place::Condition(MAX_EQUATIONS), system.conditions.len(), MAX_EQUATIONS, "conditions")?;
    let last_list = Place::Events { list: MAX_EQUATIONS, column: None, row: None };
    Error::within(last_list, system.events.len(), MAX_EQUATIONS, "lists of events")?;
    Error::within(Place::Function(MAX_NAMED), system.functions.len(), MAX_NAMED, "unknown functions")?;
    if let Some((name, _)) = system.derived.last() {
        Error::within(Place::Derived(name.clone()), system.derived.len(), MAX_EQUATIONS, "derived quantities")?;
    }
    if let Some((name, _)) = system.inputs.last() {
        Error::within(Place::Input(name.clone()), system.inputs.len(), MAX_NAMED, "inputs")?;
    }
    if let Some((name, _)) = system.edges.last() {
        Error::within(Place::Edge(name.clone()), system.edges.len(), MAX_NAMED, "edges")?;
    }
    if system.fields.is_empty() || system.equations.is_empty() {
        return Err(Error::at(Place::System, "at least one field and one equation are needed"));
    }
    Ok(())
}
