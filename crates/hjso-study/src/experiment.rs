//! The paper's three experiments: their names, true values and settings.

use hjso::Hjso;
use hjso_problems::bsde;
use hjso_problems::eigen::lehmer;
use hjso_problems::pinn::bratu::Bratu;
use serde::Serialize;

/// One of the paper's experiments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Experiment {
    /// The largest eigenvalue of the 200 × 200 Lehmer matrix
    Eigen,
    /// Two coefficients of Bratu's equation, by a physics-informed network
    Bratu,
    /// Black–Scholes with default risk in 100 dimensions, by DeepBSDE
    Bsde,
}

impl Experiment {
    pub(crate) const ALL: [Self; 3] = [Self::Eigen, Self::Bratu, Self::Bsde];

    pub(crate) fn key(self) -> &'static str {
        ["eigen", "bratu", "bsde"][self as usize]
    }

    pub(crate) fn title(self) -> &'static str {
        ["Eigenvalue", "Bratu", "DeepBSDE"][self as usize]
    }

    /// The POIs, as files name them.
    pub(crate) fn names(self) -> &'static [&'static str] {
        [&["lambda"][..], &Bratu::NAMES, &["u0"]][self as usize]
    }

    /// The POIs, as tables and figures name them.
    pub(crate) fn symbols(self) -> &'static [&'static str] {
        [&["λ"][..], &["λ1", "λ2"], &["u0"]][self as usize]
    }

    /// The true values. They are only ever used to score a run that has ended.
    pub(crate) fn references(self) -> &'static [f64] {
        [&[lehmer::REFERENCE][..], &Bratu::REFERENCE, &[bsde::DEFAULT_RISK_U0]][self as usize]
    }

    /// The paper's number of cycles, T.
    pub(crate) fn cycles(self) -> usize {
        [200, 400, 100][self as usize]
    }

    /// HJSO with the paper's settings.
    pub(crate) fn paper(self) -> Hjso {
        let method = match self {
            Self::Eigen => lehmer::paper(),
            Self::Bratu => Hjso::paper(Bratu::interest()).names(Bratu::NAMES),
            Self::Bsde => bsde::paper(),
        };
        method.cycles(self.cycles())
    }

    /// The library's defaults; `None` for DeepBSDE, whose defaults are a solver with a network of its own.
    pub(crate) fn defaults(self) -> Option<Hjso> {
        match self {
            Self::Eigen => Some(lehmer::plus()),
            Self::Bratu => Some(Hjso::new(Bratu::interest()).names(Bratu::NAMES)),
            Self::Bsde => None,
        }
    }

    /// The largest absolute percentage error among the POIs.
    pub(crate) fn largest_ape(self, interest: &[f64]) -> f64 {
        let errors = interest.iter().zip(self.references()).map(|(&value, &reference)| ape(value, reference));
        errors.reduce(f64::max).unwrap_or(f64::INFINITY)
    }
}

/// The absolute percentage error; infinite for NaN, so that it is within no threshold and no maximum skips it.
pub(crate) fn ape(value: f64, reference: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { 100.0 * ((value - reference) / reference).abs() }
}
