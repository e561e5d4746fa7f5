//! Times this library beside its peers, and checks how its cost grows.

mod cycles;
mod memory;
mod paths;
mod peak;
mod peer;
mod race;
mod steps;
mod workload;

use std::path::PathBuf;

use clap::{ValueEnum, value_parser};
use hjso_cli::report::{Table, digits};
use serde::Serialize;

use self::workload::Kind;
use crate::spread::Spread;
use crate::{Result, files, terminal};

/// The arguments of `cargo xtask bench`.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The benchmarks to run [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<Name>,
    /// Where to write bench.json
    #[arg(long, value_name = "DIR", default_value = "target/bench")]
    out: PathBuf,
    /// The timed rounds of each comparison with JAX
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = value_parser!(u64).range(1..=1000))]
    rounds: u64,
    /// Race DeepXDE from seeds 0 to N − 1
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// One memory measurement, which needs a process of its own
    #[arg(long, hide = true)]
    probe: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Name {
    /// One step on the Bratu problem, against JAX
    Bratu,
    /// One step on Burgers' equation, against JAX
    Burgers,
    /// One DeepBSDE step, against JAX
    Bsde,
    /// The time to stay within 1% on the Bratu problem, against DeepXDE
    #[value(name = "bratu_to_1_percent")]
    BratuToOnePercent,
    /// The time to stay within 0.01%, against DeepXDE's to 1%
    #[value(name = "bratu_to_0.01_percent")]
    BratuToOneBasisPoint,
    /// The Bratu gradient by a `Pinn`, by the fused operation in autodiff, and by plain tensor operations
    Paths,
    /// What the selective phase and the loop cost beside the gradient
    Overhead,
    /// Time and memory for ten times the points, or the paths
    Scaling,
    /// Memory over 100,000 cycles
    Memory,
}

/// bench.json.
#[derive(Debug, Serialize)]
struct Results {
    format: u32,
    threads: usize,
    rows: Vec<Row>,
    /// Figures that have no peer.
    checks: Vec<Check>,
}

/// One comparison with a peer. Times are medians, and a threshold never reached is `null`.
#[derive(Debug, Serialize)]
struct Row {
    work: &'static str,
    seconds: f64,
    peer: &'static str,
    peer_seconds: f64,
    /// What the peer's time is for.
    peer_work: &'static str,
    /// Our time over the peer's, by round or by seed.
    ratio: Spread,
    #[serde(skip_serializing_if = "Option::is_none")]
    peer_compile_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    share_of_peak: Option<f64>,
}

impl Row {
    /// From pairs of our time and the peer's, of which there is at least one.
    fn new(work: &'static str, peer: &'static str, pairs: &[(f64, f64)]) -> Self {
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
struct Check {
    name: String,
    value: Option<f64>,
    /// The most that `value` should be, where there is a target.
    limit: Option<f64>,
}

impl Results {
    fn check(&mut self, name: impl Into<String>, value: impl Into<Option<f64>>, limit: impl Into<Option<f64>>) {
        self.checks.push(Check { name: name.into(), value: value.into(), limit: limit.into() });
    }
}

/// Runs the benchmarks. Each prints its table in Markdown, and bench.json is brought up to date after each.
pub fn run(arguments: &Arguments) -> Result<()> {
    if let Some(probe) = &arguments.probe {
        return memory::answer(probe);
    }
    files::check_folder(&arguments.out)?;
    let wanted = |name| arguments.names.is_empty() || arguments.names.contains(&name);
    let kinds = [(Name::Bratu, Kind::Bratu), (Name::Burgers, Kind::Burgers), (Name::Bsde, Kind::Bsde)];
    let kinds: Vec<Kind> = kinds.into_iter().filter(|pair| wanted(pair.0)).map(|pair| pair.1).collect();

    let races = wanted(Name::BratuToOnePercent) || wanted(Name::BratuToOneBasisPoint);

    type Part<'a> = &'a dyn Fn(&mut Results) -> Result<Table>;
    let parts: [(bool, &str, Part); 6] = [
        (!kinds.is_empty(), "One step, against JAX", &|results| steps::compare(&kinds, arguments.rounds, results)),
        (races, "Time to an answer", &|results| race::compare(arguments.seeds, results)),
        (wanted(Name::Paths), "Three ways to the Bratu gradient", &paths::measure),
        (wanted(Name::Overhead), "The cost of the method", &cycles::measure),
        (wanted(Name::Scaling), "Ten times the size", &memory::scaling),
        (wanted(Name::Memory), "A long run", &memory::long_run),
    ];
    let mut results = Results { format: 1, threads: rayon::current_num_threads(), rows: vec![], checks: vec![] };
    let path = arguments.out.join("bench.json");
    for (_, title, part) in parts.into_iter().filter(|part| part.0) {
        let table = part(&mut results)?;
        terminal::say(format_args!("## {title}\n\n{}\n", table.markdown().trim_end()));
        files::write_json(&path, &results)?;
    }
    terminal::say(format_args!("Wrote {}", path.display()));
    Ok(())
}

fn spread(values: impl IntoIterator<Item = f64>) -> Spread {
    Spread::of(values).expect("every benchmark runs at least once")
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{} µs", digits(seconds * 1e6, 3)),
        ..1.0 => format!("{} ms", digits(seconds * 1e3, 3)),
        ..f64::INFINITY => format!("{} s", digits(seconds, 3)),
        _ => "never".into(),
    }
}

/// The median, then the range.
fn with_range(spread: Spread, show: impl Fn(f64) -> String) -> String {
    format!("{} ({} to {})", show(spread.median), show(spread.low), show(spread.high))
}

/// A target, and whether it was met.
fn verdict(target: impl std::fmt::Display, met: bool) -> String {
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
