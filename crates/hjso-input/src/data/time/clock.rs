//! Finds where a local clock was reset, which would shift all later times unseen.
//!
//! No zone is known, so a change shows only in the steps from row to row.

use jiff::civil::{DateTime, Weekday};

use super::fault::Fault;
use super::moment::Moment;

const HOUR: f64 = 3600.0;
/// A column with more steps backwards than this share of its steps, beside one for each group, is in no order.
const DISORDER: f64 = 0.1;
/// By this share two steps of one logger may differ.
const JITTER: f64 = 0.1;
const OFFSETS: &str = "give the times their offsets from UTC, as in `2024-10-27 02:30+02:00`, or write them in UTC";

/// Successive rows at one time.
struct Run {
    seconds: f64,
    row: usize,
    count: usize,
}

/// The runs of a column, earliest first if it is in either order, and none if it is in no order.
fn runs(values: &[f64], same_group: &dyn Fn(usize, usize) -> bool) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for (row, &seconds) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        match runs.last_mut() {
            Some(last) if last.seconds == seconds => last.count += 1,
            _ => runs.push(Run { seconds, row, count: 1 }),
        }
    }
    let steps = || runs.windows(2).filter(|pair| same_group(pair[0].row + pair[0].count - 1, pair[1].row));
    let (all, back) = (steps().count(), steps().filter(|pair| pair[1].seconds < pair[0].seconds).count());
    if back.min(all - back) as f64 > (DISORDER * all as f64).max(1.0) {
        runs.clear();
    } else if 2 * back > all {
        runs.reverse();
    }
    runs
}

/// Whether clocks are changed at this hour anywhere.
fn is_night(time: DateTime) -> bool {
    matches!(time.hour(), 23 | 0..=4)
}

/// Whether they are also changed on this day: a Sunday of spring or autumn, or the hour before it.
fn is_change_night(time: DateTime) -> bool {
    let day = if time.hour() == 23 { Weekday::Saturday } else { Weekday::Sunday };
    is_night(time) && time.weekday() == day && matches!(time.month(), 3 | 4 | 9..=11)
}

fn agree(step: f64, other: f64) -> bool {
    (step - other).abs() <= JITTER * other
}

/// Refuses an hour that occurs twice, and returns a doubt about one that is skipped.
pub(crate) fn check_clock_changes(
    origin: Moment,
    values: &[f64],
    same_group: &dyn Fn(usize, usize) -> bool,
) -> Result<Option<Fault>, Fault> {
    if origin.is_utc() {
        return Ok(None);
    }
    let (runs, mut doubt) = (runs(values, same_group), None);
    for at in 1..runs.len() {
        let (before, run) = (&runs[at - 1], &runs[at]);
        let (step, time) = (run.seconds - before.seconds, || origin.plus(run.seconds).civil());
        let usual = match (at.checked_sub(2), runs.get(at + 1)) {
            (Some(earlier), _) => before.seconds - runs[earlier].seconds,
            (None, next) => next.map_or(f64::NAN, |next| next.seconds - run.seconds),
        };
        let goes_back = (-HOUR..0.0).contains(&step)
            && same_group(before.row, run.row)
            && (is_change_night(time()) || (is_night(time()) && agree(step + HOUR, usual)));
        // Hourly rows repeat a time without going back, and so do any that were sorted.
        let is_doubled = run.count == 2 * before.count && is_change_night(time()) && {
            let after = runs[at..].iter().take_while(|later| later.seconds <= run.seconds + (1.0 + JITTER) * HOUR);
            after.into_iter().find(|later| later.count != run.count).map_or_else(
                || at + 1 == runs.len() && agree(step, HOUR),
                |later| later.count == before.count && agree(later.seconds - run.seconds, HOUR),
            )
        };
        if goes_back || is_doubled {
            let message = "this hour occurs twice, as it does when the clocks go back from daylight saving time";
            return Err(Fault::new(run.row, message, OFFSETS));
        }
        if doubt.is_none() && step > HOUR && usual <= HOUR && agree(step - HOUR, usual) && is_change_night(time()) {
            let message = "an hour is missing before this row, and was counted as time that passed";
            doubt = Some(Fault::new(run.row, message, format!("if the clocks went forward, {OFFSETS}")));
        }
    }
    Ok(doubt)
}

/// Refuses times of day that run past midnight, which as elapsed times would put the end before the start.
pub(crate) fn check_midnight(values: &[f64], same_group: &dyn Fn(usize, usize) -> bool) -> Result<(), Fault> {
    if values.iter().any(|&seconds| seconds.abs() >= 24.0 * HOUR) {
        return Ok(());
    }
    let (runs, mut start) = (runs(values, same_group), 0);
    for at in 1..runs.len() {
        let (before, run) = (&runs[at - 1], &runs[at]);
        if !same_group(before.row, run.row) {
            start = at;
        // A repeated experiment goes back too, but only to where the first one started.
        } else if before.seconds - run.seconds > 12.0 * HOUR && run.seconds < runs[start].seconds {
            let help = "write each with its date, as in `2024-02-27 00:10`, or count on past 24 hours";
            return Err(Fault::new(run.row, "these times of day pass midnight here", help));
        }
    }
    Ok(())
}
