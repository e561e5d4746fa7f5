//! Ticks at round dates and times.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

const DAY: f64 = 86_400.0;
const MONTH: f64 = 30.44 * DAY;
/// Steps of a fixed length, in seconds.
const STEPS: [f64; 19] = [
    1.0,
    2.0,
    5.0,
    10.0,
    30.0,
    60.0,
    120.0,
    300.0,
    600.0,
    1800.0,
    3600.0,
    7200.0,
    10_800.0,
    21_600.0,
    43_200.0,
    DAY,
    2.0 * DAY,
    7.0 * DAY,
    14.0 * DAY,
];
/// Longer steps, in months.
const MONTHS: [i32; 14] = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12_000];
/// 1970 began on a Thursday, four days before a week did.
const FIRST_MONDAY: f64 = 4.0 * DAY;

/// What the values on an axis of time mean.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The seconds from the start of 1970 to the value 0.
    pub zero: f64,
    /// The seconds in a unit.
    pub unit: f64,
}

fn civil(seconds: f64) -> Option<DateTime> {
    Some(Offset::UTC.to_datetime(Timestamp::from_second(seconds.round() as i64).ok()?))
}

impl Clock {
    /// At most about `count` values with their labels, or none if the range is too short or long for a calendar.
    pub(super) fn ticks(self, low: f64, high: f64, count: usize) -> Option<Vec<(f64, String)>> {
        let [from, to] = [low, high].map(|value| self.zero + value * self.unit);
        let (least, first, _) = ((to - from) / count as f64, civil(from)?, civil(to)?);
        let (seconds, format): (Vec<f64>, _) = if let Some(&step) = STEPS.iter().find(|&&step| step >= least) {
            let start = FIRST_MONDAY + ((from - FIRST_MONDAY) / step).ceil() * step;
            ((0..=count).map(|k| start + k as f64 * step).collect(), if step < 60.0 { "%H:%M:%S" } else { "%H:%M" })
        } else {
            let step = *MONTHS.iter().find(|&&months| f64::from(months) * MONTH >= least)?;
            let start = (12 * i32::from(first.year()) + i32::from(first.month()) - 1).div_euclid(step);
            let day = |month: i32| Date::new(month.div_euclid(12) as i16, month.rem_euclid(12) as i8 + 1, 1).ok();
            let days = (0..=count as i32 + 1).filter_map(|k| day((start + k) * step));
            let seconds = days.map(|day| day.duration_since(Date::constant(1970, 1, 1)).as_secs_f64());
            (seconds.collect(), if step < 12 { "%b %Y" } else { "%Y" })
        };
        let tick = |seconds: f64| {
            let format = if format.starts_with("%H") && seconds.rem_euclid(DAY) == 0.0 { "%-d %b" } else { format };
            Some(((seconds - self.zero) / self.unit, civil(seconds)?.strftime(format).to_string()))
        };
        let ticks: Vec<_> =
            seconds.into_iter().filter(|seconds| (from..=to).contains(seconds)).filter_map(tick).collect();
        (to - from >= 2.0).then_some(ticks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_fall_on_round_hours_days_and_months() {
        // 26 February 2024 at 18:00, in hours.
        let clock = Clock { zero: 1_708_970_400.0, unit: 3600.0 };
        let labels = |hours| clock.ticks(0.0, hours, 4).unwrap().into_iter().map(|tick| tick.1).collect::<Vec<_>>();
        assert_eq!(labels(12.0), ["18:00", "21:00", "27 Feb", "03:00", "06:00"]);
        assert_eq!(labels(90.0), ["27 Feb", "28 Feb", "29 Feb", "1 Mar"]);
        assert_eq!(labels(8000.0), ["Apr 2024", "Jul 2024", "Oct 2024", "Jan 2025"]);
        assert_eq!(clock.ticks(0.0, 12.0, 4).unwrap()[2].0, 6.0);
        assert!(clock.ticks(0.0, 1e300, 4).is_none());
    }
}
