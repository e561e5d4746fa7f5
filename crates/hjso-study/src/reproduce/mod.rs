//! `cargo xtask reproduce`: the paper's experiments with its settings and with ours.

mod figures;
mod method;
mod results;
mod tables;
mod targets;

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Instant;

use hjso::{Backend, Status};
use indicatif::ProgressBar;

use self::method::{Method, Run};
use crate::document::{self, Section};
use crate::experiment::Experiment;
use crate::job::Engine;
use crate::{MOST_SEEDS, Result, files, resident, terminal};

/// The arguments of `cargo xtask reproduce`.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The experiments to run [default: all]
    #[arg(value_name = "EXPERIMENT")]
    experiments: Vec<Experiment>,
    /// Run fewer cycles, to finish within a minute
    #[arg(long)]
    quick: bool,
    /// Run at most this many cycles of each method
    #[arg(long, value_name = "N", conflicts_with = "quick", value_parser = clap::value_parser!(u32).range(1..))]
    cycles: Option<u32>,
    /// Run this one seed
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "seeds")]
    seed: u64,
    /// Run the seeds 0 to N − 1, and show medians and ranges
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_SEEDS))]
    seeds: Option<u64>,
    /// ndarray, flex or wgpu
    #[arg(long, default_value_t)]
    backend: Backend,
    /// Use the backend's tensor operations in place of the fused CPU kernels, as wgpu always does
    #[arg(long)]
    plain: bool,
    /// Where to write results.json, report.html, tables.md and the figures
    #[arg(long, value_name = "DIR", default_value = "target/reproduce")]
    out: PathBuf,
}

impl Arguments {
    fn seeds(&self) -> RangeInclusive<u64> {
        self.seeds.map_or(self.seed..=self.seed, |count| 0..=count - 1)
    }

    fn engine(&self) -> Engine {
        Engine { backend: self.backend, plain: self.plain || !self.backend.is_cpu() }
    }

    fn cap(&self, experiment: Experiment) -> Option<usize> {
        let quick = if self.engine().plain { [5, 3, 1] } else { [100, 300, 5] }[experiment as usize];
        let cap = self.cycles.map(|cycles| cycles as usize).or(self.quick.then_some(quick));
        cap.filter(|&cap| cap < experiment.cycles())
    }

    fn description(&self, shortened: bool) -> String {
        let seeds = match self.seeds().into_inner() {
            (first, last) if first == last => format!("Seed {first}"),
            (first, last) => format!("Seeds {first} to {last}: median (range)"),
        };
        let path = if self.engine().plain { "plain tensor operations" } else { "fused CPU kernels" };
        let length = if shortened { " Fewer cycles than the paper." } else { "" };
        format!("{seeds}. Backend {}, {path}, threads: {}.{length}", self.backend, rayon::current_num_threads())
    }
}

/// Runs the experiments, prints the tables and writes the files. A missed target is shown, and is no error.
pub fn run(arguments: &Arguments) -> Result<()> {
    let chosen =
        |experiment: &Experiment| arguments.experiments.is_empty() || arguments.experiments.contains(experiment);
    let experiments: Vec<_> = Experiment::ALL.into_iter().filter(chosen).collect();
    // Both fail now, if they are going to, and not after minutes of work.
    arguments.backend.device(burn::tensor::FloatDType::F32)?;
    let results = arguments.out.join("results.json");
    let keys: Vec<&str> = experiments.iter().map(|experiment| experiment.key()).collect();
    files::check_folder(&arguments.out, &[&["results.json"][..], &files::DOCUMENT].concat(), &keys)?;

    let (started, mut runs) = (Instant::now(), Vec::new());
    for &experiment in &experiments {
        let cap = arguments.cap(experiment);
        for seed in arguments.seeds() {
            for method in Method::on(experiment) {
                // On the kernels, the whole of hjso+ on DeepBSDE is quick, and only its end is the equation's value.
                let is_whole = (experiment, method) == (Experiment::Bsde, Method::Plus) && !arguments.engine().plain;
                let cap = cap.filter(|_| !(is_whole && arguments.quick));
                let bar = progress(experiment, method, seed, cap);
                runs.push(Run {
                    method,
                    seed,
                    trial: method.job(experiment, cap).run(seed, arguments.engine(), &bar)?,
                });
            }
            // An interrupted command keeps what it has finished.
            files::write_json(&results, &results::Results::new(arguments.engine(), &runs, &[]))?;
        }
    }

    let shortened = experiments.iter().any(|&experiment| arguments.cap(experiment).is_some());
    let is_standard = !shortened && experiments == Experiment::ALL && arguments.seeds().count() == 1;
    let mut targets = targets::judge(&runs, |experiment| arguments.cap(experiment));
    targets.extend(targets::cost(started.elapsed().as_secs_f64(), resident::bytes("VmHWM"), is_standard));
    files::write_json(&results, &results::Results::new(arguments.engine(), &runs, &targets))?;
    let section = |&experiment: &Experiment| Section {
        heading: experiment.title().into(),
        text: tables::introduction(experiment, *arguments.seeds().start()),
        table: tables::beside_paper(&runs, experiment),
        figures: figures::panels(&runs, experiment),
    };
    let sections = experiments.iter().map(section).chain([targets::section(&targets)]).collect();
    document::publish("The paper's experiments", &arguments.description(shortened), sections, &arguments.out)?;
    match runs.iter().find(|run| run.trial.report.status == Status::Failed) {
        Some(Run { method, seed, trial }) => Err(format!(
            "{} failed on {}, seed {seed}: {}",
            method.title(),
            trial.experiment.key(),
            trial.report.reason
        )
        .into()),
        None => Ok(()),
    }
}

fn progress(experiment: Experiment, method: Method, seed: u64, cap: Option<usize>) -> ProgressBar {
    let label = format!("{} {}, seed {seed}", experiment.title(), method.title());
    match method {
        Method::Jo | Method::Hjso => terminal::bar(cap.unwrap_or(experiment.cycles()) as u64, label),
        Method::Plus | Method::Lbfgs | Method::Unscaled => terminal::spinner(label),
    }
}
