//! What a full run must show, and whether this one did.

use hjso_cli::report::Table;
use serde::Serialize;

use super::method::{Method, Run, select};
use crate::document::{Section, rough};
use crate::experiment::{Experiment, ape};
use crate::spread::Spread;
use crate::trial::Trial;

#[derive(Debug, Serialize)]
pub(super) struct Target {
    /// `None` for the command as a whole.
    experiment: Option<Experiment>,
    measure: &'static str,
    bound: Bound,
    value: f64,
    /// `None` if the run is not the one that the target is stated for.
    met: Option<bool>,
    /// How many seeds the value is over, and how many the target is stated for.
    seeds: [usize; 2],
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Bound {
    AtMost(f64),
    AtLeast(f64),
}

impl Bound {
    fn holds(self, value: f64) -> bool {
        match self {
            Self::AtMost(most) => value <= most,
            Self::AtLeast(least) => value >= least,
        }
    }
}

/// The time and memory of the whole command. They are stated for one seed of all experiments, which is `full`.
pub(super) fn cost(seconds: f64, peak_bytes: Option<f64>, full: bool) -> impl Iterator<Item = Target> {
    let memory = peak_bytes.map(|bytes| ("peak memory (MiB)", Bound::AtMost(1024.0), bytes / f64::from(1 << 20)));
    [("time (minutes)", Bound::AtMost(15.0), seconds / 60.0)].into_iter().chain(memory).map(
        move |(measure, bound, value)| Target {
            experiment: None,
            measure,
            bound,
            value,
            met: full.then(|| bound.holds(value)),
            seeds: [1, 1],
        },
    )
}

/// The targets of the experiments that were run. One with a `cap` on its cycles is measured, but not judged.
pub(super) fn judge(runs: &[Run], cap: impl Fn(Experiment) -> Option<usize>) -> Vec<Target> {
    let mut targets = Vec::new();
    for experiment in Experiment::ALL {
        let available = select(runs, experiment, Method::Hjso).count();
        if available == 0 {
            continue;
        }
        let cycles = cap(experiment).unwrap_or(experiment.cycles());
        let over = |count| Seeds { runs, experiment, count, cycles };
        let measured = match experiment {
            Experiment::Eigen => vec![(1, eigen(over(usize::MAX)))],
            Experiment::Bratu => vec![(5, bratu_paper(over(5))), (10, bratu_defaults(over(10)))],
            Experiment::Bsde => vec![(1, bsde(over(usize::MAX)))],
        };
        let share = over(usize::MAX).median(Method::Hjso, |trial| {
            100.0 * trial.report.selective.seconds / (trial.report.selective.seconds + trial.report.joint.seconds)
        });
        let share = (1, vec![("HJSO: selective share of a cycle (%)", Bound::AtMost(5.0), share)]);
        for (stated, measures) in measured.into_iter().chain([share]) {
            let seeds = [if stated == 1 { available } else { available.min(stated) }, stated];
            targets.extend(measures.into_iter().map(|(measure, bound, value)| {
                let met = cap(experiment).is_none().then(|| bound.holds(value));
                Target { experiment: Some(experiment), measure, bound, value, met, seeds }
            }));
        }
    }
    targets
}

/// The first `count` seeds of one experiment.
struct Seeds<'a> {
    runs: &'a [Run],
    experiment: Experiment,
    count: usize,
    /// T, as it was run.
    cycles: usize,
}

impl Seeds<'_> {
    fn spread(&self, method: Method, measure: impl Fn(&Trial) -> f64) -> Option<Spread> {
        Spread::of(select(self.runs, self.experiment, method).take(self.count).map(|run| measure(&run.trial)))
    }

    fn median(&self, method: Method, measure: impl Fn(&Trial) -> f64) -> f64 {
        self.spread(method, measure).map_or(f64::NAN, |spread| spread.median)
    }

    fn worst(&self, method: Method, measure: impl Fn(&Trial) -> f64) -> f64 {
        self.spread(method, measure).map_or(f64::NAN, |spread| spread.high)
    }

    /// A threshold never reached counts as T + 1 cycles.
    fn cycles_to(&self, percent: f64) -> impl Fn(&Trial) -> f64 + Copy {
        move |trial| trial.first_within(percent).map_or(self.cycles + 1, |(cycle, _)| cycle) as f64
    }

    fn ratio(&self, [above, below]: [Method; 2], measure: impl Fn(&Trial) -> f64 + Copy) -> f64 {
        self.median(above, measure) / self.median(below, measure)
    }
}

type Measures = Vec<(&'static str, Bound, f64)>;

fn largest_ape(trial: &Trial) -> f64 {
    trial.experiment.largest_ape(trial.interest())
}

fn seconds_to_stay(percent: f64) -> impl Fn(&Trial) -> f64 + Copy {
    move |trial| trial.stays_within(percent).map_or(f64::INFINITY, |moment| moment.seconds)
}

fn eigen(seeds: Seeds) -> Measures {
    use Method::{Hjso, Jo, Plus};
    vec![
        ("HJSO: APE (%)", Bound::AtMost(1e-10), seeds.worst(Hjso, largest_ape)),
        ("HJSO: cycles to 1%", Bound::AtMost(1.0), seeds.worst(Hjso, seeds.cycles_to(1.0))),
        ("JO ÷ HJSO: cycles to 1%", Bound::AtLeast(50.0), seeds.ratio([Jo, Hjso], seeds.cycles_to(1.0))),
        ("hjso+: APE (%)", Bound::AtMost(1e-11), seeds.worst(Plus, largest_ape)),
        ("hjso+ ÷ HJSO: time", Bound::AtMost(0.2), seeds.ratio([Plus, Hjso], |trial| trial.report.seconds)),
    ]
}

fn bratu_paper(seeds: Seeds) -> Measures {
    use Method::{Hjso, Jo};
    let error = |poi: usize| move |trial: &Trial| ape(trial.interest()[poi], trial.experiment.references()[poi]);
    vec![
        ("HJSO: median APE of λ1 (%)", Bound::AtMost(2.0), seeds.median(Hjso, error(0))),
        ("HJSO: median APE of λ2 (%)", Bound::AtMost(2.0), seeds.median(Hjso, error(1))),
        ("JO ÷ HJSO: median APE of λ2", Bound::AtLeast(5.0), seeds.ratio([Jo, Hjso], error(1))),
    ]
}

fn bratu_defaults(seeds: Seeds) -> Measures {
    use Method::Plus;
    // A baseline that never gets there counts as getting there when it stopped, which is in its favour.
    let baseline = |method| seeds.median(method, |trial| seconds_to_stay(0.01)(trial).min(trial.report.seconds));
    let baseline = Method::BASELINES.map(baseline).into_iter().fold(f64::INFINITY, f64::min);
    let time = seeds.median(Plus, seconds_to_stay(0.01)) / baseline;
    vec![
        ("hjso+: larger APE, median (%)", Bound::AtMost(0.002), seeds.median(Plus, largest_ape)),
        ("hjso+: larger APE, worst (%)", Bound::AtMost(0.02), seeds.worst(Plus, largest_ape)),
        ("hjso+ ÷ the faster L-BFGS: median time to stay within 0.01%", Bound::AtMost(0.5), time),
    ]
}

fn bsde(seeds: Seeds) -> Measures {
    use Method::{Hjso, Jo, Plus};
    let baseline =
        seeds.median(Jo, |trial| trial.first_within(1.0).map_or(trial.report.seconds, |(_, seconds)| seconds));
    let time = seeds.median(Plus, seconds_to_stay(0.6)) / baseline;
    vec![
        ("HJSO: APE (%)", Bound::AtMost(2.0), seeds.worst(Hjso, largest_ape)),
        ("JO ÷ HJSO: cycles to 2%", Bound::AtLeast(4.0), seeds.ratio([Jo, Hjso], seeds.cycles_to(2.0))),
        ("hjso+ time to stay within 0.6% ÷ JO time to 1%", Bound::AtMost(0.1), time),
        ("hjso+: APE (%)", Bound::AtMost(0.1), seeds.worst(Plus, largest_ape)),
    ]
}

pub(super) fn section(targets: &[Target]) -> Section {
    let mut table = Table::new(["experiment", "measure", "target", "value", "verdict"]);
    for target in targets {
        let show = |value: f64| if value > 0.0 && value < 1e-4 { format!("{value:e}") } else { value.to_string() };
        let bound = match target.bound {
            Bound::AtMost(most) => format!("≤ {}", show(most)),
            Bound::AtLeast(least) => format!("≥ {}", show(least)),
        };
        let verdict = match (target.met.map(|met| if met { "met" } else { "NOT MET" }), target.seeds) {
            (None, _) => "not judged".into(),
            (Some(word), [run, stated]) if run < stated => format!("{word} on {run} of its {stated} seeds"),
            (Some(word), _) => word.into(),
        };
        let experiment = target.experiment.map_or("All", Experiment::title);
        table.push([experiment.into(), target.measure.into(), bound, rough(target.value), verdict]);
    }
    let text = "What a full run must show. Those of Bratu are stated for seeds 0 to 4 (HJSO) and 0 to 9 (hjso+); \
                --seeds 10 runs them all. A threshold never reached counts as one cycle more than were run. \
                A shortened run is measured but not judged, and time and memory are judged on one seed of all three.";
    Section { heading: "Targets".into(), text: text.into(), table, figures: Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trial::tests::with_errors;

    fn verdicts(errors: [&[f64]; 3], cap: Option<usize>) -> Vec<(f64, Option<bool>)> {
        let run = |(method, errors)| Run { method, seed: 0, trial: with_errors(Experiment::Bsde, errors) };
        let runs: Vec<_> = Method::MAIN.into_iter().zip(errors).map(run).collect();
        judge(&runs, |_| cap).iter().map(|target| (target.value, target.met)).collect()
    }

    #[test]
    fn a_threshold_never_reached_counts_as_one_cycle_more_than_the_paper_runs() {
        assert_eq!(verdicts([&[50.0], &[9.0, 1.0], &[0.1]], None)[1], (50.5, Some(true)));
    }

    #[test]
    fn a_method_that_drifts_off_or_breaks_down_misses_its_target() {
        let verdicts = verdicts([&[50.0; 40], &[1.0, f64::NAN], &[0.1, 0.7]], None);
        assert_eq!([verdicts[0].1, verdicts[2].1], [Some(false); 2]);
    }

    #[test]
    fn a_shortened_run_is_not_judged() {
        let verdicts = verdicts([&[50.0], &[1.0], &[0.1]], Some(1));
        assert!(verdicts.iter().all(|(_, met)| met.is_none()));
        assert_eq!(verdicts[1].0, 2.0, "the cycles that were not run do not count against JO");
    }
}
