//! The problems, each with its truth and the way that its data are simulated. No truth comes from the solver.

use hjso_engine::Robust;
use hjso_fit::{Censoring, Dataset, Distribution, Events, Parameter, System};
use hjso_problems::pinn::bratu::Bratu;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Poisson, StandardNormal};

pub type Random = Xoshiro256PlusPlus;

/// A problem of one measured field `y(t)`.
pub struct Problem {
    pub name: &'static str,
    /// The true parameters and derived quantities.
    pub truth: Vec<(&'static str, f64)>,
    /// The true field, in the first experiment, and the range in which it is measured.
    pub curve: fn(f64) -> f64,
    pub range: [f64; 2],
    /// A measurement of a true value.
    pub measure: fn(f64, &mut Random) -> f64,
    /// The system with one simulated data set. It is told neither the truth nor, unless the name says so, the noise level.
    pub system: fn(&Problem, &mut Random) -> System,
}

pub fn all() -> Vec<Problem> {
    vec![
        bratu(),
        epidemic(),
        stated(),
        huber(),
        lognormal(),
        poisson(),
        autocorrelated(),
        formula(),
        censored(),
        subjects(),
    ]
}

fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

fn rate(start: f64) -> Parameter {
    Parameter::new(start).min(0.0)
}

fn stating(equation: &str) -> System {
    System::new().field("y", ["t"]).equation(equation)
}

impl Problem {
    /// At `count` even times.
    fn sample(&self, count: u32, random: &mut Random) -> (Vec<f64>, Vec<f64>) {
        let [low, high] = self.range;
        let t: Vec<f64> = (0..count).map(|k| low + (high - low) * f64::from(k) / f64::from(count - 1)).collect();
        let y = t.iter().map(|&t| (self.measure)((self.curve)(t), random)).collect();
        (t, y)
    }

    fn data(&self, count: u32, random: &mut Random) -> Dataset {
        let (t, y) = self.sample(count, random);
        Dataset::new().column("t", t).column("y", y)
    }

    /// With all below `limit` censored.
    fn censored_data(&self, count: u32, limit: f64, random: &mut Random) -> Dataset {
        let (t, y) = self.sample(count, random);
        let marks: Vec<_> = y.iter().map(|&y| (y < limit).then_some(Censoring::Below)).collect();
        let y: Vec<f64> = y.into_iter().map(|y| y.max(limit)).collect();
        Dataset::new().column("t", t).column("y", y).censored("y", marks)
    }
}

/// The paper's inverse problem, with noise of 1% of the solution's root mean square at its 99 points.
fn bratu() -> Problem {
    Problem {
        name: "Bratu",
        truth: vec![("lambda1", 2.0), ("lambda2", 1.0)],
        curve: Bratu::solution,
        range: [0.01, 0.99],
        measure: |y, random| y + 0.0024 * normal(random),
        system: |problem, random| {
            let system = stating("y_tt + lambda1*exp(lambda2*y) = 0").condition("y(t=0) = 0").condition("y(t=1) = 0");
            system.parameter("lambda1", 0.0).parameter("lambda2", 0.0).data(problem.data(99, random))
        },
    }
}

/// The susceptible and the infected among 1,000, by the classical Runge–Kutta method.
fn outbreak(t: f64) -> [f64; 2] {
    const STEPS: u32 = 400;
    let slope = |[s, i]: [f64; 2]| [-1.2 * s * i / 1000.0, 1.2 * s * i / 1000.0 - 0.4 * i];
    let moved = |y: [f64; 2], k: [f64; 2], share: f64| [0, 1].map(|j| y[j] + share * t / f64::from(STEPS) * k[j]);
    (0..STEPS).fold([998.0, 2.0], |y, _| {
        let k1 = slope(y);
        let k2 = slope(moved(y, k1, 0.5));
        let k3 = slope(moved(y, k2, 0.5));
        let k4 = slope(moved(y, k3, 1.0));
        moved(y, [0, 1].map(|j| k1[j] + 2.0 * (k2[j] + k3[j]) + k4[j]), 1.0 / 6.0)
    })
}

/// Only the infected are counted, on 20 days.
fn epidemic() -> Problem {
    Problem {
        name: "SIR epidemic",
        truth: vec![("beta", 1.2), ("gamma", 0.4), ("R0", 3.0), ("spared", outbreak(20.0)[0])],
        curve: |t| outbreak(t)[1],
        range: [1.0, 20.0],
        measure: |y, random| y + 10.0 * normal(random),
        system: |problem, random| {
            let system = stating("y_t = beta*S*y/1000 - gamma*y").field("S", ["t"]).equation("S_t = -beta*S*y/1000");
            let system = system.condition("S(t=0) = 998").condition("y(t=0) = 2").data(problem.data(20, random));
            let system = system.parameter("beta", rate(2.0)).parameter("gamma", rate(1.0));
            system.derived("R0", "beta/gamma").derived("spared", "S(t=20)")
        },
    }
}

/// A decay from 40 at the rate 0.3, with its half-life and its area.
fn decay(
    name: &'static str,
    measure: fn(f64, &mut Random) -> f64,
    system: fn(&Problem, &mut Random) -> System,
) -> Problem {
    let area = 40.0 / 0.3 * (1.0 - f64::exp(-3.0));
    let truth = vec![("A", 40.0), ("k", 0.3), ("half_life", 2_f64.ln() / 0.3), ("area", area)];
    Problem { name, truth, curve: |t| 40.0 * (-0.3 * t).exp(), range: [0.0, 15.0], measure, system }
}

fn decaying(data: Dataset) -> System {
    let system = stating("y = A*exp(-k*t)").parameter("A", 10.0).parameter("k", rate(1.0)).data(data);
    system.derived("half_life", "log(2)/k").derived("area", "integral(y, t, 0, 10)")
}

/// The data fix only `k + l`. The prior's mean is itself a measurement.
fn stated() -> Problem {
    let system: fn(&Problem, &mut Random) -> System = |problem, random| {
        let prior = Parameter::new(0.3).prior(0.1 + 0.01 * normal(random), 0.01);
        let system = stating("y = A*exp(-(k + l)*t)").parameter("A", 10.0).parameter("k", 1.0).parameter("l", prior);
        system.derived("sum", "k + l").data(problem.data(15, random).sigma("y", 0.5))
    };
    let truth = vec![("A", 40.0), ("k", 0.2), ("sum", 0.3)];
    Problem { truth, ..decay("stated sigma, prior", |y, random| y + 0.5 * normal(random), system) }
}

/// One measurement in 50 has ten times the noise.
fn huber() -> Problem {
    let measure = |y, random: &mut Random| y + if random.random_bool(0.02) { 5.0 } else { 0.5 } * normal(random);
    decay("Huber", measure, |problem, random| decaying(problem.data(60, random).robust(Robust::Huber(1.345))))
}

/// After an oral dose at time 0, with the rates `ka` and 0.1, over the volume.
fn oral(ka: f64, t: f64) -> f64 {
    if t > 0.0 { ka / (ka - 0.1) * ((-0.1 * t).exp() - (-ka * t).exp()) } else { 0.0 }
}

/// Three doses, with relative errors of 15%.
fn lognormal() -> Problem {
    const DOSES: [f64; 3] = [0.0, 12.0, 24.0];
    let area = |t: f64| 0.8 / 0.7 * ((1.0 - (-0.1 * t).exp()) / 0.1 - (1.0 - (-0.8 * t).exp()) / 0.8);
    Problem {
        name: "lognormal",
        truth: vec![
            ("ka", 0.8),
            ("ke", 0.1),
            ("V", 20.0),
            ("area", DOSES.iter().map(|dose| 5.0 * area(48.0 - dose)).sum()),
        ],
        curve: |t| DOSES.iter().map(|dose| 5.0 * oral(0.8, t - dose)).sum(),
        range: [0.5, 48.0],
        measure: |y, random| y * (0.15 * normal(random)).exp(),
        system: |problem, random| {
            let system = stating("y_t = ka*gut/V - ke*y").field("gut", ["t"]).equation("gut_t = -ka*gut");
            let system = system.condition("gut(t=0) = 0").condition("y(t=0) = 0").derived("area", "integral(y, t)");
            let system = system.parameter("ka", rate(2.0)).parameter("ke", rate(0.2)).parameter("V", rate(10.0));
            let data = problem.data(40, random).noise("y", Distribution::LogNormal);
            system.events(Events::at("t", DOSES).set("gut", "gut + 100")).data(data)
        },
    }
}

/// The counts fall from 40 to less than one.
fn poisson() -> Problem {
    let measure = |y, random: &mut Random| Poisson::new(y).map_or(0.0, |law| random.sample(law));
    decay("Poisson", measure, |problem, random| decaying(problem.data(30, random).noise("y", Distribution::Poisson)))
}

/// 150 uneven times, of which the noise lasts for about five.
fn autocorrelated() -> Problem {
    decay(
        "autocorrelated",
        |y, random| y + 0.5 * normal(random),
        |problem, random| {
            let mut t: Vec<f64> = (0..150).map(|_| random.random_range(0.0..15.0)).collect();
            t.sort_by(f64::total_cmp);
            let (mut last, mut error) = (f64::NEG_INFINITY, 0.0);
            let measure = |&time: &f64| {
                let kept = f64::exp((last - time) / 0.5);
                (last, error) = (time, kept * error + 0.5 * (1.0 - kept * kept).sqrt() * normal(random));
                (problem.curve)(time) + error
            };
            let y: Vec<f64> = t.iter().map(measure).collect();
            decaying(Dataset::new().column("t", t).column("y", y).noise("y", Distribution::Autocorrelated))
        },
    )
}

fn formula() -> Problem {
    let mut problem = decay(
        "sd formula",
        |y, random| y + (0.4 + 0.08 * y) * normal(random),
        |problem, random| {
            decaying(problem.data(60, random).sd("y", "a + b*y")).parameter("a", rate(1.0)).parameter("b", rate(0.2))
        },
    );
    problem.truth.extend([("a", 0.4), ("b", 0.08)]);
    problem
}

/// A third of the measurements lie below the limit.
fn censored() -> Problem {
    decay(
        "censored lognormal",
        |y, random| y * (0.3 * normal(random)).exp(),
        |problem, random| decaying(problem.censored_data(30, 2.0, random).noise("y", Distribution::LogNormal)),
    )
}

/// Eight subjects share a rate, and each has two parameters of its own.
fn subjects() -> Problem {
    Problem {
        name: "eight subjects",
        truth: vec![("ke", 0.1), ("ka[0]", 0.8), ("C[0]", 10.0), ("early[0]", 10.0 * oral(0.8, 2.0))],
        curve: |t| 10.0 * oral(0.8, t),
        range: [0.5, 24.0],
        measure: |y, random| y + 0.25 * normal(random),
        system: |problem, random| {
            let rows = || (0..8_u32).flat_map(|subject| [0.5, 1.0, 2.0, 4.0, 8.0, 12.0, 24.0].map(|t| (subject, t)));
            let exact =
                |(subject, t): (u32, f64)| (10.0 - 0.5 * f64::from(subject)) * oral(0.8 + 0.1 * f64::from(subject), t);
            let y: Vec<f64> = rows().map(|row| (problem.measure)(exact(row), random)).collect();
            let data = Dataset::new().column("t", rows().map(|row| row.1).collect::<Vec<_>>()).column("y", y);
            let system = stating("y = C*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))").parameter("ke", rate(0.2));
            let system = system.parameter("ka", rate(2.0).each()).parameter("C", rate(5.0).each());
            system.derived("early", "y(t=2)").data(data.by(rows().map(|row| row.0)))
        },
    }
}
