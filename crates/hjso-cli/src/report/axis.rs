//! The range and ticks of an axis.
//!
//! Plotters' own axes loop or overflow on ranges that are empty, a few ulp wide, or near `f64::MAX`, and a converged or
//! diverged run gives exactly those.

use super::dates::Clock;

/// Values beyond this are drawn at it, so that no difference of two overflows.
const LARGEST: f64 = 1e307;

/// A linear or logarithmic map from values to fractions of an axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// The ends, as exponents if `log`.
    low: f64,
    high: f64,
    log: bool,
    clock: Option<Clock>,
}

pub(super) struct Tick {
    pub(super) fraction: f64,
    pub(super) label: String,
}

impl Axis {
    /// The axis that holds all the values it can show, with `margin` of its length to spare at each end.
    pub(super) fn holding(values: impl IntoIterator<Item = f64>, log: bool, margin: f64) -> Self {
        let (low, high) = values
            .into_iter()
            .filter_map(|value| transform(value, log))
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        if low > high {
            return Self { low: 0.0, high: 1.0, log, clock: None };
        }
        let size = low.abs().max(high.abs());
        let spare = if log && high - low < 1e-9 {
            0.5
        } else if size < 1e-290 {
            1.0
        } else if high - low < 1e-12 * size {
            0.05 * size
        } else {
            margin * (high - low)
        };
        Self { low: low - spare, high: high + spare, log, clock: None }
    }

    /// The same, labelled with dates if there is a clock.
    pub(super) fn dated(self, clock: Option<Clock>) -> Self {
        Self { clock, ..self }
    }

    /// The distance between its ends.
    pub(super) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// The same, widened towards `values` by at most `share` of its length at each end.
    pub(super) fn reaching(self, values: impl Iterator<Item = f64>, share: f64) -> Self {
        let (least, most) = (self.low - share * self.length(), self.high + share * self.length());
        values.filter_map(|value| transform(value, self.log)).fold(self, |axis, value| {
            let value = value.max(least).min(most);
            Self { low: axis.low.min(value), high: axis.high.max(value), ..axis }
        })
    }

    /// Where a value lies, from 0 to 1; `None` if it cannot be shown.
    pub(super) fn fraction(&self, value: f64) -> Option<f64> {
        transform(value, self.log).map(|value| ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0))
    }

    /// Round values on the axis, about `count` at most.
    pub(super) fn ticks(&self, count: usize) -> Vec<Tick> {
        let labelled = match self.clock.and_then(|clock| clock.ticks(self.low, self.high, count)) {
            _ if self.log => self.log_ticks(count),
            Some(dates) => dates,
            None => linear_ticks(self.low, self.high, count),
        };
        let place = |(value, label)| Some(Tick { fraction: self.fraction(value)?, label });
        labelled.into_iter().filter_map(place).collect()
    }

    fn log_ticks(&self, count: usize) -> Vec<(f64, String)> {
        let decades = self.high - self.low;
        if decades < 1.0 {
            return linear_ticks(10f64.powf(self.low), 10f64.powf(self.high), count);
        }
        let multiples: &[u8] = if decades * 3.0 <= count as f64 + 1.0 { &[1, 2, 5] } else { &[1] };
        let stride = (decades / (count as f64 + 1.0)).ceil() as i32;
        (self.low.floor() as i32..=self.high.ceil() as i32)
            .filter(|exponent| exponent % stride == 0)
            .flat_map(|exponent| multiples.iter().map(move |&multiple| (multiple, exponent)))
            .map(|(multiple, exponent)| {
                let value = f64::from(multiple) * 10f64.powf(exponent.into());
                let plain = self.low > -4.0 && self.high < 5.0;
                let decimals = (-exponent).max(0) as usize;
                (value, if plain { format!("{value:.decimals$}") } else { format!("{multiple}e{exponent}") })
            })
            .filter(|(value, _)| (self.low - 1e-12..=self.high + 1e-12).contains(&value.log10()))
            .collect()
    }
}

fn transform(value: f64, log: bool) -> Option<f64> {
    let value = if log { value.log10() } else { value };
    value.is_finite().then(|| value.clamp(-LARGEST, LARGEST))
}

fn linear_ticks(low: f64, high: f64, count: usize) -> Vec<(f64, String)> {
    let least = (high - low) / count as f64;
    let unit = 10f64.powf(least.log10().floor());
    let Some(step) = [1.0, 2.0, 5.0, 10.0].into_iter().map(|multiple| multiple * unit).find(|&step| step >= least)
    else {
        return Vec::new();
    };
    let size = low.abs().max(high.abs());
    let exponent = |value: f64| (value.abs().log10() + 1e-9).floor() as i32;
    let label = |value: f64| {
        if value == 0.0 {
            "0".into()
        } else if (1e-3..1e6).contains(&size) {
            format!("{value:.*}", exponent(step).saturating_neg().max(0) as usize)
        } else {
            format!("{value:.*e}", exponent(value).saturating_sub(exponent(step)).clamp(0, 16) as usize)
        }
    };
    // The slack keeps a tick that rounding has put just outside an end.
    let (first, last) = ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
    (0..=count)
        .map(|index| first + index as f64)
        .take_while(|&index| index <= last)
        .map(|index| (index * step, label(index * step)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: [f64; 2], log: bool) -> Vec<String> {
        Axis::holding(values, log, 0.0).ticks(6).into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn ticks_are_round_and_include_the_ends() {
        assert_eq!(labels([0.0, 1.0], false), ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
        assert_eq!(labels([0.01, 1.0], true), ["0.01", "0.02", "0.05", "0.1", "0.2", "0.5", "1"]);
        assert_eq!(labels([1e-20, 1.0], true), ["1e-18", "1e-15", "1e-12", "1e-9", "1e-6", "1e-3", "1e0"]);
    }

    #[test]
    fn ticks_on_a_narrow_range_can_be_told_apart() {
        assert_eq!(labels([109.2515, 109.25161], false)[..2], ["109.25150", "109.25152"]);
        assert_eq!(labels([1e-11, 1.005e-11], false)[..2], ["1.000e-11", "1.001e-11"]);
    }
}
