//! The constants that differ between experiments.

use super::roster::Roster;
use super::table::Table;
use crate::error::{Error, Place};
use crate::model::Declarations;

/// For each experiment, the value of each declared constant that varies.
pub fn read(
    declarations: &Declarations<'_>,
    tables: &[Table<'_>],
    roster: &Roster<'_>,
) -> Result<Vec<Vec<f64>>, Error> {
    let mut all = vec![Vec::new(); roster.len()];
    for (name, formula) in &declarations.varying {
        let values = match formula {
            Some(formula) => all.iter().map(|earlier| formula.value(earlier)).collect(),
            None => column(name, tables, roster)?,
        };
        if let Some(experiment) = values.iter().position(|value| !value.is_finite()) {
            let (mention, place) = (roster.mention(experiment), Place::Constant((*name).to_owned()));
            return Err(match formula {
                Some(_) => Error::at(place, format!("`{name}` is {}{mention}", values[experiment]))
                    .with_help("check the constants that it is made of"),
                None => Error::at(place, format!("the data give `{name}` no value{mention}"))
                    .with_help("fill its column in at least one row of each experiment"),
            });
        }
        all.iter_mut().zip(values).for_each(|(own, value)| own.push(value));
    }
    Ok(all)
}

/// Each experiment's value of a column, or NaN. Empty cells do not count, so one row of each may hold it.
fn column(name: &str, tables: &[Table<'_>], roster: &Roster<'_>) -> Result<Vec<f64>, Error> {
    let (mut own, mut shared) = (vec![f64::NAN; roster.len()], f64::NAN);
    for (table, column) in tables.iter().filter_map(|table| Some((table, table.column(name)?))) {
        let (numbers, is_kept) = (roster.numbers(&table.dataset.grouping), table.kept(0)?);
        let is_used = |row: &usize| !column[*row].is_nan();
        for (label, mut rows) in table.groups((0..column.len()).filter(is_used).collect())? {
            // `where` may pick out the rows of one value; but it may also leave out the only row that holds it.
            if let Some(is_kept) = is_kept.as_ref().filter(|is_kept| rows.iter().any(|&row| is_kept[row])) {
                rows.retain(|&row| is_kept[row]);
            }
            let (known, mention) = match label.map(|label| numbers[label]) {
                Some(Some(experiment)) => (&mut own[experiment], roster.mention(experiment)),
                Some(None) => continue,
                None => (&mut shared, String::new()),
            };
            let first = if known.is_nan() { column[rows[0]] } else { *known };
            if let Some(&row) = rows.iter().find(|&&row| column[row] != first) {
                let message = format!("the constant `{name}` is both {first} and {}{mention}", column[row]);
                let help = "a constant has one value in each experiment: part the runs with `by`, or make it an input";
                return Err(table.fault(name, Some(row), message).with_help(help));
            }
            *known = first;
        }
    }
    Ok(own.into_iter().map(|value| if value.is_nan() { shared } else { value }).collect())
}
