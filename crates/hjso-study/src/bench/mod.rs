//! Times this library beside its peers, and checks how its cost grows.

mod biology;
mod burgers;
mod cycles;
mod eigen;
mod memory;
mod models;
mod paths;
mod pdes;
mod peak;
mod peer;
mod probe;
mod process;
mod race;
mod results;
mod sizes;
mod steps;
mod workload;

use std::path::PathBuf;

use clap::{ValueEnum, value_parser};
use hjso_cli::report::Table;
use serde_json::json;

use self::probe::Probe;
use self::results::Results;
use self::workload::Kind;
use crate::networks::loops;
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
    /// The timed rounds of each comparison with JAX or eigsh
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
    /// The smallest eigenvalues of Laplacians, against SciPy's eigsh
    Eigen,
    /// Whole fits of all six published ODE models, against CVODES inside SciPy's least squares
    Fits,
    /// That of Bruno's model alone
    #[value(name = "fit_bruno")]
    FitBruno,
    /// That of Boehm's model alone
    #[value(name = "fit_boehm")]
    FitBoehm,
    /// That of Rahman's model alone
    #[value(name = "fit_rahman")]
    FitRahman,
    /// That of Crauste's model alone
    #[value(name = "fit_crauste")]
    FitCrauste,
    /// That of Sneyd's model alone
    #[value(name = "fit_sneyd")]
    FitSneyd,
    /// That of Zheng's model alone
    #[value(name = "fit_zheng")]
    FitZheng,
    /// ODE fits with 1,000 subjects, an input of 100,000 rows, a million rows, and 200 states
    Sizes,
    /// Unsteady Navier–Stokes from velocities alone, against DeepXDE
    #[value(name = "fit_vortices")]
    FitVortices,
    /// A damped string seen at two points, against a method of lines inside SciPy's least squares
    #[value(name = "fit_echo")]
    FitEcho,
    /// The Bratu gradient by a `Pinn`, by the fused operation in autodiff, and by plain tensor operations
    Paths,
    /// What the selective phase and the loop cost beside the gradient
    Overhead,
    /// Time and memory for ten times the points, or the paths
    Scaling,
    /// Memory over 100,000 cycles
    Memory,
    /// Large, frozen and minibatched Burn models, against a plain Burn loop
    Models,
    /// Sketched LM on a network of 51,611 weights, against Adam and L-BFGS
    Wide,
}

/// The other side of [`Probe::ask`].
fn answer(probe: &str) -> Result<()> {
    terminal::say(match serde_json::from_str(probe)? {
        Probe::Steps { kind, size, steps } => json!(memory::take_steps(kind, size, steps)?),
        Probe::LongRun => json!(memory::run_long()?),
        Probe::Training { network, driver } => json!(models::with_peak(|| Ok(loops::train(network, driver)?))?),
        Probe::Stream { batches } => json!(models::with_peak(|| Ok(loops::stream(batches)?))?),
        Probe::Race { is_sketched, limit } => {
            json!(models::with_peak(|| burgers::race(is_sketched, limit, &|progress| progress.seconds))?)
        }
    });
    Ok(())
}

/// Runs the benchmarks. Each prints its table in Markdown, and bench.json is brought up to date after each.
pub fn run(arguments: &Arguments) -> Result<()> {
    if let Some(probe) = &arguments.probe {
        return answer(probe);
    }
    files::check_folder(&arguments.out, &["bench.json"], &[])?;
    let wanted = |name| arguments.names.is_empty() || arguments.names.contains(&name);
    let kinds = [(Name::Bratu, Kind::Bratu), (Name::Burgers, Kind::Burgers), (Name::Bsde, Kind::Bsde)];
    let kinds: Vec<Kind> = kinds.into_iter().filter(|pair| wanted(pair.0)).map(|pair| pair.1).collect();

    let races = wanted(Name::BratuToOnePercent) || wanted(Name::BratuToOneBasisPoint);

    // The cases are not part of the repository, so only a run that names them insists on them.
    let is_named = |work: &&str| Name::from_str(work, false).is_ok_and(wanted) || wanted(Name::Fits);
    let mut fits: Vec<&str> = biology::WORKS.into_iter().filter(is_named).collect();
    if arguments.names.is_empty() && biology::cases().is_none() {
        terminal::say("The fits against CVODES are left out, since HJSO_SHARED names no folder with cases/biology.\n");
        fits.clear();
    }

    let is_raced = |work: &&str| Name::from_str(work, false).is_ok_and(wanted);
    let mut races_of_pdes: Vec<&str> = pdes::WORKS.into_iter().filter(is_raced).collect();
    if arguments.names.is_empty() && pdes::cases().is_none() {
        terminal::say("The fits of PDEs are left out, since HJSO_SHARED names no folder with cases/pdes.\n");
        races_of_pdes.clear();
    }

    type Part<'a> = &'a dyn Fn(&mut Results) -> Result<Table>;
    let parts: [(bool, &str, Part); _] = [
        (!kinds.is_empty(), "One step, against JAX", &|results| steps::compare(&kinds, arguments.rounds, results)),
        (races, "Time to an answer", &|results| race::compare(arguments.seeds, results)),
        (!fits.is_empty(), "Whole fits, against CVODES", &|results| biology::compare(&fits, results)),
        (!races_of_pdes.is_empty(), "Whole fits of PDEs", &|results| pdes::compare(&races_of_pdes, results)),
        (wanted(Name::Sizes), "Large ODE fits", &sizes::measure),
        (wanted(Name::Eigen), "Eigenvalues, against eigsh", &|results| eigen::compare(arguments.rounds, results)),
        (wanted(Name::Paths), "Three ways to the Bratu gradient", &paths::measure),
        (wanted(Name::Overhead), "The cost of the method", &cycles::measure),
        (wanted(Name::Scaling), "Ten times the size", &memory::scaling),
        (wanted(Name::Memory), "A long run", &memory::long_run),
        (wanted(Name::Models), "Burn models", &models::against_a_loop),
        (wanted(Name::Wide), "A wide network", &models::race),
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
