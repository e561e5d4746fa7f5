//! The `[solver]` table.

use hjso_input::{Diagnostic, Value};

use crate::model::{Basis, MAX_COEFFICIENTS, MAX_POINTS, MAX_WEIGHTS, Preferences};

const KEYS: [&str; 8] = ["basis", "intervals", "hidden", "points", "tolerance", "stages", "profile", "starts"];
const MAX_STAGES: usize = 10_000;
const MAX_STARTS: usize = 100_000;

pub fn read(table: Option<Value<'_>>) -> Result<Preferences, Diagnostic> {
    let mut preferences = Preferences::default();
    for value in table.map(|table| table.table()).transpose()?.iter().flat_map(|table| table.entries()) {
        match value.key() {
            "basis" => preferences.basis = value.choice(&Basis::CHOICES)?,
            "intervals" => preferences.intervals = Some(value.count(1..=MAX_COEFFICIENTS)?),
            "hidden" => {
                let widths = value.one_or_more().into_iter().map(|width| width.count(1..=MAX_WEIGHTS));
                preferences.hidden = Some(widths.collect::<Result<_, _>>()?);
            }
            "points" => preferences.points = Some(value.count(1..=MAX_POINTS)?),
            "tolerance" => match value.number()? {
                tolerance if tolerance > 0.0 && tolerance < 1.0 => preferences.tolerance = Some(tolerance),
                _ => return Err(value.error("`tolerance` must lie between 0 and 1").with_help("try `1e-5`")),
            },
            "stages" => preferences.stages = Some(value.count(1..=MAX_STAGES)?),
            "profile" => preferences.profile = value.boolean()?,
            "starts" => preferences.starts = Some(value.count(1..=MAX_STARTS)?),
            _ => return Err(value.unknown_key("key", KEYS)),
        }
    }
    Ok(preferences)
}
