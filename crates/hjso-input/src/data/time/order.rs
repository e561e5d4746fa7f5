//! Tells day, month and year apart by a whole column.

use jiff::civil::Date;

use super::fault::Fault;
use super::moment::Moment;
use super::stamp::{Shape, Stamp};

/// Years of two digits from this one on are of the 20th century, as in POSIX.
const PIVOT: u16 = 69;
/// Dates with short years that span more seconds than these fifty years have more likely been split by the pivot.
const LONGEST_SHORT_SPAN: f64 = 50.0 * 365.25 * 86_400.0;

/// The order of the numbers in a date. A date that starts with a year of four digits needs none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// `26/02/24`
    DayMonthYear,
    /// `02/26/24`
    MonthDayYear,
    /// `24/02/26`
    YearMonthDay,
}

impl DateOrder {
    /// Each order under the name that a model file gives it.
    pub const CHOICES: [(&'static str, Self); 3] =
        [("dmy", Self::DayMonthYear), ("mdy", Self::MonthDayYear), ("ymd", Self::YearMonthDay)];

    fn name(self) -> &'static str {
        Self::CHOICES[self as usize].0
    }

    fn date(self, stamp: &Stamp) -> Option<Date> {
        let [a, b, c] = stamp.fields;
        let [year, month, day] = match (stamp.shape, self) {
            (Shape::YearLast, Self::YearMonthDay) => return None,
            (Shape::Known, _) | (_, Self::YearMonthDay) => [a, b, c],
            (Shape::Named, _) | (_, Self::DayMonthYear) => [c, b, a],
            (_, Self::MonthDayYear) => [c, a, b],
        };
        let century = if stamp.is_short { [2000, 1900][usize::from(year >= PIVOT)] } else { 0 };
        Date::new((century + year) as i16, month as i8, day as i8).ok()
    }

    fn moment(self, stamp: &Stamp) -> Option<Moment> {
        Some(Moment::on(self.date(stamp)?, stamp.nanoseconds, stamp.offset))
    }

    /// The earliest moment and the seconds to the latest, or the first stamp that is no date in this order.
    fn range(self, stamps: &[Stamp]) -> Result<(Moment, f64), usize> {
        let first = self.moment(&stamps[0]).ok_or(0_usize)?;
        let (low, high) = stamps.iter().enumerate().try_fold((first, first), |(low, high), (at, stamp)| {
            self.moment(stamp).map(|moment| (low.min(moment), high.max(moment))).ok_or(at)
        })?;
        Ok((low, high.seconds_since(low)))
    }
}

/// Sets each value that is not NaN to its stamp's seconds after the earliest, which it returns.
pub(crate) fn resolve(stamps: &[Stamp], values: &mut [f64], stated: Option<DateOrder>) -> Result<Moment, Fault> {
    let row =
        |at: usize| values.iter().enumerate().filter(|(_, value)| !value.is_nan()).nth(at).map_or(0, |(row, _)| row);
    let fault = |(at, message, help): (usize, String, String)| Fault::new(row(at), message, help);
    if let Some(at) = stamps.iter().position(|stamp| stamp.offset.is_some() != stamps[0].offset.is_some()) {
        let message = "some dates of this column state their offset from UTC, and others do not";
        return Err(Fault::new(row(at), message, "give every date its offset, or none"));
    }
    let (order, origin, span) = choose(stamps, stated).map_err(fault)?;
    if let Some(at) = stamps.iter().position(|stamp| stamp.is_short).filter(|_| span > LONGEST_SHORT_SPAN) {
        return Err(Fault::new(row(at), "the century of these dates is unclear", "write the years with four digits"));
    }
    for (value, stamp) in values.iter_mut().filter(|value| !value.is_nan()).zip(stamps) {
        *value = order.moment(stamp).map_or(f64::NAN, |moment| moment.seconds_since(origin));
    }
    Ok(origin)
}

/// The one order that fits, with its range; or a stamp's index, a message and a suggestion.
fn choose(stamps: &[Stamp], stated: Option<DateOrder>) -> Result<(DateOrder, Moment, f64), (usize, String, String)> {
    let orders = match stated {
        Some(order) => vec![order],
        None if stamps.iter().all(|stamp| stamp.shape == Shape::Known) => vec![DateOrder::YearMonthDay],
        None => DateOrder::CHOICES.map(|(_, order)| order).to_vec(),
    };
    let ranges: Vec<_> =
        orders.iter().map(|order| order.range(stamps).map(|(low, span)| (*order, low, span))).collect();
    let mut fitting: Vec<_> = ranges.iter().flatten().copied().collect();
    // `26.02.24` could start with its year, but hardly anyone writes so. Those who do show it: read with the year last,
    // their days become years, and the column grows longer.
    if stated.is_none() && stamps.iter().all(|stamp| stamp.shape != Shape::Open) {
        let customary = fitting.iter().filter(|(order, ..)| *order != DateOrder::YearMonthDay).map(|(.., span)| *span);
        let shortest = customary.reduce(f64::min).unwrap_or(f64::INFINITY);
        fitting.retain(|&(order, _, span)| order != DateOrder::YearMonthDay || span < shortest);
    }
    let Some(&chosen) = fitting.first() else {
        let at = ranges.iter().filter_map(|range| range.err()).max().unwrap_or(0);
        let exists = DateOrder::CHOICES.iter().any(|(_, order)| order.date(&stamps[at]).is_some());
        let (message, help) = match stated {
            _ if !exists => ("there is no such date".to_owned(), "check its day and its month"),
            Some(order) => {
                (format!("this is no date in the order \"{}\"", order.name()), "check `date_order` in [data]")
            }
            None => ("this date has day and month in another order than those above it".to_owned(), "write all alike"),
        };
        return Err((at, message, help.to_owned()));
    };
    for &(other, ..) in &fitting[1..] {
        if let Some(at) = stamps.iter().position(|stamp| chosen.0.date(stamp) != other.date(stamp)) {
            let [one, two] = [chosen.0, other].map(|order| {
                let date = order.date(&stamps[at]).map(|date| date.strftime("%-d %B %Y").to_string());
                (date.unwrap_or_default(), format!("`date_order = \"{}\"`", order.name()))
            });
            let message = format!(
                "this date is ambiguous: it could be {} or {}, and no row tells the order of day and month",
                one.0, two.0
            );
            return Err((at, message, format!("add {} to [data] for the first, or {} for the second", one.1, two.1)));
        }
    }
    Ok(chosen)
}

/// A doubt about a column of numbers that are all like 20240226.
pub(crate) fn packed_dates(values: &[f64]) -> Option<Fault> {
    let is_date = |value: f64| {
        let digits = value as i32;
        (19e6..21e6).contains(&value)
            && value.fract() == 0.0
            && Date::new((digits / 10_000) as i16, (digits / 100 % 100) as i8, (digits % 100) as i8).is_ok()
    };
    let row = values.iter().position(|value| !value.is_nan())?;
    let message = "this column was read as plain numbers, although they look like dates";
    values
        .iter()
        .all(|&value| value.is_nan() || is_date(value))
        .then(|| Fault::new(row, message, "write dates as in `2024-02-26`"))
}
