//! The figures of each topic: medians as lines, ranges over seeds as bands or whiskers.

use hjso_cli::report::{Figure, Plot};

use super::plan::Topic;
use super::row::{APE, COLUMNS, Measure, PER_JACOBIAN, Row, TO_1_PERCENT, TO_HUNDREDTH_PERCENT};
use crate::experiment::Experiment;
use crate::spread::Spread;

/// An error of exactly zero is drawn at half a unit of rounding.
const SMALLEST_APE: f64 = 50.0 * f64::EPSILON;

pub(super) fn of(topic: Topic, rows: &[Row]) -> Vec<(String, Figure)> {
    let all = |keep: &dyn Fn(&[String]) -> bool| rows.iter().filter(|row| keep(&row.case.labels)).collect::<Vec<_>>();
    let label = |index: usize| move |row: &Row| row.case.labels[index].parse().unwrap_or(f64::NAN);
    let plots = match topic {
        Topic::Methods(Experiment::Bsde) => vec![
            ("from-100", descent("DeepBSDE from u0 = 100", &all(&|labels| labels[1] == "100"), true)),
            ("from-mean", descent("DeepBSDE from the mean of g", &all(&|labels| labels[1] != "100"), true)),
        ],
        Topic::Methods(experiment) => {
            let methods = rows.chunk_by(|a, b| a.case.labels[0] == b.case.labels[0]);
            let best: Vec<_> = methods.filter_map(best_setting).collect();
            let title = |what: &str| format!("{}: {what}", experiment.title());
            // More bands would hide each other. The first four are JO, HJSO, hjso+ and L-BFGS.
            let few = &best[..4];
            vec![
                ("medians", descent(&title("medians"), &best, false)),
                ("ranges", descent(&title("ranges"), few, true)),
            ]
        }
        Topic::Noise => [("exact", "0"), ("1-percent", "1"), ("5-percent", "5")]
            .map(|(name, noise)| {
                let plot = axes(&format!("Bratu with {noise}% noise"), "data points", "final APE (%)");
                (name, sweep(plot, &all(&|labels| labels[0] == noise), |row| row.case.labels[2].clone(), label(1), APE))
            })
            .into(),
        Topic::Blocks => [
            ("cost", "Cost of an LM iteration", "time (ms)", PER_JACOBIAN),
            ("error", "Error at the cap", "APE (%)", APE),
        ]
        .map(|(name, title, unit, measure)| {
            let plot = axes(title, "values in the block", unit);
            (name, sweep(plot, &all(&|_| true), |_| String::new(), |row| row.spread(COLUMNS).median, measure))
        })
        .into(),
        Topic::Phases => [("coarse", "1%", TO_1_PERCENT), ("fine", "0.01%", TO_HUNDREDTH_PERCENT)]
            .map(|(name, threshold, measure)| {
                let plot = axes(&format!("Time to stay within {threshold}"), "T_FO", "time (ms)");
                (name, sweep(plot, &all(&|_| true), |row| format!("T_LM = {}", row.case.labels[0]), label(1), measure))
            })
            .into(),
    };
    plots.into_iter().map(|(name, plot)| (format!("{}-{name}", topic.key()), plot.into())).collect()
}

fn axes(title: &str, x: &str, y: &str) -> Plot {
    Plot::new(title).x_label(x).y_label(y).log_x().log_y()
}

/// The setting that is soonest within 0.01%, or else within 1%, or else ends nearest.
fn best_setting<'a>(settings: &'a [Row<'a>]) -> Option<&'a Row<'a>> {
    let score = |row: &Row| [TO_HUNDREDTH_PERCENT, TO_1_PERCENT, APE].map(|measure| row.spread(measure).median);
    settings.iter().reduce(|best, row| if score(row) < score(best) { row } else { best })
}

/// The largest error still to come, against time.
fn descent(title: &str, rows: &[&Row], ranges: bool) -> Plot {
    let mut plot = axes(title, "time (s)", "largest APE from then on (%)").level("", 1.0);
    for row in rows {
        let corners = row.outcomes.iter().flat_map(|run| run.envelope.iter().map(|corner| corner.seconds));
        let mut times: Vec<f64> = corners.chain(row.outcomes.iter().map(|run| run.seconds)).collect();
        times.sort_by(f64::total_cmp);
        let at = |time: f64| {
            let errors = row.outcomes.iter().map(|run| {
                let reached = run.envelope.iter().rfind(|corner| corner.seconds <= time).or(run.envelope.first());
                reached.map_or(f64::INFINITY, |corner| corner.ape.max(SMALLEST_APE))
            });
            Some((time, Spread::of(errors)?))
        };
        // A run holds its error until its next corner, so each time is drawn with the error before it and after it.
        let steps: Vec<_> = times.into_iter().flat_map(|time| [time.next_down(), time]).filter_map(at).collect();
        let method = &row.case.labels[0];
        plot = plot.line(method, steps.iter().map(|(time, spread)| (*time, spread.median)));
        if ranges {
            plot = plot.band(method, steps.iter().map(|(time, spread)| (*time, spread.low, spread.high)));
        }
    }
    plot
}

/// One line for each `series`, of `measure` against `x`.
fn sweep(
    plot: Plot,
    rows: &[&Row],
    series: impl Fn(&Row) -> String,
    x: impl Fn(&Row) -> f64,
    measure: Measure,
) -> Plot {
    let mut lines = indexmap::IndexMap::<String, Vec<(f64, Spread)>>::new();
    for row in rows {
        lines.entry(series(row)).or_default().push((x(row), row.spread(measure)));
    }
    lines.iter().fold(plot, |plot, (label, points)| {
        let medians = || points.iter().map(|(x, spread)| (*x, spread.median));
        let ranges = points.iter().map(|(x, spread)| (*x, spread.low, spread.high));
        plot.line(label, medians()).points(label, medians()).error_bars(label, ranges)
    })
}
