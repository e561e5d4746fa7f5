//! What a `[data]` table says about noise: `sigma`, `noise` and `robust`.

use hjso_engine::Robust;
use hjso_input::data::Kind;
use hjso_input::{Diagnostic, Table, Value};

use super::description::formula;
use super::request::{Contents, Request};
use super::vocabulary::{Role, Vocabulary};
use crate::model::{Dataset, Distribution, Sigma};

const DISTRIBUTIONS: [(&str, Distribution); 4] = [
    ("normal", Distribution::Normal),
    ("lognormal", Distribution::LogNormal),
    ("poisson", Distribution::Poisson),
    ("autocorrelated", Distribution::Autocorrelated),
];
/// The thresholds that keep 95% of the efficiency of least squares on Gaussian noise.
const LOSSES: [(&str, Robust); 2] = [("huber", Robust::Huber(1.345)), ("cauchy", Robust::Cauchy(2.385))];

/// The name under which the column of a field's sigmas is read.
pub fn sigma_name(field: &str) -> String {
    format!("(sigma of {field})")
}

/// A standard deviation: a number, or the value that names a column.
#[derive(Clone, Copy)]
enum Level<'a> {
    Number(f64),
    Column(Value<'a>),
}

#[derive(Clone, Default)]
struct Scatter {
    distribution: Distribution,
    sd: Option<String>,
}

/// One setting for all fields, or one for each of some. The value's key is the field.
enum Scope<'a, T> {
    All(Option<T>),
    Each(Vec<(Value<'a>, T)>),
}

impl<'a, T: Clone> Scope<'a, T> {
    fn of_fields(
        table: Value<'a>,
        vocabulary: &Vocabulary<'_>,
        read: fn(Value<'a>) -> Result<T, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let entry = |value: Value<'a>| match vocabulary.role(value.key()) {
            Some(Role::Field) => Ok((value, read(value)?)),
            _ => Err(value.unknown_key("field", vocabulary.field_names())),
        };
        table.table()?.entries().into_iter().map(entry).collect::<Result<_, _>>().map(Self::Each)
    }

    /// Each field that has a setting, of which `measured` are all that there are.
    fn spread<'n>(&self, measured: &[&'n str]) -> Vec<(&'n str, T)>
    where
        'a: 'n,
    {
        match self {
            Self::All(all) => all.iter().flat_map(|all| measured.iter().map(|&field| (field, all.clone()))).collect(),
            Self::Each(each) => each.iter().map(|(value, own)| (value.key(), own.clone())).collect(),
        }
    }

    fn keys(&self) -> Vec<Value<'a>> {
        if let Self::Each(each) = self { each.iter().map(|(value, _)| *value).collect() } else { Vec::new() }
    }
}

pub struct Noise<'a> {
    sigmas: Scope<'a, Level<'a>>,
    scatter: Scope<'a, Scatter>,
    is_pooled: bool,
    robust: Option<Robust>,
}

impl<'a> Noise<'a> {
    pub const UNSTATED: Self =
        Self { sigmas: Scope::All(None), scatter: Scope::All(None), is_pooled: false, robust: None };

    /// `common` names a column that holds the sigma of every row.
    pub fn read(table: Table<'a>, common: Option<Value<'a>>, vocabulary: &Vocabulary<'_>) -> Result<Self, Diagnostic> {
        let mut noise = Self { sigmas: Scope::All(common.map(Level::Column)), ..Self::UNSTATED };
        match table.get("sigma") {
            None => {}
            Some(sigma) if common.is_some() => {
                return Err(sigma.key_error("`long` names a column of sigmas too").with_help("remove one of the two"));
            }
            Some(sigma) if sigma.is_number() => noise.sigmas = Scope::All(Some(level(sigma)?)),
            Some(sigma) if sigma.is_table() => noise.sigmas = Scope::of_fields(sigma, vocabulary, level)?,
            Some(sigma) => {
                let first = &vocabulary.fields[0].0;
                let help = format!("write \"pooled\", a number, `{{ {first} = 0.1 }}` or `{{ {first} = \"column\" }}`");
                noise.is_pooled = sigma.choice(&[("pooled", true)]).map_err(|error| error.with_help(help))?;
            }
        }
        if let Some(value) = table.get("noise") {
            let is_setting = |entry: &Value<'_>| {
                ["sd", "distribution"].contains(&entry.key()) && vocabulary.role(entry.key()) != Some(Role::Field)
            };
            noise.scatter = match value.is_table() && !value.table()?.entries().iter().any(is_setting) {
                true => Scope::of_fields(value, vocabulary, scatter)?,
                false => Scope::All(Some(scatter(value)?)),
            };
        }
        noise.robust = table.get("robust").map(|robust| robust.choice(&LOSSES)).transpose()?;
        Ok(noise)
    }

    /// The formulas of `sd`.
    pub fn formulas(&self) -> Vec<String> {
        self.scatter.spread(&[""]).into_iter().filter_map(|(_, scatter)| scatter.sd).collect()
    }

    /// Each field that has a column of sigmas, with the value that names it.
    pub fn columns<'n>(&self, vocabulary: &Vocabulary<'n>) -> Vec<(&'n str, Value<'a>)>
    where
        'a: 'n,
    {
        let all = self.sigmas.spread(&vocabulary.field_names().collect::<Vec<_>>()).into_iter();
        all.filter_map(|(field, level)| if let Level::Column(value) = level { Some((field, value)) } else { None })
            .collect()
    }

    pub fn ask(&self, request: &mut Request<'a>, vocabulary: &Vocabulary<'_>) -> Result<(), Diagnostic> {
        self.columns(vocabulary)
            .into_iter()
            .try_for_each(|(field, value)| request.require(sigma_name(field), value, Kind::Number))
    }

    /// Refuses a setting for a field that the file does not measure.
    pub fn check(&self, is_measured: impl Fn(&str) -> bool, file: &str) -> Result<(), Diagnostic> {
        for (keys, what) in [(self.sigmas.keys(), "sigma"), (self.scatter.keys(), "noise model")] {
            if let Some(value) = keys.iter().find(|value| !is_measured(value.key())) {
                let error = value.key_error(format!("`{}` has a {what}, but no column in {file}", value.key()));
                return Err(error.with_help(format!("name its column in `columns`, or remove its {what}")));
            }
        }
        Ok(())
    }

    pub fn apply(&self, dataset: &mut Dataset, measured: &[&str], contents: &Contents) {
        for (field, level) in self.sigmas.spread(measured) {
            let sigma = match level {
                Level::Number(level) => Some(Sigma::Level(level)),
                Level::Column(_) => contents.numbers(&sigma_name(field)).map(Sigma::Rows),
            };
            dataset.sigmas.extend(sigma.map(|sigma| (field.to_owned(), sigma)));
        }
        for (field, Scatter { distribution, sd }) in self.scatter.spread(measured) {
            dataset.distributions.push((field.to_owned(), distribution));
            dataset.sds.extend(sd.map(|sd| (field.to_owned(), sd)));
        }
        (dataset.is_pooled, dataset.loss) = (self.is_pooled, self.robust);
    }
}

fn level(value: Value<'_>) -> Result<Level<'_>, Diagnostic> {
    if value.is_table() {
        value.table()?.allow(&["column"])?;
        return value.table()?.require("column", "column = 3").map(Level::Column);
    } else if value.is_string() {
        return Ok(Level::Column(value));
    }
    Some(value.number()?).filter(|level| level.is_normal() && *level > 0.0).map(Level::Number).ok_or_else(|| {
        value.error("a sigma must be above 0").with_help("give the noise's standard deviation, or leave it out")
    })
}

fn scatter(value: Value<'_>) -> Result<Scatter, Diagnostic> {
    if !value.is_table() {
        let help = "write \"lognormal\", \"poisson\", \"autocorrelated\" or \"normal\", or a formula as `{ sd = \"a + b*y\" }`";
        return Ok(Scatter {
            distribution: value.choice(&DISTRIBUTIONS).map_err(|error| error.with_help(help))?,
            sd: None,
        });
    }
    let table = value.table()?;
    table.allow(&["sd", "distribution"])?;
    let distribution = table.get("distribution").map(|value| value.choice(&DISTRIBUTIONS)).transpose()?;
    Ok(Scatter { distribution: distribution.unwrap_or_default(), sd: table.get("sd").map(formula).transpose()? })
}
