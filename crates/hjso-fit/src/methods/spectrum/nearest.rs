//! The mode of one discretisation whose parameter lies nearest to the start.

use std::ops::ControlFlow;
use std::sync::Arc;

use hjso_eigen::{Certificate, Mode, Solution, Solver, Wanted};
use hjso_engine::{Control, Progress, Status};

use super::matrices::Matrices;
use super::problem::Problem;
use super::scheme::Scheme;
use super::size;
use crate::methods::meter::{Halt, Meter};

/// How many eigenvalues are asked for, in turn, until one of them is shown to be the nearest that the model admits.
const COUNTS: [usize; 4] = [1, 3, 12, 48];
/// The work between two calls of an observer, in products with the matrices: a solve, and a share of the factors.
const STEP: f64 = 10.0;

pub(super) struct Nearest {
    pub scheme: Arc<dyn Scheme>,
    matrices: Arc<Matrices>,
    /// Of the parameter.
    pub value: f64,
    /// The chosen mode and then its rivals: each an eigenvalue and the coefficients.
    pub modes: Vec<(f64, Vec<f64>)>,
    /// The eigenvalue's imaginary part, if it has one.
    pub imaginary: Option<f64>,
    /// What the arithmetic may have cost the eigenvalue, and ½‖Kv − sMv‖².
    pub error: f64,
    pub loss: f64,
    /// Why none is nearer, or why that is not shown.
    pub certificate: Result<Certificate, String>,
    /// How many eigenvalues lie below it, if that is known.
    pub below: Option<usize>,
    /// A nearer value whose mode has a node where its size is set.
    pub passed: Option<f64>,
}

impl Nearest {
    pub fn find(problem: &Problem, scheme: Arc<dyn Scheme>, seed: u64, meter: &Meter) -> Result<Self, Halt> {
        let (matrices, start) = (scheme.matrices(meter)?, problem.settings().start);
        let (centre, mut found) = (problem.eigenvalue(start), None);
        if matrices.finite == 0 {
            return Err(Halt::Broken(format!("`{}` has no effect on the equations", problem.name())));
        }
        // Rivals show that the mesh suits all that might be nearest. Without symmetry they may be complex, and cost more.
        for count in COUNTS.into_iter().skip(usize::from(matrices.is_symmetric)).map(|count| count.min(matrices.finite))
        {
            let solution = solve(&matrices, centre, count, seed, meter)?;
            let value = |mode: &Mode| match problem.value(mode.value) {
                // A zero that was rounded to below it still has a root.
                value if value.is_nan() && -mode.value <= 1e-9 * centre.abs() + mode.error_bound.unwrap_or(0.0) => 0.0,
                value => value,
            };
            let mut admitted: Vec<&Mode> =
                solution.modes.iter().filter(|mode| problem.settings().admits(value(mode))).collect();
            admitted.sort_by(|a, b| (value(a) - start).abs().total_cmp(&(value(b) - start).abs()));
            let can_be_sized = |mode: &&Mode| {
                problem.sizing.as_ref().filter(|_| mode.imaginary.is_none()).is_none_or(|condition| {
                    let parameters = problem.parameters(value(mode));
                    let fitted = scheme.fitted(&matrices.coefficients(&mode.vector), &parameters);
                    size::factor(problem, condition, &*fitted, &parameters).is_some()
                })
            };
            let Some(place) = admitted.iter().position(can_be_sized) else { continue };
            let (chosen, report) = (admitted[place], &solution.report);
            let reach = solution.modes.iter().fold(0.0, |most: f64, mode| most.max((mode.value - centre).abs()));
            let is_covered = count == matrices.finite || covers(problem, reach, (value(chosen) - start).abs());
            let certificate = match solution.certificate {
                Some((by, _)) if is_covered => Ok(by),
                Some(_) => Err(format!("only the {count} nearest values of its power were searched")),
                None => Err(report.warnings.first().unwrap_or(&report.reason).clone()),
            };
            let rivals = solution.modes.iter().filter(|mode| !std::ptr::eq(*mode, chosen)).take(2);
            let lower = |than: &Mode| solution.modes.iter().filter(|mode| mode.value < than.value).count();
            found = Some(Self {
                scheme: scheme.clone(),
                matrices: matrices.clone(),
                value: value(chosen),
                modes: [chosen]
                    .into_iter()
                    .chain(rivals)
                    .map(|mode| (mode.value, matrices.coefficients(&mode.vector)))
                    .collect(),
                imaginary: chosen.imaginary,
                error: chosen.error_bound.unwrap_or(0.0),
                loss: 0.5 * chosen.residual * chosen.residual,
                certificate,
                below: solution.below.and_then(|below| (below + lower(chosen)).checked_sub(lower(&solution.modes[0]))),
                passed: (place > 0)
                    .then(|| value(admitted[0]))
                    .filter(|other| (other - value(chosen)).abs() > 1e-6 * other.abs()),
            });
            if is_covered || report.status != Status::Converged {
                break;
            }
        }
        found.ok_or_else(|| {
            Halt::Broken(format!(
                "no eigenvalue near the start gives a value of `{}` that the model admits",
                problem.name()
            ))
        })
    }

    /// The mode again, from a shift on its eigenvalue. That makes its tails accurate too, however small they are.
    pub fn polished(&self, seed: u64, meter: &Meter) -> Result<Vec<f64>, Halt> {
        let (eigenvalue, coefficients) = &self.modes[0];
        let is_repeated = self.modes[1..].iter().any(|rival| (rival.0 - eigenvalue).abs() <= 1e-9 * eigenvalue.abs());
        let solution = if is_repeated { None } else { Some(solve(&self.matrices, *eigenvalue, 1, seed, meter)?) };
        let solution = solution.filter(|solution| solution.report.status == Status::Converged);
        Ok(solution.map_or_else(|| coefficients.clone(), |solution| self.matrices.coefficients(&solution.vector)))
    }
}

fn solve(matrices: &Matrices, near: f64, count: usize, seed: u64, meter: &Meter) -> Result<Solution, Halt> {
    let book =
        |_: &Progress<'_>| meter.spend(STEP * matrices.work).map_or(ControlFlow::Break(()), ControlFlow::Continue);
    let solver = Solver::new(Wanted::Near(near)).count(count).seed(seed);
    let solution = solver.solve_pencil(&matrices.pencil, &mut Control::new().observe(book));
    meter.verdict()?;
    match solution.map_err(|error| Halt::Broken(error.to_string()))? {
        solution
            if solution.report.status == Status::Failed
                && solution.modes.iter().all(|mode| mode.imaginary.is_none()) =>
        {
            Err(Halt::Broken(format!("the equations have no eigenvalue to be found, since {}", solution.report.reason)))
        }
        solution => Ok(solution),
    }
}

/// Whether the eigenvalues within `reach` of the start's hold every admitted parameter within `distance` of the start.
fn covers(problem: &Problem, reach: f64, distance: f64) -> bool {
    let (settings, start) = (problem.settings(), problem.settings().start);
    let is_within = |end: f64| match end.clamp(settings.lower(), settings.upper()) {
        end if end * start <= 0.0 && problem.power < 0 => false,
        end if end * start < 0.0 && problem.power % 2 == 0 => problem.eigenvalue(start) <= reach,
        end => (problem.eigenvalue(end) - problem.eigenvalue(start)).abs() <= (1.0 + 1e-9) * reach,
    };
    problem.power == 1 || is_within(start - distance) && is_within(start + distance)
}
