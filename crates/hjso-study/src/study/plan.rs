//! The list of what a study runs.

use burn::module::ParamGroup;
use hjso::{Block, Hjso, Joint};
use hjso_problems::bsde;
use hjso_problems::pinn::bratu::Bratu;

use super::baselines::{self, ADAM_STEPS, LBFGS_STEPS, LM_ITERATIONS};
use crate::experiment::Experiment;
use crate::job::Job;

/// The cap of `hjso+`.
const PLUS_CYCLES: usize = 100;
const BSDE_CYCLES: usize = 10;
/// Hidden widths whose last layers make blocks of 13, 223, 883 and 2,003 values with the POIs.
const WIDE_NETWORK: [usize; 4] = [32, 32, 20, 10];
const BLOCK_CYCLES: usize = 5;

/// A question, answered by one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    Methods(Experiment),
    Noise,
    Blocks,
    Phases,
}

impl Topic {
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::Methods(experiment) => experiment.key(),
            Self::Noise => "noise",
            Self::Blocks => "blocks",
            Self::Phases => "phases",
        }
    }

    pub(super) fn seeds(self) -> u64 {
        if matches!(self, Self::Methods(Experiment::Bsde) | Self::Blocks) { 3 } else { 10 }
    }
}

/// One row of a table: a job that is run with each seed.
pub(super) struct Case {
    pub(super) topic: Topic,
    /// The row's first cells, which tell it from the others of its topic.
    pub(super) labels: Vec<String>,
    /// The cap on its work, in words.
    pub(super) cap: String,
    pub(super) job: Job,
}

impl Case {
    fn new(topic: Topic, labels: &[&dyn ToString], cap: String, job: Job) -> Self {
        Self { topic, labels: labels.iter().map(|label| label.to_string()).collect(), cap, job }
    }

    /// A name that is safe for a file.
    pub(super) fn name(&self) -> String {
        let text = format!("{} {}", self.topic.key(), self.labels.join(" ")).to_lowercase().replace('+', " plus ");
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '.').filter(|word| !word.is_empty());
        words.collect::<Vec<_>>().join("-")
    }
}

/// All the cases of one experiment, topic by topic.
pub(super) fn cases(experiment: Experiment) -> Vec<Case> {
    let Some(defaults) = experiment.defaults().map(|defaults| defaults.cycles(PLUS_CYCLES)) else {
        return deep_bsde();
    };
    let mut cases = methods(experiment, &defaults);
    if experiment == Experiment::Bratu {
        cases.extend(noise(&defaults).into_iter().chain(blocks(&defaults)).chain(phases(&defaults)));
    }
    cases
}

fn steps(count: usize) -> String {
    format!("{count} steps")
}

fn cycles(count: usize) -> String {
    format!("{count} cycles")
}

/// Every baseline that has a setting to tune is run with several, and all are shown.
fn methods(experiment: Experiment, defaults: &Hjso) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add = |method: &str, setting: &str, cap: String, stages: Vec<Hjso>| {
        let job = match experiment {
            // The paper's start has no randomness, so seeds would only repeat one run.
            Experiment::Eigen => Job::Eigen { stages, perturbed: true },
            _ => Job::new(experiment, stages),
        };
        cases.push(Case::new(Topic::Methods(experiment), &[&method, &setting], cap, job));
    };
    add("JO", "paper", cycles(experiment.cycles()), vec![experiment.paper().selective(false)]);
    add("HJSO", "paper", cycles(experiment.cycles()), vec![experiment.paper()]);
    add("hjso+", "defaults", cycles(PLUS_CYCLES), vec![defaults.clone()]);
    for (pairs, scaling) in [(30, true), (100, true), (30, false), (100, false)] {
        let stage = baselines::lbfgs(defaults.clone()).joint(Joint::lbfgs_with_memory(pairs)).scaling(scaling);
        let setting = format!("{pairs} pairs{}", if scaling { "" } else { ", unscaled POIs" });
        add("L-BFGS alone", &setting, steps(LBFGS_STEPS), vec![stage]);
    }
    for rate in [0.001, 0.01, 0.03, 0.1, 0.3] {
        add("Adam", &format!("rate {rate}"), steps(ADAM_STEPS), vec![baselines::adam(defaults.clone(), rate, 1.0)]);
    }
    for (rate, factor) in [(0.001, 100.0), (0.01, 10.0), (0.01, 100.0), (0.1, 10.0)] {
        let stages = vec![baselines::adam(defaults.clone(), rate, factor)];
        add("Adam, faster POIs", &format!("rate {rate}, POIs × {factor}"), steps(ADAM_STEPS), stages);
    }
    for (rate, first) in [(1e-2, 100), (1e-3, 1000)] {
        let stages = baselines::adam_then_lbfgs(defaults.clone(), rate, first);
        add("Adam then L-BFGS", &format!("{first} steps at {rate}"), steps(first + LBFGS_STEPS), stages);
    }
    for damping in [1e-3, 1e-6, 1e-9] {
        let stages = vec![baselines::lm(defaults.clone()).damping(damping)];
        add("LM on everything", &format!("first μ {damping:e}"), steps(LM_ITERATIONS), stages);
    }
    cases
}

fn deep_bsde() -> Vec<Case> {
    let hjso = Experiment::Bsde.paper().cycles(BSDE_CYCLES);
    let jo = hjso.clone().selective(false);
    let faster = |factor| jo.clone().joint(Joint::adam(bsde::paper_adam().interest_factor(factor)));
    let methods = [("JO", jo.clone()), ("HJSO", hjso), ("u0 rate × 10", faster(10.0)), ("u0 rate × 50", faster(50.0))];
    let mut cases = Vec::new();
    for (start, from_mean) in [("100", false), ("mean of g", true)] {
        for (method, stage) in &methods {
            let job = Job::Bsde { stages: vec![stage.clone()], from_mean };
            cases.push(Case::new(Topic::Methods(Experiment::Bsde), &[method, &start], steps(100 * BSDE_CYCLES), job));
        }
    }
    cases
}

fn noise(defaults: &Hjso) -> Vec<Case> {
    let methods = [
        ("JO", cycles(Experiment::Bratu.cycles()), Experiment::Bratu.paper().selective(false)),
        ("HJSO", cycles(Experiment::Bratu.cycles()), Experiment::Bratu.paper()),
        ("hjso+", cycles(PLUS_CYCLES), defaults.clone()),
        ("L-BFGS alone", steps(LBFGS_STEPS), baselines::lbfgs(defaults.clone())),
    ];
    let mut cases = Vec::new();
    for percent in [0, 1, 5] {
        for points in [10, 30, 99] {
            for (method, cap, stage) in &methods {
                let problem = Bratu::paper().data_points(points);
                let job = Job::Bratu { stages: vec![stage.clone()], problem, noise: f64::from(percent) / 100.0 };
                cases.push(Case::new(Topic::Noise, &[&percent, &points, method], cap.clone(), job));
            }
        }
    }
    cases
}

fn blocks(defaults: &Hjso) -> Vec<Case> {
    let last_layers = |count: usize| {
        let layers = (WIDE_NETWORK.len() + 1 - count..=WIDE_NETWORK.len()).map(|layer| format!("layers.{layer}."));
        Block::With(ParamGroup::from_any_predicates(layers.collect::<Vec<_>>()))
    };
    let blocks = [
        ("POIs alone", Block::Interest),
        ("last layer", last_layers(1)),
        ("last 2 layers", last_layers(2)),
        ("last 3 layers", last_layers(3)),
        ("everything", Block::All),
    ];
    let case = |(label, block): (&str, Block)| {
        let stage =
            defaults.clone().block(block).selective_steps(10).cycles(BLOCK_CYCLES).settle(false).uncertainty(false);
        let job = Job::Bratu { stages: vec![stage], problem: Bratu::paper().hidden(&WIDE_NETWORK), noise: 0.0 };
        Case::new(Topic::Blocks, &[&label], cycles(BLOCK_CYCLES), job)
    };
    blocks.into_iter().map(case).collect()
}

fn phases(defaults: &Hjso) -> Vec<Case> {
    let mut cases = Vec::new();
    for selective_steps in [1, 3, 10, 30] {
        for joint_steps in [5, 20, 50, 200, 1000] {
            let stage = defaults.clone().joint_steps(joint_steps).selective_steps(selective_steps).cycles(20);
            let job = Job::new(Experiment::Bratu, vec![stage]);
            cases.push(Case::new(Topic::Phases, &[&selective_steps, &joint_steps], cycles(20), job));
        }
    }
    cases
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_two_cases_share_a_file() {
        let names: Vec<_> = Experiment::ALL.into_iter().flat_map(cases).map(|case| case.name()).collect();
        assert_eq!(names.iter().collect::<HashSet<_>>().len(), names.len());
    }
}
