//! Turns the library's errors, which name a part of the system, into carets in the user's files.

use hjso_problems::pinn::{Error, Place};

use super::Model;
use hjso_input::{Diagnostic, Value};

impl Model<'_> {
    pub(super) fn locate(&self, error: &Error) -> Diagnostic {
        let Some(place) = error.place() else { return Diagnostic::new(error.message()) };
        let message = error.message();
        let item = |key, index: usize| self.root.get(key)?.one_or_more().get(index).copied();
        let entry = |key, name: &str| self.root.get(key)?.table().ok()?.get(name);
        let within = |value: Value<'_>| match error.span() {
            Some(span) => value.error_within(span, &message),
            None => value.error(&message),
        };
        let at_key = |value: Value<'_>| value.key_error(&message);
        let (located, help) = match place {
            Place::Field(index) => {
                (item("fields", *index).map(within), "each field needs a name of its own, and a use in an equation")
            }
            Place::Equation(index) => (item("equations", *index).map(within), "correct the equation, or remove it"),
            Place::Condition(index) => (item("conditions", *index).map(within), "correct the condition, or remove it"),
            Place::Parameter(name) => (entry("parameters", name).map(at_key), "rename the parameter, or remove it"),
            Place::Constant(name) => (entry("constants", name).map(at_key), "rename the constant, or remove it"),
            Place::Domain(name) => {
                let declared = self.fields.iter().position(|field| field.variables.contains(name));
                let located = entry("domain", name).map(at_key).or_else(|| item("fields", declared?).map(within));
                (located, "under [domain], give each variable of the fields its ends, as in `t = [0, 10]`")
            }
            Place::Data { set, column, row } => (
                self.loaded.get(*set).map(|data| data.error(column.as_deref(), *row, &message)),
                "correct the data, or remove the row",
            ),
            Place::Solver(key) => (entry("solver", key).map(within), "remove the setting to have it chosen for you"),
            _ => (None, "a model needs equations for its fields, and [data] or conditions to fix its parameters"),
        };
        let help = if matches!(error, Error::Limit { .. }) { "make the model or the setting smaller" } else { help };
        let help = match place {
            Place::Domain(name) if self.entries.is_empty() && entry("domain", name).is_none() => {
                "name the measurements under [data], or give the ends under [domain], as in `t = [0, 10]`"
            }
            _ => error.help().unwrap_or(help),
        };
        let located = located.or_else(|| self.root.get("equations").map(at_key));
        located.unwrap_or_else(|| self.root.error(&message)).with_help(help)
    }
}
