//! Elapsed times: `1:30:00`, `2 days 01:30:00`, `PT1H30M`, and a time of day such as `3:10 PM`.

use std::fmt::Write;

use jiff::{Span, SpanRelativeTo};

/// The seconds that a cell states, and whether its units are beyond doubt, which those of `1:30` are not.
pub(super) fn parse(cell: &str) -> Option<(f64, bool)> {
    if cell.trim_start_matches('-').starts_with('P') {
        let span = cell.parse::<Span>().ok()?;
        return Some((span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.as_secs_f64(), true));
    }
    // As pandas and Python write them. The sign is the days' alone.
    if let Some((days, rest)) = cell.split_once(" day") {
        let rest = rest.trim_start_matches(['s', ',', ' ', '+']);
        let seconds = if rest.is_empty() { 0.0 } else { clock(rest)?.0 };
        return Some((86_400.0 * f64::from(days.parse::<i32>().ok()?) + seconds, true));
    }
    let half = cell.trim_end_matches('.').strip_suffix(['m', 'M']).map(|rest| rest.trim_end_matches('.'));
    if let Some(time) = half.and_then(|half| half.strip_suffix(['a', 'A', 'p', 'P'])) {
        let seconds = clock(time.trim_end())?.0;
        let afternoon = if cell[time.len()..].starts_with(['p', 'P']) { 43_200.0 } else { 0.0 };
        return (3600.0..46_800.0).contains(&seconds).then_some((seconds % 43_200.0 + afternoon, true));
    }
    match cell.strip_prefix(['-', '−']) {
        Some(rest) => clock(rest).map(|(seconds, is_clear)| (-seconds, is_clear)),
        None => clock(cell),
    }
}

fn clock(text: &str) -> Option<(f64, bool)> {
    let digits = |part: &str| (!part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())).then_some(());
    let whole = |part: &str| digits(part).and_then(|()| part.parse::<u32>().ok()).map(f64::from);
    let sixtieths = |part: &str| whole(part).filter(|&value| value < 60.0 && part.len() <= 2);
    let (text, fraction) = match text.split_once(['.', ',']) {
        Some((text, fraction)) => (text, Some(digits(fraction).and_then(|()| format!("0.{fraction}").parse().ok())?)),
        None => (text, None::<f64>),
    };
    let (first, rest) = text.split_once(':')?;
    Some(match (rest.split_once(':'), fraction) {
        (Some((minutes, seconds)), _) => {
            (3600.0 * whole(first)? + 60.0 * sixtieths(minutes)? + sixtieths(seconds)? + fraction.unwrap_or(0.0), true)
        }
        // Only seconds take a fraction.
        (None, Some(fraction)) => (60.0 * whole(first)? + sixtieths(rest)? + fraction, true),
        (None, None) => (3600.0 * whole(first)? + 60.0 * sixtieths(rest)?, false),
    })
}

/// Appends `1:30:00`, with up to `decimals` digits of a second, or nothing for NaN.
pub(crate) fn push_elapsed(text: &mut String, seconds: f64, decimals: u32) {
    if seconds.is_nan() {
        return;
    }
    let unit = 10_u128.pow(decimals);
    let ticks = (seconds.abs() * unit as f64).round() as u128;
    let (whole, sign) = (ticks / unit, if seconds < 0.0 { "-" } else { "" });
    let _ = write!(text, "{sign}{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
    if !ticks.is_multiple_of(unit) {
        let _ = write!(text, ".{:01$}", ticks % unit, decimals as usize);
    }
}
