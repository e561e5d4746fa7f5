//! A long table, in which one column names the field and one holds the measurement.

use std::collections::{HashMap, HashSet};

use hjso_formula::closest;
use hjso_input::{Diagnostic, Value};

use super::vocabulary::{Role, Vocabulary};
use crate::model::Labels;

/// The values that name its columns.
#[derive(Clone, Copy)]
pub struct LongForm<'a> {
    pub name: Value<'a>,
    pub value: Value<'a>,
    pub sigma: Option<Value<'a>>,
}

impl<'a> LongForm<'a> {
    pub fn read(value: Value<'a>) -> Result<Self, Diagnostic> {
        let form = "write `long = { name = \"species\", value = \"value\" }`, with the headers of those columns";
        let table = value.table().map_err(|error| error.with_help(form))?;
        table.allow(&["name", "value", "sigma"])?;
        let (name, value) =
            (table.require("name", "name = \"species\"")?, table.require("value", "value = \"value\"")?);
        Ok(Self { name, value, sigma: table.get("sigma") })
    }
}

/// Puts the model's names in place of the texts that stand for them: those that `stated` gives a name, and those that
/// spell one, in any letter case where only one fits.
pub fn rename(
    labels: &mut Labels,
    stated: &[Value<'_>],
    vocabulary: &Vocabulary<'_>,
    file: &str,
) -> Result<(), Diagnostic> {
    let places: HashMap<String, usize> = labels.texts.iter().cloned().zip(0..).collect();
    let mut names: Vec<Option<&str>> = vec![None; labels.texts.len()];
    for value in stated.iter().flat_map(Value::one_or_more) {
        let text = if value.is_number() { value.number()?.to_string() } else { value.string()?.trim().to_owned() };
        let place = places.get(&text).ok_or_else(|| {
            let close = closest(&text, labels.texts.iter().map(String::as_str))
                .map(|close| format!("did you mean \"{close}\"?"));
            let help = close.unwrap_or_else(|| "in a long table, give the text by which the rows name it".to_owned());
            value.error(format!("no row of {file} names `{text}`")).with_help(help)
        })?;
        names[*place] = Some(value.key());
    }
    let is_stated: HashSet<&str> = stated.iter().map(Value::key).collect();
    let mut by_case: HashMap<String, Option<&str>> = HashMap::new();
    let measurable = vocabulary.with_columns().filter(|name| vocabulary.role(name) != Some(Role::Variable));
    for name in measurable.filter(|name| !is_stated.contains(name) && !places.contains_key(*name)) {
        by_case.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(name));
    }
    for (text, name) in labels.texts.iter_mut().zip(names) {
        let is_own = matches!(vocabulary.role(text), Some(Role::Field | Role::Input));
        match name.or_else(|| by_case.get(&text.to_lowercase()).copied().flatten().filter(|_| !is_own)) {
            Some(name) => name.clone_into(text),
            // The model gives this name to other rows.
            None if is_stated.contains(text.as_str()) => *text = format!("\"{text}\""),
            None => {}
        }
    }
    Ok(())
}
