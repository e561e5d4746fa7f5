//! Large, frozen and minibatched Burn models, against a plain Burn loop; and the race on a wide network.

use hjso::Status;
use hjso_cli::report::{Table, digits};

use super::memory::megabytes;
use super::probe::Probe;
use super::results::{Results, Row, duration, spread, verdict, with_range};
use crate::networks::loops::{self, Driver, Network};
use crate::{Result, resident, terminal};

const MOST_TIME: f64 = 1.2;
const MOST_MEMORY: f64 = 1.5;
/// What the allocator may add to the memory of a run on ten times the rows.
const MOST_GROWTH: f64 = 1.2;
const ROUNDS: usize = 3;
/// The most cycles for the small network.
const MOST_CYCLES: usize = 30;
const LEAST_SOONER: f64 = 5.0;
const MOST_RACE_BYTES: f64 = 2e9;
/// The seconds after which sketched LM gives up; and how many times its time the baseline gets.
const RACE_LIMITS: [f64; 2] = [600.0, 10.0];

/// What `work` returns, and the peak bytes beside the program's code.
pub fn with_peak<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Option<f64>)> {
    Ok((work()?, resident::bytes("VmHWM").zip(resident::bytes("RssFile")).map(|(peak, code)| peak - code)))
}

pub fn against_a_loop(results: &mut Results) -> Result<Table> {
    let mut table = Table::new(["Model", "Time, over a plain loop's", "Memory", "Target"]);
    let cases = [
        ("frozen", "9 million frozen weights, `Joint::burn(Adam)`", Network::Frozen, Driver::BurnAdam),
        ("million_burn", "1 million weights, `Joint::burn(Adam)`", Network::Million, Driver::BurnAdam),
        ("million_adam", "1 million weights, `Joint::adam`", Network::Million, Driver::BuiltInAdam),
    ];
    let bar = terminal::bar(cases.len() as u64, "Against a plain loop");
    for (name, title, network, driver) in cases {
        let ask = |driver| Probe::Training { network, driver }.ask::<(f64, Option<f64>)>();
        let rounds = (0..ROUNDS).map(|_| Ok((ask(driver)?, ask(Driver::Plain)?))).collect::<Result<Vec<_>>>()?;
        let row =
            Row::new(name, "burn_loop", &rounds.iter().map(|(ours, plain)| (ours.0, plain.0)).collect::<Vec<_>>());
        let ((_, ours), (_, plain)) = rounds[0];
        let memory = ours.zip(plain).map(|(ours, plain)| ours / plain);
        let is_met = row.ratio.median <= MOST_TIME && memory.is_none_or(|memory| memory <= MOST_MEMORY);
        table.push([
            title.into(),
            with_range(row.ratio, |ratio| format!("{ratio:.2}×")),
            format!("{} against {}", megabytes(ours), megabytes(plain)),
            verdict(format_args!("≤ {MOST_TIME}× and ≤ {MOST_MEMORY}×"), is_met),
        ]);
        results.check(format!("{name}_memory_ratio"), memory, MOST_MEMORY);
        results.rows.push(row);
        bar.inc(1);
    }

    let fits = |dropout: f64| {
        (0..ROUNDS as u64).map(|seed| loops::small(dropout, seed)).collect::<std::result::Result<Vec<_>, _>>()
    };
    let (without, with) = (fits(0.0)?, fits(0.1)?);
    let cycles =
        without.iter().map(|fit| if fit.status == Status::Converged { fit.cycles as f64 } else { f64::INFINITY });
    let (cycles, seconds) = (spread(cycles).high, spread(without.iter().map(|fit| fit.seconds)));
    table.push([
        "4-12-12-1 ReLU network, 2,000 rows".into(),
        with_range(seconds, duration),
        String::new(),
        verdict(format_args!("converged in {MOST_CYCLES} cycles"), cycles <= MOST_CYCLES as f64),
    ]);
    results.check("relu_cycles", cycles, MOST_CYCLES as f64);
    let row = Row::new(
        "relu_dropout",
        "no_dropout",
        &with.iter().zip(&without).map(|(with, without)| (with.seconds, without.seconds)).collect::<Vec<_>>(),
    );
    let is_same = with.iter().zip(&without).all(|(with, without)| with.joint.evaluations == without.joint.evaluations);
    table.push([
        "the same with dropout, over without".into(),
        with_range(row.ratio, |ratio| format!("{ratio:.2}×")),
        String::new(),
        verdict("the same work", is_same),
    ]);
    results.rows.push(row);

    let [few, many] = [40, 400].map(|batches| Probe::Stream { batches }.ask::<(f64, Option<f64>)>());
    let (few, many) = (few?.1, many?.1);
    let growth = many.zip(few).map(|(many, few)| many / few);
    table.push([
        "20,000 → 200,000 rows in batches".into(),
        String::new(),
        format!("{} → {}", megabytes(few), megabytes(many)),
        verdict("flat", growth.is_none_or(|growth| growth <= MOST_GROWTH)),
    ]);
    results.check("batches_memory_growth", growth, MOST_GROWTH);
    Ok(table)
}

pub fn race(results: &mut Results) -> Result<Table> {
    let _bar = terminal::bar(1, "A wide network");
    let ask = |is_sketched, limit| Probe::Race { is_sketched, limit }.ask::<(Option<f64>, Option<f64>)>();
    let (ours, memory) = ask(true, RACE_LIMITS[0])?;
    let limit = ours.map_or(RACE_LIMITS[0], |ours| RACE_LIMITS[1] * ours);
    let (theirs, their_memory) = ask(false, limit)?;
    let [ours, theirs] = [ours, theirs].map(|seconds| seconds.unwrap_or(f64::INFINITY));
    let sooner = theirs.min(limit) / ours;
    results.rows.push(Row::new("wide_burgers", "adam_lbfgs", &[(ours, theirs)]));
    results.check("wide_burgers_bytes", memory, MOST_RACE_BYTES);
    let is_met = sooner >= LEAST_SOONER && memory.is_none_or(|memory| memory <= MOST_RACE_BYTES);
    let their_time = if theirs.is_finite() { duration(theirs) } else { format!("not in {}", duration(limit)) };
    let sooner = format!("{}{}×", if theirs.is_finite() { "" } else { "over " }, digits(sooner, 3));
    Ok(Table::new(["After 300 steps of Adam", "Both POIs within 0.5%", "Memory", "Sooner", "Target"])
        .row(["L-BFGS".into(), their_time, megabytes(their_memory), String::new(), String::new()])
        .row([
            "sketched LM".into(),
            duration(ours),
            megabytes(memory),
            sooner,
            verdict(format_args!("≥ {LEAST_SOONER}×, in 2 GB"), is_met),
        ]))
}
