//! The methods that can take a model, in the order in which they are tried. A new method is added here.

use std::sync::Arc;

use crate::data::{Feature, Statement};
use crate::diagnostics::{has_singular_end, structure};
use crate::error::{Error, Place};
use crate::methods::collocation;
use crate::methods::curve::Curve;
use crate::methods::dense::Dense;
use crate::methods::elements::Galerkin;
use crate::methods::forward::{Forward, Unfit};
use crate::methods::implicit::Implicit;
use crate::methods::integration::Integration;
use crate::methods::laws::{Laws, Ways, with_constant_laws};
use crate::methods::meter::Halt;
use crate::methods::method::{Method, Options};
use crate::methods::regression::Regression;
use crate::methods::runner::Runner;
use crate::methods::spectrum::Spectrum;
use crate::model::{Basis, Formula, Input, Preferences, Relation, VARIABLES};

/// Makes a method for a statement. There are several where the equations have several solutions, and the data choose.
type Build = Box<dyn Fn(&Arc<Statement>, &mut Runner<'_>) -> Result<Vec<Box<dyn Method>>, Halt> + Sync>;

/// What a method is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// It solves the equations at given parameters. So it is cheap to make for a part of the data, and gains from a start
    /// that another method has found.
    Solver,
    /// It gives a result by itself.
    Fitter,
    /// The same, but only worth its cost where the basis of the method before it does not settle.
    Reserve,
    /// It only finds a start, since it leaves a part of the model out.
    Starter,
}

impl Role {
    /// Whether an attempt that was cut short can be compared with one that was not. Fields that do not yet obey their
    /// equations may fit the data too well.
    pub fn ranks_unfinished(self) -> bool {
        self == Self::Solver
    }
}

pub(super) struct Entry {
    pub role: Role,
    /// What the method fits. It has the model's parameters, or those of one of its experiments.
    pub statement: Arc<Statement>,
    pub build: Build,
    /// What the user should hear if it gives the result.
    pub notes: Vec<String>,
}

/// The first entry is no `Starter`. The error names what no method can take.
pub(super) fn entries(
    statement: &Arc<Statement>,
    preferences: &Preferences,
    options: Options,
) -> Result<Vec<Entry>, Error> {
    if !statement.functions.is_empty() {
        return laws(statement, preferences, options).map(|entry| vec![entry]);
    }
    let is_automatic = preferences.basis == Basis::Auto || statement.unknown.is_empty();
    let (mut entries, mut reasons) = (Vec::new(), Vec::new());
    let caveat = match spectrum(statement, preferences, options) {
        Some(Ok(entry)) => return Ok(vec![entry]),
        Some(Err(Unfit(why))) => {
            Some(format!("this solution was reached from the start; that none lies nearer is not shown, since {why}"))
        }
        None => None,
    };
    match is_automatic.then(|| forwards(statement)) {
        Some(Ok(forwards)) => entries.push(regression(statement, forwards, options)),
        Some(Err(Unfit(why))) => reasons.push(format!("it cannot be solved from its conditions, since {why}")),
        None => {}
    }
    reasons.extend(statement.feature_beyond(&[Feature::Derived]).map(|one| format!("collocation cannot take {one}")));
    entries.extend(collocations(statement, preferences, options));
    entries.iter_mut().for_each(|entry| entry.notes.extend(caveat.clone()));
    if entries.first().is_some_and(|entry| entry.role != Role::Starter) {
        return Ok(entries);
    }
    let error = |place| Error::at(place, format!("no method can fit this model: {}", reasons.join(", and ")));
    Err(match is_automatic {
        true => error(Place::System).with_help("state all its conditions, or do without that feature"),
        false => error(Place::Solver("basis")).with_help("remove `basis`"),
    })
}

/// The method for eigenvalues, if the model has the look of such a problem: fields and parameters to find, and no data.
fn spectrum(statement: &Arc<Statement>, preferences: &Preferences, options: Options) -> Option<Result<Entry, Unfit>> {
    let has_free = statement.parameters.iter().any(|(_, parameter)| parameter.is_free());
    (has_free && statement.series.is_empty() && !statement.unknown.is_empty()).then(|| {
        if preferences.basis == Basis::Network {
            return Err(Unfit("a network was asked for".to_owned()));
        }
        let method = Spectrum::of(statement, options)?;
        let build: Build = Box::new(move |_, _| Ok(vec![Box::new(method.clone())]));
        Ok(Entry { role: Role::Fitter, statement: statement.clone(), build, notes: Vec::new() })
    })
}

/// The ways to solve the model at given parameters: one for each of its solutions.
fn forwards(statement: &Arc<Statement>) -> Result<Vec<Arc<dyn Forward>>, Unfit> {
    if statement.unknown.is_empty() {
        return Ok(vec![Arc::new(Curve::of(statement)?)]);
    }
    if statement.series.is_empty() && statement.parameters.iter().any(|(_, parameter)| parameter.is_free()) {
        return Err(Unfit("it has parameters to find, and no data".to_owned()));
    }
    let all = |branches: Vec<Integration>| branches.into_iter().map(|branch| Arc::new(branch) as _).collect();
    if statement.variables.len() == 1 {
        if statement.feature_beyond(&[Feature::Derived]).is_none() && has_singular_end(statement) {
            return Err(Unfit("it is singular at an end".to_owned()));
        }
        match Integration::of(statement) {
            Ok(branches) => return Ok(all(branches)),
            // In one variable, collocation is exact too, and needs no start for the fields.
            Err(why) if statement.feature_beyond(&[Feature::Derived]).is_none() => return Err(why),
            Err(_) => {}
        }
    } else if let Ok(roots) = Implicit::of(statement) {
        return Ok(roots.into_iter().map(|root| Arc::new(root) as _).collect());
    } else if structure::dimension(statement) == 1 && statement.feature_beyond(&[Feature::Derived]).is_none() {
        return Err(Unfit("it is no initial value problem".to_owned()));
    }
    match Galerkin::of(statement) {
        Ok(galerkin) => Ok(vec![Arc::new(galerkin)]),
        Err(_) if statement.variables.len() == 1 && statement.edges.is_empty() => {
            Integration::shooting(statement).map(all)
        }
        Err(why) => Err(why),
    }
}

fn regression(statement: &Arc<Statement>, forwards: Vec<Arc<dyn Forward>>, options: Options) -> Entry {
    let build = move |statement: &Arc<Statement>, _: &mut Runner<'_>| {
        let one = |forward: &Arc<dyn Forward>| Regression::new(statement.clone(), forward.clone(), options);
        Ok(forwards.iter().map(|forward| Box::new(one(forward)) as Box<dyn Method>).collect())
    };
    Entry { role: Role::Solver, statement: statement.clone(), build: Box::new(build), notes: Vec::new() }
}

/// Unknown functions take whichever methods the model has once splines stand in for them.
fn laws(statement: &Arc<Statement>, preferences: &Preferences, options: Options) -> Result<Entry, Error> {
    if statement.series.is_empty() {
        return Err(Error::at(Place::System, "an unknown function can only be found from data"));
    }
    let plain = Arc::new(with_constant_laws(statement));
    let roles: Vec<Role> = entries(&plain, preferences, options)?.iter().map(|entry| entry.role).collect();
    let preferences = preferences.clone();
    let fitter = move |statement: &Arc<Statement>, runner: &mut Runner<'_>| {
        let entry = collocations(statement, &preferences, options).into_iter().next();
        let entry = entry.ok_or_else(|| Halt::Broken(String::new()))?;
        Ok((entry.build)(&entry.statement, runner)?.swap_remove(0))
    };
    let ways = Ways {
        solvers: (roles[0] == Role::Solver).then(|| Arc::new(forwards) as _),
        fitter: (roles.last() != Some(&Role::Solver) && plain.experiments.len() == 1).then(|| Arc::new(fitter) as _),
        options,
    };
    let build: Build =
        Box::new(move |statement, _| Ok(vec![Box::new(Laws { statement: statement.clone(), ways: ways.clone() })]));
    Ok(Entry { role: roles[0], statement: statement.clone(), build, notes: Vec::new() })
}

fn collocations(statement: &Arc<Statement>, preferences: &Preferences, options: Options) -> Vec<Entry> {
    let ignorable = [&Feature::STATISTICAL[..], &[Feature::Experiments, Feature::Switches]].concat();
    if statement.unknown.is_empty() || statement.feature_beyond(&ignorable).is_some() {
        return Vec::new();
    }
    let role = if statement.feature_beyond(&[Feature::Derived]).is_none() { Role::Fitter } else { Role::Starter };
    let (statement, note) = for_collocation(statement);
    let entry =
        |role, build: Build| Entry { role, statement: statement.clone(), build, notes: Vec::from_iter(note.clone()) };
    let Preferences { basis, intervals, ref hidden, points, .. } = *preferences;
    let hidden = hidden.clone();
    let networks: Build = Box::new(move |statement, _| {
        Ok(vec![Box::new(collocation::network(statement, options, hidden.clone(), points))])
    });
    let line: Build = Box::new(move |statement, runner| {
        Ok(vec![Box::new(collocation::line(statement, options, intervals, runner)?)])
    });
    let grid: Build = Box::new(move |statement, runner| {
        Ok(vec![Box::new(collocation::grid(statement, options, intervals, runner)?)])
    });
    let dense: Build = Box::new(move |statement, runner| Ok(vec![Box::new(Dense::new(statement, options, runner)?)]));
    let is_dense = basis == Basis::Auto && intervals.is_none() && Dense::takes(&statement).is_ok();
    match (basis, structure::dimension(&statement)) {
        // In three variables, a grid has less room than those splines have.
        (_, 3) if is_dense => vec![entry(role, dense)],
        _ if is_dense => vec![entry(role, dense), entry(role, grid)],
        (Basis::Network, _) | (Basis::Auto, VARIABLES) => vec![entry(role, networks)],
        (_, 1) => vec![entry(role, line)],
        (Basis::Auto, _) if role == Role::Fitter => vec![entry(role, grid), entry(Role::Reserve, networks)],
        _ => vec![entry(role, grid)],
    }
}

/// The experiment with the most data. If zero solves it, as it does an eigenvalue problem, a condition sets the size of
/// the solution, and a note says so.
fn for_collocation(statement: &Arc<Statement>) -> (Arc<Statement>, Option<String>) {
    /// No simple fraction of the domain, where a node would be likely.
    const PLACE: f64 = 0.4383;
    let single = match statement.experiments.len() {
        1 => statement.clone(),
        _ => Arc::new(statement.single(structure::best_measured(statement))),
    };
    if !structure::is_homogeneous(&single) || !single.parameters.iter().any(|(_, parameter)| parameter.is_free()) {
        return (single, None);
    }
    let (mut sized, field) = (Statement::clone(&single), single.unknown[0]);
    let own =
        |v: usize| single.fields[field].variables.contains(&v).then(|| f64::from(single.variables[v].at(PLACE) as f32));
    let at = std::array::from_fn(own);
    let mut formula = Formula::of(Input::Field { field, order: [0; VARIABLES], at });
    formula.expr = formula.expr - 1.0;
    sized.relations.push(Relation::new(Place::System, formula, &single.fields));
    let value = structure::value_name(&single, field, at);
    (Arc::new(sized), Some(format!("no condition fixes the size of the solution, so {value} = 1 was added")))
}
