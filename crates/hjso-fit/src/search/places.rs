//! Starts for a parameter that sets the place of a switch.
//!
//! As such a place passes a measurement, the loss kinks or jumps. Steps cross few of those, so the places are tried.

use super::contest::Plan;
use crate::data::Statement;
use crate::diagnostics::structure::generic_input;
use crate::model::{Formula, Input};

/// The places that one round tries. Each round narrows the range to two of their steps.
const PLACES: usize = 8;
/// The most parameters that are treated so.
const MOST_SWITCHES: usize = 4;

/// A comparison of a variable with a formula of a free parameter.
pub(super) struct Switch {
    /// Zero at the place.
    root: Formula,
    /// The positions of the variable and of the parameter among the inputs of `root`.
    inputs: [usize; 2],
    variable: usize,
    /// Its place in `Statement::parameters`.
    parameter: usize,
}

impl Switch {
    pub fn all(statement: &Statement) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        let formulas = statement.values.iter().chain(statement.relations.iter().map(|relation| &relation.formula));
        for formula in formulas.filter(|formula| formula.has_parameter() && formula.expr.has_switch()) {
            for switch in formula.expr.switches(false) {
                let found = Self::of(statement, Formula::new(&switch.root, &formula.inputs));
                all.extend(found.filter(|new| all.iter().all(|known| known.parameter != new.parameter)));
            }
        }
        all.truncate(MOST_SWITCHES);
        all
    }

    fn of(statement: &Statement, root: Formula) -> Option<Self> {
        let inputs = || root.inputs.iter().copied().enumerate();
        let (along, variable) =
            inputs().find_map(|(k, input)| if let Input::Variable(v) = input { Some((k, v)) } else { None })?;
        let shared = |(position, input): (usize, Input)| {
            let Input::Parameter(k) = input else { return None };
            let place = statement.experiments[0].parameters[k];
            (statement.parameters[place].1.is_free() && !statement.parameters[place].1.is_each)
                .then_some((position, place))
        };
        let (by, parameter) = inputs().filter_map(shared).next_back().filter(|_| root.fields().next().is_none())?;
        Some(Self { inputs: [along, by], variable, parameter, root })
    }

    /// The rounds after which the places tried are closer together than the measurements.
    pub fn rounds(statement: &Statement) -> usize {
        ((statement.measurements() as f64).ln() / (PLACES as f64 / 2.0).ln()).ceil() as usize
    }

    /// `base` with the switch at places across the domain, in round 0, and in later ones ever nearer to where it is.
    pub fn plans(&self, statement: &Statement, base: &[f64], round: usize) -> Vec<Plan> {
        let (range, [along, by]) = (&statement.variables[self.variable], self.inputs);
        let value = |(position, &input): (usize, &Input)| generic_input(statement, base, input, position);
        let mut inputs: Vec<f64> = self.root.inputs.iter().enumerate().map(value).collect();
        let centre = if round == 0 { range.at(0.5) } else { self.solved(&inputs, along) };
        let width = range.length() * (2.0 / PLACES as f64).powi(round as i32);
        let plan = |k: usize| {
            inputs[along] = centre + width * ((k as f64 + 0.5) / PLACES as f64 - 0.5);
            let mut parameters = base.to_vec();
            parameters[self.parameter] = self.solved(&inputs, by);
            let is_inside = (range.low..range.high).contains(&inputs[along]);
            (is_inside && statement.parameters[self.parameter].1.admits(parameters[self.parameter]))
                .then(|| Plan::at(parameters))
        };
        (0..PLACES).filter_map(plan).collect()
    }

    /// The value of the input at `position` that makes the root zero, by a step of Newton's: most roots are linear.
    fn solved(&self, inputs: &[f64], position: usize) -> f64 {
        inputs[position] - self.root.expr.value(inputs) / self.root.expr.derivative(position).value(inputs)
    }
}
