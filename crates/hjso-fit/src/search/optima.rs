//! The different optima that fit about equally well.

use hjso_engine::{Report, digits};

use super::contest::{ABOUT_AS_GOOD, Record, excess, is_alias};
use crate::data::Statement;
use crate::methods::method::Standing;

/// Within [`ABOUT_AS_GOOD`], the best optimum's own basin reaches 2.5 standard errors. Beyond this many lies another.
const APART: f64 = 4.0;
/// Values that agree to this share are the same, however small their errors.
const SAME: f64 = 2e-3;
/// Deviances that agree to this are those of one curve.
const SAME_CURVE: f64 = 0.01;
/// The most optima that are listed, and the most parameters that the warning names.
const MOST_OPTIMA: usize = 10;
const MOST_NAMED: usize = 6;

/// One place at which starts have ended.
#[derive(Clone, Debug)]
pub(crate) struct Optimum {
    /// A value for each of `Statement::parameters`.
    pub parameters: Vec<f64>,
    /// Above that of the result.
    pub deviance: f64,
    pub starts: usize,
}

/// Tells optima apart by the errors of the finished fit.
pub(super) struct Optima<'a> {
    pub statement: &'a Statement,
    pub report: &'a Report,
    /// The parameters that stand in the argument of a sine or a cosine.
    pub angles: Vec<usize>,
    /// Whether `c` and `-c` count as two optima. A search around the user's start meets the other sign only by accident.
    pub tells_signs: bool,
}

impl Optima<'_> {
    /// The parameters in which `a` and `b` differ. Those that the data do not determine may differ freely.
    fn differing(&self, a: &[f64], b: &[f64]) -> Vec<usize> {
        let differs = |&k: &usize| {
            let estimate = &self.report.parameters[k];
            let least = (APART * estimate.std_error.unwrap_or(0.0)).max(SAME * a[k].abs().max(b[k].abs()));
            estimate.flags.is_empty() && (a[k] - b[k]).abs() > least
        };
        (0..a.len()).filter(differs).collect()
    }

    /// A whole turn of a phase, or half a turn with a change of sign, only writes the same optimum in another way.
    fn is_same(&self, known: &Optimum, parameters: &[f64], deviance: f64) -> bool {
        let sizes = [&known.parameters, parameters].map(|all| all.iter().map(|value| value.abs()).collect::<Vec<_>>());
        let differing = self.differing(&known.parameters, parameters);
        let is_turned = (!self.tells_signs || differing.iter().any(|k| self.angles.contains(k)))
            && self.differing(&sizes[0], &sizes[1]).iter().all(|k| self.angles.contains(k));
        differing.is_empty() || (is_turned && (known.deviance - deviance).abs() < SAME_CURVE)
    }

    /// The result's own first, and then the others from the best on. The list is empty if there are no others.
    pub fn list(&self, best: &Standing, swing: f64, records: &[Record]) -> Vec<Optimum> {
        let own = self.report.parameters.values().map(|estimate| estimate.value).collect();
        let mut optima = vec![Optimum { parameters: own, deviance: 0.0, starts: 0 }];
        let mut near: Vec<(f64, &Record)> = records.iter().map(|one| (excess(&one.standing, best), one)).collect();
        near.retain(|(deviance, record)| deviance.abs() <= ABOUT_AS_GOOD && !is_alias(record.swing, swing));
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (deviance, Record { standing, .. }) in near {
            let is_best = self.differing(&best.parameters, &standing.parameters).is_empty();
            match optima.iter().position(|known| is_best || self.is_same(known, &standing.parameters, deviance)) {
                Some(known) => optima[known].starts += 1,
                None => optima.push(Optimum { parameters: standing.parameters.clone(), deviance, starts: 1 }),
            }
        }
        optima.truncate(if optima.len() > 1 { MOST_OPTIMA } else { 0 });
        optima
    }

    pub fn warning(&self, optima: &[Optimum]) -> Option<String> {
        let [own, other, further @ ..] = optima else { return None };
        let differing = self.differing(&own.parameters, &other.parameters);
        let value = |&k: &usize| format!("{} = {}", self.statement.parameters[k].0, digits(other.parameters[k], 4));
        let values = differing.iter().take(MOST_NAMED).map(value).collect::<Vec<_>>().join(", ");
        let more = if differing.len() > MOST_NAMED { ", …" } else { "" };
        let subject = match further.len() {
            0 => "another optimum fits about as well, with".to_owned(),
            count => format!("{} other optima fit about as well, the best of them with", count + 1),
        };
        Some(format!(
            "{subject} {values}{more}; the error bars describe this one alone, and bounds can choose between them"
        ))
    }
}
