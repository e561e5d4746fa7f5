//! The `[solver]` table.

use hjso_problems::pinn::{Basis, MAX_COEFFICIENTS, MAX_POINTS, MAX_WEIGHTS, Solver};

use hjso_input::{Diagnostic, Value};

const MAX_STAGES: usize = 10_000;

pub(super) fn solver(table: Option<Value<'_>>) -> Result<Solver, Diagnostic> {
    let Some(table) = table else { return Ok(Solver::new()) };
    table.table()?.entries().into_iter().try_fold(Solver::new(), |solver, value| {
        Ok(match value.key() {
            "basis" => solver.basis(value.choice(&[
                ("auto", Basis::Auto),
                ("splines", Basis::Splines),
                ("network", Basis::Network),
            ])?),
            "intervals" => solver.intervals(value.count(1..=MAX_COEFFICIENTS)?),
            "hidden" => {
                let widths = value.one_or_more().into_iter().map(|width| width.count(1..=MAX_WEIGHTS));
                solver.hidden(&widths.collect::<Result<Vec<_>, _>>()?)
            }
            "points" => solver.points(value.count(1..=MAX_POINTS)?),
            "tolerance" => match value.number()? {
                tolerance if tolerance > 0.0 && tolerance < 1.0 => solver.tolerance(tolerance),
                _ => return Err(value.error("`tolerance` must lie between 0 and 1").with_help("try `1e-5`")),
            },
            "stages" => solver.stages(value.count(1..=MAX_STAGES)?),
            "profile" => solver.profile(value.boolean()?),
            _ => {
                let keys = ["basis", "intervals", "hidden", "points", "tolerance", "stages", "profile"];
                return Err(value.unknown_key("key", keys));
            }
        })
    })
}
