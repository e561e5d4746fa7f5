//! What a statement asks of a method, so that a method can refuse by name what it cannot do.

use std::fmt;

use super::statement::Statement;
use crate::model::{Distribution, Formula, Input};

/// Something beyond one undisturbed experiment on a box, with Gaussian noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Feature {
    Experiments,
    Signals,
    Events,
    /// An `if` or a `sign` in an equation, a condition or a definition.
    Switches,
    Delays,
    /// An `Input::Probe` in an equation, a condition or a definition.
    Probes,
    /// An `Input::Reading`.
    Readings,
    /// The derivative of a bracket that holds a switch, for which only `Relation::divergence` is right.
    Brackets,
    Edges,
    Functions,
    /// A distribution other than the normal one, or a formula for its standard deviation.
    NoiseModels,
    Censoring,
    Priors,
    Derived,
}

impl Feature {
    /// Those that concern the fit to the data, and not the solution of the equations.
    pub const STATISTICAL: [Self; 4] = [Self::NoiseModels, Self::Censoring, Self::Priors, Self::Derived];
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Experiments => "several experiments",
            Self::Signals => "measured inputs",
            Self::Events => "events",
            Self::Switches => "a switch",
            Self::Delays => "a delay",
            Self::Probes => "a field at a place that is not a fixed number",
            Self::Brackets => "the derivative of a bracket that holds a switch",
            Self::Readings => "an input at a time that is not known beforehand",
            Self::Edges => "edges",
            Self::Functions => "an unknown function",
            Self::NoiseModels => "a noise model",
            Self::Censoring => "limits of detection",
            Self::Priors => "a prior",
            Self::Derived => "derived quantities",
        })
    }
}

impl Statement {
    /// The features that it uses.
    pub fn features(&self) -> Vec<Feature> {
        let solved = || self.relations.iter().map(|relation| &relation.formula).chain(&self.values);
        let has_probe = |formula| self.terms.reads(formula).iter().any(|input| matches!(input, Input::Probe(_)));
        let is_plain = |distribution| distribution == Distribution::Normal;
        let used = [
            (Feature::Experiments, self.experiments.len() > 1),
            (Feature::Signals, !self.signals.is_empty()),
            (Feature::Events, self.experiments.iter().any(|experiment| !experiment.events.is_empty())),
            (Feature::Switches, solved().any(|formula: &Formula| formula.expr.has_switch())),
            (Feature::Delays, !self.terms.delays.is_empty()),
            (Feature::Probes, !self.terms.probes.is_empty() && solved().any(has_probe)),
            (Feature::Readings, !self.terms.readings.is_empty()),
            (Feature::Brackets, self.terms.brackets.iter().any(|bracket| bracket.inner.expr.has_switch())),
            (Feature::Edges, !self.edges.is_empty()),
            (Feature::Functions, !self.functions.is_empty()),
            (Feature::NoiseModels, self.series.iter().any(|one| !is_plain(one.distribution) || one.sd.is_some())),
            (Feature::Censoring, self.series.iter().any(|series| series.censored.is_some())),
            (Feature::Priors, self.parameters.iter().any(|(_, parameter)| parameter.prior.is_some())),
            (Feature::Derived, !self.derived.is_empty()),
        ];
        used.into_iter().filter_map(|(feature, is_used)| is_used.then_some(feature)).collect()
    }

    /// The first feature that it uses and `supported` does not list.
    pub fn feature_beyond(&self, supported: &[Feature]) -> Option<Feature> {
        self.features().into_iter().find(|feature| !supported.contains(feature))
    }
}
