//! What differs between the ways of making the fields finite.

use super::state::State;
use crate::data::{Points, Rule, Statement, even_breaks};
use crate::methods::pinn::anchor::Anchor;
use crate::methods::pinn::builder;
use crate::methods::pinn::rows::Rows;
use crate::methods::pinn::spline::Axis;

/// Which points the relations are evaluated at.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nodes {
    Training,
    /// Points that no stage has seen.
    Checking,
}

pub(super) trait Scheme: Send + Sync {
    /// The basis along `variable` of a field whose equation has this `order`. `None` where fields are no splines.
    fn axis(&self, variable: usize, breaks: &[f64], order: usize) -> Option<Axis>;

    /// The points of relation number `index`, with weights that add up to at most one.
    fn points(&self, statement: &Statement, state: &State, index: usize, nodes: Nodes) -> (Points, Vec<f64>);

    /// Makes room in the meshes for a free field that has become richer.
    fn make_room(&self, _state: &mut State, _variables: &[usize]) {}

    /// Ties that keep the coefficients from running wild. `row` is the size of a data row that is missed by its spread.
    fn anchor(&self, _state: &State, _row: f64) -> Anchor {
        Anchor::default()
    }

    /// The work of one Levenberg–Marquardt step on `rows`.
    fn work(&self, state: &State, rows: &Rows) -> f64;
}

/// The steps and the tolerance of Levenberg–Marquardt in a stage.
pub(super) type Limits = (usize, f64);

/// The thresholds of a scheme. Each scheme gives its reasons where it sets them.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// The relative change of a parameter under refinement that counts as settled.
    pub tolerance: f64,
    pub rough: Limits,
    pub exact: Limits,
    /// Whether fields that a stage has just fitted are within reach of undamped steps.
    pub is_nearly_linear: bool,
    /// The least weight of a condition, even while the equations count for little.
    pub condition_weight: f64,
    /// The highest weight of the equations.
    pub highest_weight: f64,
    /// The share of the data's spread below which residuals show the error of the basis, and not that of the data.
    pub noise_floor: f64,
    /// The share of its natural size to which a parameter on a log scale may fall before the last stage. A coarse basis
    /// may want it at zero, and every step would then be cut short on its account.
    pub log_floor: f64,
    /// The relative change in the fit below which a parameter's influence may be that of the basis's own error.
    pub faint: f64,
    /// The relative error in the equations above which a start has not solved them.
    pub unsolved: f64,
    /// The relative errors up to which a relation is met: at its own points, and between them.
    pub met: (f64, f64),
    /// The share of the domain, where the error is worst, that the second of those leaves out.
    pub spared: f64,
}

/// The breaks on which to place points along `variable`: those of all splines, or even ones where there are none.
pub(super) fn breaks(statement: &Statement, state: &State, variable: usize) -> Vec<f64> {
    const WITHOUT_SPLINES: usize = 16;
    let joint = builder::joint_breaks(&state.unknowns, variable);
    joint.unwrap_or_else(|| even_breaks(&statement.variables[variable], WITHOUT_SPLINES))
}

/// The product of one rule for each variable that relation number `index` ranges over.
pub(super) fn product(statement: &Statement, index: usize, rule: impl Fn(usize) -> Rule) -> (Points, Vec<f64>) {
    let free = &statement.relations[index].free;
    Points::product(&free.iter().map(|&variable| (variable, rule(variable))).collect::<Vec<_>>())
}
