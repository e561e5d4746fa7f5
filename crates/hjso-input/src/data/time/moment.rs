//! A point in time.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

pub(super) const NANOS: i128 = 1_000_000_000;
const EPOCH: Date = date(1970, 1, 1);

/// A point in time, by UTC if its column stated offsets and otherwise by the local clock. It displays as in ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    /// Since the start of 1970.
    nanoseconds: i128,
    /// The minutes by which the clock that it was written in is ahead of UTC.
    offset: Option<i16>,
}

impl Moment {
    pub(crate) fn new(nanoseconds: i128, offset: Option<i16>) -> Self {
        Self { nanoseconds, offset }
    }

    /// `nanoseconds` after the midnight that starts `day`, on a clock that is `offset` minutes ahead of UTC.
    pub(crate) fn on(day: Date, nanoseconds: i64, offset: Option<i16>) -> Self {
        let ahead = 60 * NANOS * i128::from(offset.unwrap_or(0));
        Self::new(day.duration_since(EPOCH).as_nanos() + i128::from(nanoseconds) - ahead, offset)
    }

    /// The seconds from `other` to this one.
    pub fn seconds_since(self, other: Self) -> f64 {
        let gap = self.nanoseconds - other.nanoseconds;
        // In two parts, since nanoseconds outgrow a float's digits within months.
        (gap / NANOS) as f64 + (gap % NANOS) as f64 / 1e9
    }

    /// The moment that is `seconds` later, to the microsecond, on the same clock.
    #[must_use]
    pub fn plus(self, seconds: f64) -> Self {
        let later = i128::from((seconds * 1e6).round() as i64) * 1000;
        Self { nanoseconds: self.nanoseconds + later, ..self }
    }

    /// Whether its offset from UTC is known. A moment with one cannot be compared with a moment without.
    pub fn is_utc(self) -> bool {
        self.offset.is_some()
    }

    /// The seconds from the start of 1970 to what its own clock reads.
    pub fn clock_seconds(self) -> f64 {
        self.seconds_since(Self::new(0, None)) + 60.0 * f64::from(self.offset.unwrap_or(0))
    }

    /// What its own clock reads.
    pub(crate) fn civil(self) -> DateTime {
        let local = self.nanoseconds + 60 * NANOS * i128::from(self.offset.unwrap_or(0));
        DateTime::from(EPOCH).saturating_add(SignedDuration::new((local / NANOS) as i64, (local % NANOS) as i32))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.civil())?;
        match self.offset {
            None => Ok(()),
            Some(0) => f.write_str("Z"),
            Some(ahead) => {
                write!(f, "{}{:02}:{:02}", if ahead < 0 { '-' } else { '+' }, ahead.abs() / 60, ahead.abs() % 60)
            }
        }
    }
}
