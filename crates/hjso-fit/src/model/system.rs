//! The description of a system, as its user gives it.

use super::calendar::Calendar;
use super::dataset::Dataset;
use super::events::Events;
use super::parameter::Parameter;

/// Unknown functions, the equations and conditions that they obey, the parameters in those, and measurements.
///
/// The builders never fail: mistakes are reported by [`check`](Self::check), and by whatever takes the system.
///
/// | Written | Means |
/// |---|---|
/// | `u_x`, `u_xt`, `u_xxxx` | derivatives of the field `u` |
/// | `u(t=0)`, `u_x(x=1)` | the same with a variable fixed, for all values of the others |
/// | `total = S + I`, as an equation | a field given outright, which needs no network or basis |
/// | `n(t = t - tau)` | a delay |
/// | `if(t < 30, a, b)` | a switch |
/// | `(k*T_x)_x` | the derivative of a bracket, which stays continuous where `k` jumps |
/// | `T(rim)`, `T_n(rim)` | the field on an [`edge`](Self::edge), and its derivative along the outward normal |
///
/// ```
/// use hjso_fit::{Events, Parameter, System};
///
/// let system = System::new()
///     .field("gut", ["t"])
///     .field("c", ["t"])
///     .equation("gut_t = -ka*gut")
///     .equation("c_t = ka*gut/V - ke*c")
///     .condition("gut(t=0) = 0")
///     .condition("c(t=0) = 0")
///     .events(Events::at("t", [0.0, 12.0]).set("gut", "gut + dose"))
///     .constant_column("dose")
///     .parameter("ka", Parameter::new(1.0).min(0.0).each())
///     .parameter("ke", 0.1)
///     .parameter("V", 10.0)
///     .derived("half_life", "log(2)/ke")
///     .derived("auc", "integral(c, t)");
/// system.check()?;
/// # Ok::<(), hjso_fit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct System {
    pub(crate) fields: Vec<(String, Vec<String>)>,
    pub(crate) equations: Vec<String>,
    pub(crate) conditions: Vec<String>,
    pub(crate) domains: Vec<(String, f64, f64)>,
    pub(crate) constants: Vec<(String, Constant)>,
    pub(crate) parameters: Vec<(String, Parameter)>,
    pub(crate) datasets: Vec<Dataset>,
    pub(crate) inputs: Vec<(String, Interpolation)>,
    pub(crate) events: Vec<Events>,
    pub(crate) derived: Vec<(String, String)>,
    pub(crate) edges: Vec<(String, String)>,
    pub(crate) functions: Vec<(String, Vec<String>)>,
    pub(crate) changes: Vec<Change>,
    /// Ranges in which the fields are wanted.
    pub(crate) wanted: Vec<(String, f64, f64)>,
    /// The variable whose column holds dates or elapsed times.
    pub(crate) dated: Option<String>,
    pub(crate) calendar: Option<Calendar>,
    /// Whether every equation with a field alone on one side defines that field, as the choice of a space for each
    /// of the others supposes.
    pub(crate) is_literal: bool,
    /// What the reader of its files has to say.
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Constant {
    Number(f64),
    /// Each experiment has its own, in the column of its name.
    Column,
    Formula(String),
}

/// Another start for a parameter, or a value at which to hold it.
#[derive(Clone, Debug)]
pub struct Change {
    pub name: String,
    pub value: Option<f64>,
    pub fixes: bool,
}

/// What a measured input does between its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// It runs straight from each row to the next.
    Linear,
    /// It keeps each row's value until the next.
    Hold,
}

fn strings<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

impl System {
    /// An empty system.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares an unknown function of `variables`.
    pub fn field<S: Into<String>>(mut self, name: impl Into<String>, variables: impl IntoIterator<Item = S>) -> Self {
        self.fields.push((name.into(), strings(variables)));
        self
    }

    /// Adds an equation, which holds throughout the domain: `"u_t = nu*u_xx"`.
    pub fn equation(mut self, text: impl Into<String>) -> Self {
        self.equations.push(text.into());
        self
    }

    /// Adds a condition, which fixes some variables: `"u(t=0) = sin(pi*x)"`, `"u(x=-1) = u(x=1)"`.
    pub fn condition(mut self, text: impl Into<String>) -> Self {
        self.conditions.push(text.into());
        self
    }

    /// Sets the range of a variable. By default it is that of the data and the conditions.
    pub fn domain(mut self, variable: impl Into<String>, low: f64, high: f64) -> Self {
        self.domains.push((variable.into(), low, high));
        self
    }

    /// Names a known number.
    pub fn constant(mut self, name: impl Into<String>, value: f64) -> Self {
        self.constants.push((name.into(), Constant::Number(value)));
        self
    }

    /// Names a number that each experiment has its own of, in the data's column `name`.
    pub fn constant_column(mut self, name: impl Into<String>) -> Self {
        self.constants.push((name.into(), Constant::Column));
        self
    }

    /// Names a formula of earlier constants, which may be those of each experiment: `"dose*weight"`.
    pub fn constant_formula(mut self, name: impl Into<String>, formula: impl Into<String>) -> Self {
        self.constants.push((name.into(), Constant::Formula(formula.into())));
        self
    }

    /// Declares a parameter of interest. A plain number is its start.
    pub fn parameter(mut self, name: impl Into<String>, parameter: impl Into<Parameter>) -> Self {
        self.parameters.push((name.into(), parameter.into()));
        self
    }

    /// Adds measurements.
    pub fn data(mut self, dataset: Dataset) -> Self {
        self.datasets.push(dataset);
        self
    }

    /// Declares a measured signal that drives the system. It is the data's column `name`, and is known exactly.
    pub fn input(mut self, name: impl Into<String>, interpolation: Interpolation) -> Self {
        self.inputs.push((name.into(), interpolation));
        self
    }

    /// Adds doses or resets.
    pub fn events(mut self, events: Events) -> Self {
        self.events.push(events);
        self
    }

    /// Asks for a quantity with its error bar: `"beta/gamma"`, `"c(t=18)"`, `"integral(c, t)"` over the domain, or
    /// `"integral(c, t, 0, 24)"`. Derived quantities may use each other, in any order.
    pub fn derived(mut self, name: impl Into<String>, formula: impl Into<String>) -> Self {
        self.derived.push((name.into(), formula.into()));
        self
    }

    /// Limits the domain to where `condition` holds, as in `"x^2 + y^2 < 1"`, and names that border for conditions.
    pub fn edge(mut self, name: impl Into<String>, condition: impl Into<String>) -> Self {
        self.edges.push((name.into(), condition.into()));
        self
    }

    /// Declares an unknown law, a smooth function that equations apply to any expression: `spring(x)`.
    pub fn function<S: Into<String>>(
        mut self,
        name: impl Into<String>,
        arguments: impl IntoIterator<Item = S>,
    ) -> Self {
        self.functions.push((name.into(), strings(arguments)));
        self
    }

    /// Replaces a constant, or the start of a parameter that has been declared. `ka[1]` names one experiment's.
    pub fn set(mut self, name: impl Into<String>, value: f64) -> Self {
        let name = name.into();
        match self.constants.iter_mut().find(|constant| constant.0 == name) {
            Some(constant) => constant.1 = Constant::Number(value),
            None => self.changes.push(Change { name, value: Some(value), fixes: false }),
        }
        self
    }

    /// Holds a parameter at `value`, or at its start. `ka[1]` names one experiment's.
    pub fn fix(mut self, name: impl Into<String>, value: Option<f64>) -> Self {
        self.changes.push(Change { name: name.into(), value, fixes: true });
        self
    }

    /// Asks for the fields from `low` to `high` too, where time runs on past the data or nothing else gives a range.
    pub fn reaching(mut self, variable: impl Into<String>, low: f64, high: f64) -> Self {
        self.wanted.push((variable.into(), low, high));
        self
    }
}
