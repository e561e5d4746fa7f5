//! What the time variable means where the data hold dates.

use hjso_input::data::Moment;

/// The unit in which dates and elapsed times are counted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct TimeUnit {
    pub name: &'static str,
    pub seconds: f64,
}

impl TimeUnit {
    pub const ALL: [Self; 6] = [
        Self { name: "second", seconds: 1.0 },
        Self { name: "minute", seconds: 60.0 },
        Self { name: "hour", seconds: 3600.0 },
        Self { name: "day", seconds: 86_400.0 },
        Self { name: "week", seconds: 7.0 * 86_400.0 },
        // The Julian year, since calendar years differ in length.
        Self { name: "year", seconds: 365.25 * 86_400.0 },
    ];
}

/// The date at which time is zero, and its unit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Calendar {
    pub origin: Moment,
    pub unit: TimeUnit,
}

impl Calendar {
    /// The date at this time.
    pub fn moment(&self, time: f64) -> Moment {
        self.origin.plus(time * self.unit.seconds)
    }
}
