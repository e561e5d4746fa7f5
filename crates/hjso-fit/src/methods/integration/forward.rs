//! [`Integration`]: the model as a whole, from which each experiment gets its plan.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hjso_formula::{Function, Node, Unary, distinct_nodes};

use super::extras::extras;
use super::predictor::{Code, Plan, Setting};
use super::solving::{Times, roots_at_start};
use super::symbolic::{Dynamics, Problem};
use crate::data::{Points, Series, Statement};
use crate::error::{Error, Place};
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::{Extra, Forward, Predictor, Unfit};
use crate::methods::meter::{Halt, Meter};
use crate::methods::roots::Root;
use crate::model::{Distribution, Formula, Input};

/// The most combinations of roots that are offered to the data.
const MOST_BRANCHES: usize = 8;

/// Tells one list of formulas from another.
type Key = (Vec<Node<usize>>, Vec<usize>, Vec<Vec<Input>>);

#[derive(Debug)]
pub(crate) struct Integration {
    setting: Arc<Setting>,
    dynamics: Arc<Dynamics>,
    /// Experiments mostly ask for the same formulas, which are compiled once.
    codes: Mutex<HashMap<Key, Arc<Code>>>,
}

impl Integration {
    /// The ways to solve an initial value problem: one for each root of its implicit equations, the likeliest first.
    pub fn of(statement: &Arc<Statement>) -> Result<Vec<Self>, Unfit> {
        let problem = Problem::of(statement)?;
        if !problem.surplus.is_empty() {
            return Err(Unfit("it has conditions at several points, or more than its states need".to_owned()));
        }
        Self::from(Arc::new(problem))
    }

    /// The same for any conditions. Those that a solve leaves unmet are constraints on the fit. This is for models that no
    /// other method takes, since a boundary value problem is often unstable from either end.
    pub fn shooting(statement: &Arc<Statement>) -> Result<Vec<Self>, Unfit> {
        Self::from(Arc::new(Problem::of(statement)?))
    }

    fn from(problem: Arc<Problem>) -> Result<Vec<Self>, Unfit> {
        let statement = &Arc::clone(&problem.statement);
        let mut dynamics = Dynamics::new(&problem, 1.0)?;
        for formula in &statement.values {
            dynamics.lower(formula)?;
        }
        let mut starts = statement.experiments[0].own(&statement.starts());
        let origin = Setting::origin(&problem, 0, &starts);
        let is_late = origin > statement.variables[0].low;
        if is_late
            && statement.experiments[0]
                .events
                .iter()
                .any(|event| event.time < origin && statement.actions[event.action].lag.is_none())
        {
            return Err(Unfit("an event comes before the time of its conditions".to_owned()));
        }
        let is_free =
            |k: usize| statement.experiments.iter().any(|own| statement.parameters[own.parameters[k]].1.is_free());
        let free: Vec<bool> = (0..starts.len()).map(is_free).chain(problem.missing.iter().map(|_| true)).collect();
        starts.extend(extras(&problem, 0, origin, None).iter().map(|extra| extra.start));
        let depth = statement.series.iter().map(|series| depth(statement, series)).fold(1.0, f64::min);
        let setting = Setting { problem, starts, free, guides: Vec::new(), depth };
        let (branches, dynamics) = (branches(&setting, &dynamics)?, Arc::new(dynamics));
        let branch = |guides| Self {
            setting: Arc::new(Setting { guides, ..setting.clone() }),
            dynamics: Arc::clone(&dynamics),
            codes: Mutex::default(),
        };
        Ok(branches.into_iter().map(branch).collect())
    }

    fn code(&self, formulas: &[&Formula]) -> Result<Arc<Code>, Unfit> {
        let (nodes, roots) = distinct_nodes(&formulas.iter().map(|formula| formula.expr.clone()).collect::<Vec<_>>());
        let key = (nodes, roots, formulas.iter().map(|formula| formula.inputs.clone()).collect());
        let mut codes = self.codes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(code) = codes.get(&key) {
            return Ok(Arc::clone(code));
        }
        let formulas: Vec<Formula> = formulas.iter().copied().cloned().collect();
        let forwards = self.setting.compile(Dynamics::clone(&self.dynamics), &formulas)?;
        self.setting.measure(&forwards);
        Ok(Arc::clone(codes.entry(key).or_insert(Arc::new(Code { formulas, forwards, backwards: OnceLock::new() }))))
    }
}

impl Forward for Integration {
    fn plan(&self, experiment: usize, queries: &[Query]) -> Result<Box<dyn Predictor>, Halt> {
        let statement = &self.setting.problem.statement;
        let (variable, is_hollow) = (&statement.experiments[experiment].variables[0], queries.is_empty());
        let mut all = Vec::new();
        if is_hollow {
            let mut ends = Points::empty(2);
            ends.columns[0] = vec![variable.low, variable.high];
            let points = Arc::new(ends);
            all.extend(
                statement.values.iter().map(|value| Query { formula: value.clone(), points: Arc::clone(&points) }),
            );
        }
        let queries = if is_hollow { &all } else { queries };
        let code = self.code(&queries.iter().map(|query| &query.formula).collect::<Vec<_>>());
        let code =
            code.map_err(|Unfit(why)| Error::at(Place::System, format!("integration cannot give this, since {why}")))?;
        let times = queries.iter().map(|query| (Times::new(&query.points, variable.high), query.points.len)).collect();
        let setting = Arc::clone(&self.setting);
        Ok(Box::new(Plan { setting, code, experiment, times, is_hollow, mirrored: OnceLock::new() }))
    }

    fn extras(&self, experiment: usize, hint: Option<&dyn Fitted>) -> Vec<Extra> {
        let (problem, statement) = (&self.setting.problem, &self.setting.problem.statement);
        if problem.missing.is_empty() {
            return Vec::new();
        }
        let starts: Vec<f64> =
            statement.experiments[experiment].parameters.iter().map(|&k| statement.parameters[k].1.start).collect();
        extras(problem, experiment, Setting::origin(problem, experiment, &starts), hint)
    }

    fn constraints(&self) -> Vec<usize> {
        self.setting.problem.surplus.clone()
    }

    fn describe(&self) -> String {
        match self.setting.problem.states.len() {
            0 => "the roots of the equations, followed from point to point".to_owned(),
            1 => "the equation integrated step by step".to_owned(),
            states => format!("the equations integrated step by step, with {states} states"),
        }
    }
}

/// The least fraction of its largest value at which a series still measures its field to a few digits.
fn depth(statement: &Statement, series: &Series) -> f64 {
    let has_logarithm = statement.values[series.field].expr.fold(|_, node: Node<bool>| {
        let is_own = matches!(node, Node::Unary(Unary::Function(Function::Log | Function::Log10 | Function::Log2), _));
        is_own || node.operands().any(|has| has)
    });
    if has_logarithm {
        // The range of the measurements is taken for decades, with a few more for the peak that they may have missed.
        let (low, high) =
            series.measured.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        return 10_f64.powf(-3.0 - (high - low).clamp(0.0, 27.0));
    }
    let sizes = || series.measured.iter().map(|value| value.abs());
    let is_relative = series.distribution == Distribution::LogNormal || series.sd.is_some();
    let least = match &series.sigmas {
        _ if is_relative => sizes().filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min),
        Some(sigmas) => 1e3 * sigmas.iter().copied().fold(f64::INFINITY, f64::min),
        None => return 1.0,
    };
    (least / sizes().fold(0.0, f64::max)).min(1.0)
}

/// For each combination of roots, one of each block of implicit equations.
fn branches(setting: &Setting, dynamics: &Dynamics) -> Result<Vec<Vec<Option<Root>>>, Unfit> {
    let (statement, meter) = (&setting.problem.statement, Meter::unlimited());
    let mut roots: Vec<Vec<Root>> = vec![Vec::new(); dynamics.seeds.len()];
    if !roots.is_empty() {
        let variable = &statement.experiments[0].variables[0];
        for part in setting.compile(dynamics.clone(), &statement.values)? {
            // At the edge of the domain, roots often meet, or the equations have no value.
            for time in [0.382, 0.05, 0.9].map(|fraction| variable.at(fraction)) {
                for (block, found) in roots_at_start(&setting.task(&part, 0, &setting.starts, &meter), time) {
                    if roots[block].is_empty() {
                        roots[block] = found;
                    }
                }
            }
        }
    }
    let mut branches = vec![roots.iter().map(|roots| roots.first().cloned()).collect::<Vec<_>>()];
    for (block, roots) in roots.iter().enumerate() {
        let earlier = branches.clone();
        for root in roots.iter().skip(1) {
            branches.extend(earlier.iter().cloned().map(|mut branch| {
                branch[block] = Some(root.clone());
                branch
            }));
        }
        branches.truncate(MOST_BRANCHES);
    }
    Ok(branches)
}
