//! `cargo xtask study`: HJSO against strong baselines, over many seeds.
//!
//! A study is a list of runs, each kept in a file of its own, and the tables are made from those files alone. So a
//! study resumes, and may be split over processes.

pub(crate) mod baselines;
mod figures;
mod outcome;
mod plan;
mod row;
mod shard;
mod tables;

use std::path::PathBuf;

use indicatif::ProgressBar;

use crate::experiment::Experiment;
use crate::job::Engine;
use crate::terminal::{self, say};
use crate::{MOST_SEEDS, Result, coverage, document, files, networks};
use outcome::Outcome;
use plan::Case;
use row::Row;
use shard::Shard;

/// The arguments of `cargo xtask study`.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The parts to run [default: all but coverage and networks]
    #[arg(value_name = "PART", value_parser = ["eigen", "bratu", "bsde", "coverage", "networks"])]
    parts: Vec<String>,
    /// Run the seeds 0 to N − 1 [default: 10; 3 for bsde and the block sizes; 200 for coverage; 40 for networks]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_SEEDS))]
    seeds: Option<u64>,
    /// Do only share I of N. Shares may be counted from 0 or from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Where to keep the runs, and to write study.json, report.html, tables.md and the figures
    #[arg(long, value_name = "DIR", default_value = "target/study")]
    out: PathBuf,
}

/// Does the runs that have no file yet and, once all have one, prints the tables and writes the report.
pub fn run(arguments: &Arguments) -> Result<()> {
    let named = |part: &str| arguments.parts.iter().any(|named| named == part);
    let chosen = |experiment: &Experiment| arguments.parts.is_empty() || named(experiment.key());
    let cases: Vec<Case> = Experiment::ALL.into_iter().filter(chosen).flat_map(plan::cases).collect();
    let shard = arguments.shard.unwrap_or_default();
    let mut names = if cases.is_empty() { Vec::new() } else { [&["study.json"][..], &files::DOCUMENT].concat() };
    names.extend(named("coverage").then_some("coverage.json"));
    names.extend(named("networks").then_some("networks.json"));
    files::check_folder(&arguments.out, &names, &cases.iter().map(|case| case.topic.key()).collect::<Vec<_>>())?;
    if !cases.is_empty() {
        compare(&cases, arguments, shard)?;
    }
    if named("coverage") && shard.holds(0) {
        coverage::run(arguments.seeds, &arguments.out)?;
    }
    if named("networks") && shard.holds(0) {
        networks::coverage::run(arguments.seeds, &arguments.out)?;
    }
    Ok(())
}

fn compare(cases: &[Case], arguments: &Arguments, shard: Shard) -> Result<()> {
    let seeds = |case: &Case| arguments.seeds.unwrap_or(case.topic.seeds());
    // Seed by seed, so that a machine that slows down slows all methods alike.
    let runs: Vec<(&Case, u64)> = (0..cases.iter().map(seeds).max().unwrap_or(0))
        .flat_map(|seed| cases.iter().filter(move |case| seed < seeds(case)).map(move |case| (case, seed)))
        .collect();
    let folder = arguments.out.join("runs");
    let load = || runs.iter().map(|&(case, seed)| Outcome::load(&folder, case, seed)).collect::<Result<Vec<_>>>();

    let kept = load()?;
    let due: Vec<_> = (0..runs.len()).filter(|&index| shard.holds(index) && kept[index].is_none()).collect();
    let bar = terminal::bar(due.len() as u64, "study");
    for &(case, seed) in due.iter().map(|&index| &runs[index]) {
        bar.set_message(format!("{}, seed {seed}", case.name()));
        let trial = case.job.run(seed, Engine::default(), &ProgressBar::hidden())?;
        Outcome::new(case, seed, &trial).save(&folder)?;
        bar.inc(1);
    }
    drop(bar);

    let outcomes: Vec<Outcome> = load()?.into_iter().flatten().collect();
    let plural = if due.len() == 1 { "" } else { "s" };
    say(format!("Did {} run{plural}; {} holds {} of {}.", due.len(), folder.display(), outcomes.len(), runs.len()));
    if outcomes.len() < runs.len() {
        say("The shard that finishes last writes the report, as does the same command without --shard.");
        return Ok(());
    }
    files::write_json(&arguments.out.join("study.json"), &serde_json::json!({ "format": 1, "runs": outcomes }))?;
    let row = |index: usize| {
        let case = &cases[index];
        let own = runs.iter().zip(&outcomes).filter(|((other, _), _)| std::ptr::eq(*other, case));
        Row { case, outcomes: own.map(|(_, outcome)| outcome).collect() }
    };
    let rows: Vec<Row> = (0..cases.len()).map(row).collect();
    let sections = rows.chunk_by(|a, b| a.case.topic == b.case.topic).map(tables::section).collect();
    let subtitle = "Medians over seeds, with ranges. A dash is a threshold that a run does not end within.";
    document::publish("HJSO against strong baselines", subtitle, sections, &arguments.out)
}
