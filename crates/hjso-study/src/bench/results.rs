//! What the benchmarks record, and how they show it.

use hjso_cli::report::digits;
use serde::Serialize;

use crate::spread::Spread;

/// bench.json.
#[derive(Debug, Serialize)]
pub struct Results {
    pub format: u32,
    pub threads: usize,
    pub rows: Vec<Row>,
    /// Figures that have no peer.
    pub checks: Vec<Check>,
}

/// One comparison with a peer. Times are medians, and a threshold never reached is `null`.
#[derive(Debug, Serialize)]
pub struct Row {
    pub work: &'static str,
    pub seconds: f64,
    pub peer: &'static str,
    pub peer_seconds: f64,
    /// What the peer's time is for.
    pub peer_work: &'static str,
    /// Our time over the peer's, by round or by seed.
    pub ratio: Spread,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peer_compile_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_of_peak: Option<f64>,
}

impl Row {
    /// From pairs of our time and the peer's, of which there is at least one.
    pub fn new(work: &'static str, peer: &'static str, pairs: &[(f64, f64)]) -> Self {
        Self {
            work,
            seconds: spread(pairs.iter().map(|pair| pair.0)).median,
            peer,
            peer_seconds: spread(pairs.iter().map(|pair| pair.1)).median,
            peer_work: work,
            ratio: spread(pairs.iter().map(|pair| pair.0 / pair.1)),
            peer_compile_seconds: None,
            share_of_peak: None,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Check {
    pub name: String,
    pub value: Option<f64>,
    /// The most that `value` should be, where there is a target.
    pub limit: Option<f64>,
}

impl Results {
    pub fn check(&mut self, name: impl Into<String>, value: impl Into<Option<f64>>, limit: impl Into<Option<f64>>) {
        self.checks.push(Check { name: name.into(), value: value.into(), limit: limit.into() });
    }
}

pub fn spread(values: impl IntoIterator<Item = f64>) -> Spread {
    Spread::of(values).expect("every benchmark runs at least once")
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{} µs", digits(seconds * 1e6, 3)),
        ..1.0 => format!("{} ms", digits(seconds * 1e3, 3)),
        ..f64::INFINITY => format!("{} s", digits(seconds, 3)),
        _ => "never".into(),
    }
}

/// The median, then the range.
pub fn with_range(spread: Spread, show: impl Fn(f64) -> String) -> String {
    format!("{} ({} to {})", show(spread.median), show(spread.low), show(spread.high))
}

/// A target, and whether it was met.
pub fn verdict(target: impl std::fmt::Display, met: bool) -> String {
    format!("{target}: {}", if met { "met" } else { "MISSED" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_holds_medians_under_the_documented_names() {
        let row = serde_json::to_value(Row::new("bratu", "jax", &[(1.0, 4.0), (3.0, 4.0), (2.0, 8.0)])).unwrap();
        let expected = serde_json::json!({
            "work": "bratu", "seconds": 2.0, "peer": "jax", "peer_seconds": 4.0, "peer_work": "bratu",
            "ratio": { "median": 0.25, "low": 0.25, "high": 0.75 },
        });
        assert_eq!(row, expected);
    }

    #[test]
    fn a_threshold_never_reached_is_null_in_json_and_never_in_print() {
        let row = Row::new("bratu_to_1_percent", "deepxde", &[(1.0, f64::INFINITY)]);
        assert!(serde_json::to_value(&row).unwrap()["peer_seconds"].is_null());
        assert_eq!(duration(row.peer_seconds), "never");
    }
}
