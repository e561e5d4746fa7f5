//! The parts of a page that any [`Report`] can fill.

use hjso_engine::{BlockKind, Estimate, Record, Report, Solver, Work};
use indexmap::IndexMap;
use maud::html;

use super::page::Page;
use super::plot::Plot;
use super::table::Table;
use super::text::{UNKNOWN, digits, number};
use hjso_input::printable;

/// A page plots and correlates this many POIs; the parameter table lists all.
const MOST_SHOWN: usize = 24;

impl Page {
    /// Adds the status with its reason and warnings, the loss and time, and the table of parameters.
    pub fn summary(self, report: &Report) -> Self {
        self.summary_with(report, &[estimates("parameter", &report.parameters)])
    }

    /// The same with other tables.
    pub fn summary_with(self, report: &Report, tables: &[Table]) -> Self {
        let warnings: Vec<_> = report.warnings.iter().filter(|warning| **warning != report.reason).collect();
        let page = self.add(html! {
            div class={ "status " (report.status) } {
                strong { (report.status) } " " (printable(&report.reason))
                @if !warnings.is_empty() { ul { @for warning in warnings { li { (printable(warning)) } } } }
            }
        });
        let page = tables.iter().fold(page, Page::table);
        match &report.no_uncertainty {
            Some(why) => page.text(format!("No standard errors: {why}")),
            None => page,
        }
        .facts([
            ("loss", number(report.loss)),
            ("time", format!("{} s", digits(report.seconds, 3))),
            ("cycles", report.cycles.to_string()),
        ])
    }

    /// Adds a section that plots each POI, and the loss, against time.
    pub fn history(self, report: &Report) -> Self {
        if report.history.is_empty() {
            return self;
        }
        let plot = |title: &str, value: &dyn Fn(&Record) -> f64| {
            let points = || report.history.iter().map(|record| (record.seconds, value(record)));
            let plot = Plot::new(title).x_label("time (s)").line("", points());
            if report.history.len() <= 60 { plot.points("", points()) } else { plot }
        };
        let pois = report.parameters.keys().enumerate().take(MOST_SHOWN).map(|(index, name)| {
            let value = |record: &Record| record.interest.get(index).copied().unwrap_or(f64::NAN);
            let plot = plot(name, &value);
            if spans_decades(report.history.iter().map(value)) { plot.log_y() } else { plot }
        });
        let loss = plot("Loss", &|record| record.loss);
        let loss = if report.history.iter().any(|record| record.loss > 0.0) { loss.log_y() } else { loss };
        self.section("Progress").figures(pois.chain([loss])).note_omissions(report)
    }

    /// Adds a section with the correlations of the POIs that have standard errors, if there are two or more.
    pub fn correlations(self, report: &Report) -> Self {
        let between = |i: usize, j: usize| *report.uncertainty.as_ref()?.correlation.get(i)?.get(j)?;
        let known: Vec<_> =
            report.parameters.keys().enumerate().take(MOST_SHOWN).filter(|&(i, _)| between(i, i).is_some()).collect();
        if known.len() < 2 {
            return self;
        }
        let cell = |i: usize, j: usize| {
            let Some(value) = between(i, j).filter(|value| value.is_finite()) else {
                return html! { td.number { (UNKNOWN) } };
            };
            let colour = if value < 0.0 { "29 92 168" } else { "200 50 50" };
            let strength = if i == j { 0.0 } else { 0.5 * value.abs() };
            html! { td.number style=(format!("background: rgb({colour} / {strength:.2})")) { (format!("{value:.3}")) } }
        };
        self.section("Correlations")
            .text("Near 1 or −1, the data fix a combination of two parameters much better than either one.")
            .add(html! {
                div.scroll { table {
                    thead { tr { th {} @for (_, name) in &known { th.number { (printable(name)) } } } }
                    tbody { @for (i, name) in &known { tr { td { (printable(name)) } @for (j, _) in &known { (cell(*i, *j)) } } } }
                } }
            })
            .note_omissions(report)
    }

    /// Adds a section with the time and evaluations by phase, and the selective block.
    pub fn work(self, report: &Report) -> Self {
        let row = |phase: &str, work: &Work| {
            let counts = [work.steps, work.evaluations, work.jacobians, work.rollbacks].map(|count| count.to_string());
            [phase.into(), digits(work.seconds, 3)].into_iter().chain(counts)
        };
        let table = Table::new(["phase", "time (s)", "steps", "evaluations", "Jacobians", "phases undone"])
            .row(row("joint", &report.joint))
            .row(row("selective", &report.selective));
        let page = self.section("Work").table(&table);
        let Some(block) = report.block else { return page };
        let kind = match block.kind {
            BlockKind::Interest => "POIs alone",
            BlockKind::OutputLayer => "POIs and output layer",
            BlockKind::All => "all parameters",
            _ => "POIs and a further group",
        };
        let solver = match block.solver {
            Solver::Cholesky => "Cholesky",
            Solver::SparseQr => "sparse QR",
            _ => "QR",
        };
        page.facts([("last selective block", kind), ("columns", &block.columns.to_string()), ("solver", solver)])
    }

    fn note_omissions(self, report: &Report) -> Self {
        match report.parameters.len() {
            ..=MOST_SHOWN => self,
            count => self.text(format!("These are the first {MOST_SHOWN} of {count} parameters.")),
        }
    }
}

/// Whether the values are all positive, and so far apart that a linear axis would hide the small ones.
fn spans_decades(values: impl Iterator<Item = f64>) -> bool {
    let (low, high) = values.fold((f64::INFINITY, 0.0), |(low, high), value| (value.min(low), value.max(high)));
    low > 0.0 && high > 300.0 * low
}

/// A table of estimates, whose first column is headed `kind`.
pub fn estimates(kind: &str, estimates: &IndexMap<String, Estimate>) -> Table {
    let header = [kind, "value", "standard error", "95% interval", "95% profile interval", "flags"];
    let rows: Vec<_> = estimates.iter().map(|(name, estimate)| cells(name, estimate)).collect();
    let filled: Vec<_> =
        (0..header.len()).filter(|&column| column < 2 || rows.iter().any(|row| !row[column].is_empty())).collect();
    let table = Table::new(filled.iter().map(|&column| header[column]));
    rows.iter().fold(table, |table, row| table.row(filled.iter().map(|&column| &row[column])))
}

fn cells(name: &str, estimate: &Estimate) -> [String; 6] {
    // Enough digits of the value for its error to show in the last two or three.
    let needed = |error: f64| ((estimate.value / error).abs().log10() + 3.0).clamp(5.0, 15.0) as usize;
    let count = estimate.std_error.map_or(13, needed).max(5);
    let interval = |ends: [Option<f64>; 2]| {
        format!("[{}]", ends.map(|end| end.map_or("open".into(), |end| digits(end, count))).join(", "))
    };
    [
        name.into(),
        digits(estimate.value, count),
        estimate.std_error.map_or(String::new(), |error| digits(error, 3)),
        estimate.interval.map_or(String::new(), |ends| interval(ends.map(Some))),
        estimate.profile.map_or(String::new(), interval),
        estimate.flags.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "),
    ]
}
