//! A report as text.

use std::fmt;

use crate::{BlockKind, Estimate, Fit, Flag, Report, Solver, Work};

impl<M> fmt::Display for Fit<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.fmt(f)
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::AtBound => "at bound",
            Self::NotIdentifiable => "not identifiable",
            Self::Unused => "unused",
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}\n", self.status, inert(&self.reason))?;
        let header = ["parameter", "value", "std. error", "95% interval", "95% profile", "flags"].map(String::from);
        let rows: Vec<_> = self.parameters.iter().map(|(name, estimate)| cells(name, estimate)).collect();
        let shown: Vec<usize> =
            (0..header.len()).filter(|&c| c < 2 || rows.iter().any(|row| !row[c].is_empty())).collect();
        let table = || std::iter::once(&header).chain(&rows);
        let width = |c: &usize| table().map(|row| row[*c].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = shown.iter().map(width).collect();
        for row in table() {
            let padded =
                |(&c, width): (&usize, &usize)| format!("  {}{}", row[c], " ".repeat(width - row[c].chars().count()));
            writeln!(f, "{}", shown.iter().zip(&widths).map(padded).collect::<String>().trim_end())?;
        }
        writeln!(f)?;
        for warning in self.warnings.iter().filter(|warning| **warning != self.reason) {
            writeln!(f, "warning: {}", inert(warning))?;
        }
        if let Some(why) = &self.no_uncertainty {
            writeln!(f, "no standard errors: {}", inert(why))?;
        }
        let cycles = counted(self.cycles as u64, "cycle");
        write!(f, "loss {} after {cycles} in {} s", digits(self.loss, 4), digits(self.seconds, 3))?;
        for (name, work) in [("joint", &self.joint), ("selective", &self.selective)] {
            if work.evaluations > 0 {
                write!(f, "\n  {name:9}  {}", cost(work))?;
            }
        }
        if let Some(block) = self.block.filter(|_| self.selective.evaluations > 0) {
            let kind = match block.kind {
                BlockKind::Interest => "the parameters of interest",
                BlockKind::OutputLayer => "the output layer too",
                BlockKind::Group => "a further group too",
                BlockKind::All => "all parameters",
            };
            let solver = match block.solver {
                Solver::Qr => "QR",
                Solver::Cholesky => "Cholesky",
                Solver::SparseQr => "sparse QR",
                Solver::Sketch => "sketch",
            };
            write!(f, ", on {kind} ({}, {solver})", counted(block.columns as u64, "value"))?;
        }
        if let Some(refits) = self.uncertainty.as_ref().and_then(|uncertainty| uncertainty.refits.as_ref()) {
            write!(f, "\n  refits     {} s, {}", digits(refits.seconds, 3), counted(refits.steps, "step"))?;
        }
        Ok(())
    }
}

fn cells(name: &str, estimate: &Estimate) -> [String; 6] {
    // Two digits of the error show in the value, and never fewer than six digits in all.
    let exponent = |x: f64| x.abs().log10().floor();
    let wanted = |error: f64| (exponent(estimate.value) - exponent(error) + 2.0).clamp(6.0, 15.0) as usize;
    let count = estimate.std_error.map_or(13, wanted).max(6);
    let end = |end: Option<f64>| end.map_or("open".into(), |end| digits(end, count));
    let interval = |[low, high]: [Option<f64>; 2]| format!("[{}, {}]", end(low), end(high));
    [
        inert(name),
        digits(estimate.value, count),
        estimate.std_error.map(|error| digits(error, 3)).unwrap_or_default(),
        estimate.interval.map(|ends| interval(ends.map(Some))).unwrap_or_default(),
        estimate.profile.map(interval).unwrap_or_default(),
        estimate.flags.iter().map(Flag::to_string).collect::<Vec<_>>().join(", "),
    ]
}

fn cost(work: &Work) -> String {
    let (steps, evaluations) = (counted(work.steps, "step"), counted(work.evaluations, "evaluation"));
    let undone =
        if work.rollbacks > 0 { format!(", {} undone", counted(work.rollbacks, "phase")) } else { String::new() };
    format!("{} s, {steps}, {evaluations}{undone}", digits(work.seconds, 3))
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `value` to `count` significant digits, with an exponent only where it is very large or small.
pub fn digits(value: f64, count: usize) -> String {
    let scientific = format!("{value:.*e}", count - 1);
    let rounded: f64 = scientific.parse().unwrap_or(value);
    if rounded == 0.0 || !rounded.is_finite() || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// `text` with all that a terminal would act on written out.
fn inert(text: &str) -> String {
    let reorders =
        |c: char| matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| if c.is_control() || reorders(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}
