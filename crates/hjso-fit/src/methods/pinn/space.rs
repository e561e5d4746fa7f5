//! What stands for an unknown field: a network, or a tensor product of B-splines.

use std::ops::Range;

use hjso_kernel::{Activation, Architecture, Order};

use super::spline::Axis;
use crate::data::Statement;
use crate::data::even_breaks;
use crate::error::{Error, Place};
use crate::model::{MAX_COEFFICIENTS, MAX_WEIGHTS};

/// The degree of the splines that a [`Space`] stands for. Their fourth derivative is continuous.
pub(crate) const DEGREE: usize = 5;

/// The family of functions in which an unknown field is sought.
#[derive(Clone, Debug, PartialEq)]
pub struct Space(Family);

#[derive(Clone, Debug, PartialEq)]
enum Family {
    Network(Vec<usize>, Activation),
    Splines(Vec<usize>),
}

impl Space {
    /// A multilayer perceptron with these hidden widths, and tanh.
    pub fn network(hidden: &[usize]) -> Self {
        Self(Family::Network(hidden.to_vec(), Activation::Tanh))
    }

    /// Quintic B-splines on this many equal intervals of each of the field's variables. One number serves for all.
    pub fn splines(intervals: &[usize]) -> Self {
        Self(Family::Splines(intervals.to_vec()))
    }

    /// The activation of a network's hidden layers. Splines ignore it.
    pub fn activation(self, activation: Activation) -> Self {
        match self.0 {
            Family::Network(hidden, _) => Self(Family::Network(hidden, activation)),
            Family::Splines(_) => self,
        }
    }

    pub(crate) fn form(&self, statement: &Statement, field: usize, raw_inputs: bool) -> Result<Form, Error> {
        let own = &statement.fields[field].variables;
        match &self.0 {
            Family::Network(hidden, activation) => {
                let place = Place::Solver("hidden");
                let widths = [&[own.len()][..], hidden, &[1]].concat();
                let weights = |pair: &[usize]| pair[0].saturating_add(1).saturating_mul(pair[1]);
                let count = widths.windows(2).map(weights).fold(0, usize::saturating_add);
                Error::within(place.clone(), count, MAX_WEIGHTS, "network weights")?;
                let architecture =
                    Architecture::new(&widths, *activation).map_err(|error| Error::at(place, error.to_string()))?;
                let map = |&variable: &usize| {
                    let variable = &statement.variables[variable];
                    if raw_inputs { (0.0, 1.0) } else { (variable.at(0.5), 2.0 / variable.length()) }
                };
                Ok(Form::Network { architecture, maps: own.iter().map(map).collect() })
            }
            Family::Splines(intervals) => {
                let place = Place::Solver("intervals");
                if intervals.contains(&0) || ![1, own.len()].contains(&intervals.len()) {
                    return Err(Error::at(place, "give one number above 0, or one for each variable of the field"));
                }
                let intervals = || intervals.iter().cycle().take(own.len());
                let count = intervals().map(|count| count.saturating_add(DEGREE)).fold(1, usize::saturating_mul);
                Error::within(place, count, MAX_COEFFICIENTS, "spline coefficients")?;
                let axis =
                    |(&v, &count): (&usize, &usize)| Axis::smooth(even_breaks(&statement.variables[v], count), DEGREE);
                Ok(Form::Splines(own.iter().zip(intervals()).map(axis).collect()))
            }
        }
    }
}

/// A [`Space`] made concrete. Its inputs are the field's variables, in their declared order.
#[derive(Clone, Debug)]
pub enum Form {
    Network {
        architecture: Architecture,
        /// Input k of the network is (x − `maps[k].0`)·`maps[k].1`.
        maps: Vec<(f64, f64)>,
    },
    Splines(Vec<Axis>),
}

impl Form {
    pub fn len(&self) -> usize {
        match self {
            Self::Network { architecture, .. } => architecture.parameters(),
            Self::Splines(axes) => axes.iter().map(Axis::len).product(),
        }
    }

    pub fn is_network(&self) -> bool {
        matches!(self, Self::Network { .. })
    }
}

/// An unknown field: `offset` + `scale`·form.
#[derive(Clone, Debug)]
pub struct Unknown {
    pub field: usize,
    pub variables: Vec<usize>,
    pub form: Form,
    pub offset: f64,
    pub scale: f64,
    /// Its weights or coefficients among the flat values; set by [`arrange`].
    pub range: Range<usize>,
}

impl Unknown {
    pub fn new(statement: &Statement, field: usize, form: Form) -> Self {
        let variables = statement.fields[field].variables.clone();
        Self { field, variables, form, offset: 0.0, scale: 1.0, range: 0..0 }
    }

    /// `order`, indexed by the form's own inputs.
    pub fn own_order(&self, order: Order) -> Order {
        std::array::from_fn(|k| self.variables.get(k).map_or(0, |&variable| order[variable]))
    }

    /// What turns a derivative of the form by its own inputs into that of the field.
    pub fn factor(&self, order: Order) -> f64 {
        let Form::Network { maps, .. } = &self.form else { return self.scale };
        maps.iter()
            .zip(self.own_order(order))
            .fold(self.scale, |factor, (map, count)| factor * map.1.powi(count.into()))
    }
}

/// Gives each unknown its place among the flat values, networks first, and returns their number.
pub(crate) fn arrange(unknowns: &mut [Unknown], interest: usize) -> usize {
    let mut end = interest;
    for networks in [true, false] {
        for unknown in unknowns.iter_mut().filter(|unknown| unknown.form.is_network() == networks) {
            unknown.range = end..end + unknown.form.len();
            end = unknown.range.end;
        }
    }
    end
}
