//! Fields along one variable: the fit with its two bands, the measurements, the events and the inputs.

use hjso_fit::{Censoring, Interpolation, Solution, Variable};
use indexmap::IndexMap;

use super::sampling::{Request, Values, spaced};
use super::view::{Dot, View, axis_label, clock, is_lognormal};
use crate::report::{Ink, Plot};

pub(super) const CURVE_BAND: &str = "95% band of the curve";
const MEASUREMENT_BAND: &str = "95% band of a new measurement";
pub(super) const FIT: Ink = Ink::Number(1);
const EVENTS: Ink = Ink::Number(2);
/// The colours of measurements from different files, which are neither of those.
const DATA: [usize; 6] = [0, 3, 5, 6, 7, 8];

/// Points along a curve that stands alone, and along one of many.
const POINTS: [usize; 2] = [801, 301];
/// Data at no more places than this come from sensors or snapshots, and each place gets a curve.
const MOST_CUTS: usize = 12;
/// A place with fewer measurements than this is one of scattered data.
const LEAST_ON_CUT: usize = 4;
/// Plots share their vertical axis if the smallest range is at least this share of the joint one.
const SHARED: f64 = 0.15;

/// A line through a field's domain.
pub(super) struct Cut<'a> {
    view: View<'a>,
    /// Which of the field's variables it runs along.
    free: usize,
    /// The values of the others.
    held: Vec<f64>,
}

impl<'a> Cut<'a> {
    /// The lines worth drawing: those through the sensors or snapshots if there are few, and else three.
    pub fn all(view: &View<'a>) -> Vec<Self> {
        let count = view.variables().len();
        let cut = |free: usize, held: Vec<f64>| Self { view: view.clone(), free, held };
        if count == 1 {
            return vec![cut(0, vec![0.0])];
        }
        let places = |free: usize| {
            let mut places = IndexMap::<[u64; 4], usize>::new();
            for dot in view.dots() {
                let place =
                    std::array::from_fn(|own| if own == free || own >= count { 0 } else { dot.at(own).to_bits() });
                *places.entry(place).or_default() += 1;
            }
            let filled = places.into_iter().filter(|(_, dots)| *dots >= LEAST_ON_CUT);
            let mut places: Vec<Vec<f64>> =
                filled.map(|(place, _)| place[..count].iter().map(|&bits| f64::from_bits(bits)).collect()).collect();
            places.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            (free, places)
        };
        let (free, places) = (0..count)
            .map(places)
            .filter(|(_, places)| !places.is_empty())
            .min_by_key(|(_, places)| places.len())
            .unwrap_or_default();
        let through = |share: f64| {
            let at = |own: usize| {
                view.variable(own).low
                    + if own + 1 == count { share } else { 0.5 } * (view.variable(own).high - view.variable(own).low)
            };
            (0..count).map(at).collect()
        };
        match places.len() {
            0 => [0.25, 0.5, 0.75].map(|share| cut(0, through(share))).into(),
            1..=MOST_CUTS => places.into_iter().map(|held| cut(free, held)).collect(),
            many => [1, 3, 5].map(|sixth| cut(free, places[sixth * many / 6].clone())).into(),
        }
    }

    fn holds(&self, at: impl Fn(usize) -> f64) -> bool {
        (0..self.held.len()).all(|own| own == self.free || at(own) == self.held[own])
    }

    fn dots(&self) -> impl Iterator<Item = Dot<'a>> {
        self.view.dots().filter(|dot| self.holds(|own| dot.at(own)))
    }

    fn events(&self) -> Vec<f64> {
        let Variable { low, high, .. } = *self.view.variable(self.free);
        let is_time = self.view.variables()[self.free] == self.view.run.solution.statement().time;
        let times = if is_time { self.view.run.event_times() } else { Vec::new() };
        times.into_iter().filter(|time| (low..=high).contains(time)).collect()
    }

    /// The places at which to draw the curve, and whether their axis is logarithmic.
    fn along(&self, count: usize) -> (Vec<f64>, bool) {
        let Variable { low, high, .. } = *self.view.variable(self.free);
        let start = logarithmic_start(self.dots().map(|dot| dot.at(self.free)), low, high);
        let mut along = match start {
            Some(start) => spaced(start.ln(), high.ln(), count).iter().map(|x| x.exp().clamp(start, high)).collect(),
            None => spaced(low, high, count),
        };
        // A field may jump at an event, and turn sharply after it.
        let events = Some(self.events()).filter(|events| events.len() < count).unwrap_or_default();
        let steps = [0.0, 1e-9, 1e-3].map(|share| share * (high - low));
        along.extend(events.iter().flat_map(|time| steps.map(|step| (time + step).min(high))));
        along.sort_by(f64::total_cmp);
        (along, start.is_some())
    }

    fn plot(&self, (along, is_log): &(Vec<f64>, bool), values: &Values, files: &[String]) -> Plot {
        let (view, free) = (&self.view, self.free);
        let (solution, variable) = (view.run.solution, view.variables()[free]);
        let held = (0..self.held.len())
            .filter(|&own| own != free)
            .map(|own| format!(", {}", view.position(own, self.held[own])));
        let plot = Plot::new(view.title() + &held.collect::<String>())
            .x_label(axis_label(solution, variable))
            .y_label(view.name());
        let mut plot = if *is_log { plot.log_x() } else { plot.dated(clock(solution, variable)) };
        if is_lognormal(solution, view.field) {
            plot = plot.log_y();
        }
        let place = |dot: Dot<'_>| (dot.at(free), dot.measured());
        for set in (0..files.len().max(1)).filter(|&set| self.dots().any(|dot| dot.series.dataset == set)) {
            let (own, ink) =
                (|| self.dots().filter(move |dot| dot.series.dataset == set), Ink::Number(DATA[set % DATA.len()]));
            let is_one_of_several = solution.observations().iter().any(|series| series.dataset != set);
            let label = files.get(set).filter(|_| is_one_of_several).map_or("data", String::as_str);
            plot = plot.points(label, own().filter(|dot| dot.censoring().is_none()).map(place)).ink(ink);
            for (side, label) in [(Censoring::Below, "below its limit"), (Censoring::Above, "above its limit")] {
                if own().any(|dot| dot.censoring() == Some(side)) {
                    plot = plot
                        .limits(
                            label,
                            side == Censoring::Below,
                            own().filter(|dot| dot.censoring() == Some(side)).map(place),
                        )
                        .ink(ink);
                }
            }
        }
        for series in solution
            .statement()
            .left_out
            .iter()
            .filter(|own| (own.experiment, own.field) == (view.run.experiment, view.field))
        {
            let at = |own: usize, row: usize| series.points.columns[view.variables()[own]][row];
            let rows = (0..series.measured.len()).filter(|&row| self.holds(|own| at(own, row)));
            plot = plot.points("left out", rows.map(|row| (at(free, row), series.measured[row]))).ink(Ink::Faint);
        }
        // A curve that starts at zero, or falls for ever, would squeeze the measurements into a corner.
        let floor = self.dots().map(Dot::measured).reduce(f64::min).filter(|_| is_lognormal(solution, view.field));
        let is_shown = |value: &f64| floor.is_none_or(|floor| *value >= 0.2 * floor);
        let rows: Vec<usize> = (0..along.len()).filter(|&row| is_shown(&values.fitted[row])).collect();
        let values = &values.select(&rows).spread(&rows, along.len());
        let label = if solution.observations().is_empty() { "" } else { "fit" };
        plot = with_bands(
            plot.line(label, along.iter().copied().zip(values.fitted.iter().copied())).ink(FIT),
            along,
            values,
        );
        match self.events() {
            events if events.is_empty() => plot,
            events => plot.events("dose or event", events).ink(EVENTS),
        }
    }
}

/// Where a logarithmic axis starts, if most of `places` would crowd into the left edge of a linear one, as a dilution
/// series does. It can leave out a start at zero, but no measurement there.
pub(super) fn logarithmic_start(places: impl Iterator<Item = f64>, low: f64, high: f64) -> Option<f64> {
    let places: Vec<f64> = places.collect();
    let start = if low > 0.0 { low } else { places.iter().copied().reduce(f64::min)? };
    let crowded = places.iter().filter(|&&place| place < 0.1 * high).count();
    (start > 0.0 && high > 300.0 * start && 2 * crowded > places.len()).then_some(start)
}

pub(super) fn with_bands(mut plot: Plot, along: &[f64], values: &Values) -> Plot {
    let ranges =
        |band: &[[f64; 2]]| along.iter().zip(band).map(|(&x, &[low, high])| (x, low, high)).collect::<Vec<_>>();
    if let Some(band) = &values.curve {
        plot = plot.confidence(CURVE_BAND, ranges(band)).ink(FIT);
    }
    if let Some(band) = &values.measurement {
        plot = plot.envelope(MEASUREMENT_BAND, ranges(band)).ink(Ink::Neutral);
    }
    plot
}

/// A plot for each cut. `files` names the data sets.
pub(super) fn plots(cuts: &[Cut<'_>], files: &[String]) -> Vec<Plot> {
    let along: Vec<_> = cuts.iter().map(|cut| cut.along(POINTS[usize::from(cuts.len() > 2)])).collect();
    let columns = |(cut, (along, _)): (&Cut<'_>, &(Vec<f64>, bool))| {
        (0..cut.held.len())
            .map(|own| if own == cut.free { along.clone() } else { vec![cut.held[own]; along.len()] })
            .collect()
    };
    let columns: Vec<Vec<Vec<f64>>> = cuts.iter().zip(&along).map(columns).collect();
    let (mut values, mut experiments) = (vec![Values::default(); cuts.len()], IndexMap::<usize, Vec<usize>>::new());
    cuts.iter()
        .enumerate()
        .for_each(|(index, cut)| experiments.entry(cut.view.run.experiment).or_default().push(index));
    for own in experiments.values() {
        let request = |&k: &usize| Request {
            field: cuts[k].view.field,
            variables: cuts[k].view.variables(),
            columns: &columns[k],
        };
        let found = cuts[own[0]].view.run.sample(&own.iter().map(request).collect::<Vec<_>>(), true);
        own.iter().zip(found).for_each(|(&k, found)| values[k] = found);
    }
    let range = |(cut, values): (&Cut<'_>, &Values)| {
        let all = cut.dots().map(Dot::measured).chain(values.fitted.iter().copied()).filter(|value| value.is_finite());
        all.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    };
    let ranges: Vec<[f64; 2]> = cuts.iter().zip(&values).map(range).collect();
    let plot = |(k, cut): (usize, &Cut<'_>)| {
        let alike = || {
            cuts.iter().zip(&ranges).filter(|(other, _)| other.view.field == cut.view.field).map(|(_, range)| *range)
        };
        let [low, high] = alike().fold(ranges[k], |all, own| [all[0].min(own[0]), all[1].max(own[1])]);
        let is_shared = alike().all(|own| own[1] - own[0] >= SHARED * (high - low))
            && !is_lognormal(cut.view.run.solution, cut.view.field);
        let plot = cut.plot(&along[k], &values[k], files);
        if is_shared { plot.holding([low, high]) } else { plot }
    };
    cuts.iter().enumerate().map(plot).collect()
}

/// The measured inputs of one experiment, on the axis of its fields.
pub(super) fn inputs(solution: &Solution, experiment: usize) -> Vec<Plot> {
    let statement = solution.statement();
    let experiment = &statement.experiments[experiment];
    let Variable { low, high, .. } = experiment.variables[statement.time];
    let plots = statement.signals.iter().zip(&experiment.signals).map(|(name, signal)| {
        let times = std::iter::once(low)
            .chain(signal.times.iter().copied().filter(|&time| low < time && time < high))
            .chain([high]);
        let before = |time: f64| {
            (signal.interpolation == Interpolation::Hold && time > low).then(|| (time, signal.at(time.next_down())))
        };
        Plot::new(format!("{} (input)", experiment.name_of(name)))
            .x_label(axis_label(solution, statement.time))
            .y_label(name)
            .dated(clock(solution, statement.time))
            .line("input", times.flat_map(|time| before(time).into_iter().chain([(time, signal.at(time))])))
            .ink(EVENTS)
    });
    plots.collect()
}
