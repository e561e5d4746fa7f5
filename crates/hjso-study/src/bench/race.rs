//! The time until the Bratu POIs stay within a threshold, against DeepXDE.

use hjso_cli::report::{Table, digits};
use hjso_problems::pinn::bratu::Bratu;
use indicatif::ProgressBar;
use serde_json::json;

use super::peer::Peer;
use super::results::{Results, Row, duration, spread, verdict, with_range};
use crate::experiment::Experiment;
use crate::job::{Engine, Job};
use crate::{Result, terminal};

/// DeepXDE's recipes, by the steps of Adam before L-BFGS. The best one counts. The thousands of steps in its own
/// examples take longer than any of these needs in all.
const ADAM_STEPS: [u64; 3] = [0, 30, 100];
const PERCENTS: [f64; 2] = [1.0, 0.01];

pub fn compare(seeds: u64, results: &mut Results) -> Result<Table> {
    let mut deepxde = Peer::start("deepxde_peer.py", &["deepxde", "torch"])?;
    let (x, u) = Bratu::paper().measurements()?;
    let mut theirs = |seed: u64, adam_steps: u64| -> Result<f64> {
        let request = json!({
            "call": "race", "seed": seed, "adam_steps": adam_steps,
            "x": x, "u": u, "reference": Bratu::REFERENCE, "threshold": PERCENTS[0] / 100.0,
        });
        Ok(deepxde.ask::<Option<f64>>(&request)?.unwrap_or(f64::INFINITY))
    };
    let bar = terminal::bar(seeds, "Bratu against DeepXDE");
    // One run of each, untimed, loads the code.
    ours(seeds)?;
    theirs(seeds, ADAM_STEPS[1])?;
    let (mut our_times, mut recipes) = (Vec::new(), ADAM_STEPS.map(|steps| (steps, Vec::new())));
    for seed in 0..seeds {
        our_times.push(ours(seed)?);
        for (steps, times) in &mut recipes {
            times.push(theirs(seed, *steps)?);
        }
        bar.inc(1);
    }

    let mut table = Table::new(["Solver", "Stays within", "Median (range)", "Sooner than DeepXDE's best", "Target"]);
    for (steps, times) in &recipes {
        let recipe = if *steps == 0 { "L-BFGS".into() } else { format!("{steps} Adam steps, then L-BFGS") };
        let time = with_range(spread(times.clone()), duration);
        table.push([format!("DeepXDE, {recipe}"), "1%".into(), time, String::new(), String::new()]);
    }
    recipes.sort_by(|a, b| spread(a.1.clone()).median.total_cmp(&spread(b.1.clone()).median));
    let works = [("bratu_to_1_percent", "1%", 20.0), ("bratu_to_0.01_percent", "0.01%", 1.0)];
    for (index, (work, within, least)) in works.into_iter().enumerate() {
        let times = our_times.iter().map(|times| times[index]);
        let pairs: Vec<(f64, f64)> = times.clone().zip(recipes[0].1.clone()).collect();
        let row = Row { peer_work: works[0].0, ..Row::new(work, "deepxde", &pairs) };
        let sooner = row.peer_seconds / row.seconds;
        table.push([
            "hjso, defaults".into(),
            within.into(),
            with_range(spread(times), duration),
            format!("{}×", digits(sooner, 3)),
            verdict(format_args!("≥ {least}×"), sooner >= least),
        ]);
        results.rows.push(row);
    }
    Ok(table)
}

/// The seconds from which the default run stays within each threshold, to its own end. As for DeepXDE, the clock starts
/// once the problem and the network exist.
fn ours(seed: u64) -> Result<[f64; 2]> {
    let job = Job::new(Experiment::Bratu, Experiment::Bratu.defaults().into_iter().collect());
    let trial = job.run(seed, Engine::default(), &ProgressBar::hidden())?;
    Ok(PERCENTS.map(|percent| trial.stays_within(percent).map_or(f64::INFINITY, |moment| moment.seconds)))
}
