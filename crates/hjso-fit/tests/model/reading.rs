//! Reads models whose tables are texts in memory.

use hjso_fit::checked::{Formula, Input, Statement};
use hjso_fit::{Diagnostic, ModelFile, Origin};
use hjso_input::Source;

pub fn text(name: &str, text: &str) -> Origin {
    Origin::Text(Source::new(name, text))
}

/// `tables` are the names and the contents of its files.
pub fn file(model: &str, tables: &[(&str, &str)]) -> ModelFile {
    let model = ModelFile::parse(model, "no such folder");
    tables.iter().fold(model, |model, (name, contents)| model.table(*name, text(name, contents)))
}

pub fn check(file: ModelFile) -> Result<Statement, Diagnostic> {
    let model = file.read()?;
    Statement::new(model.system()).map_err(|error| model.locate(&error))
}

#[track_caller]
pub fn stated(model: &str, tables: &[(&str, &str)]) -> Statement {
    check(file(model, tables)).unwrap_or_else(|error| panic!("{error}"))
}

/// The formula's value, with each input as `values` lists it.
#[track_caller]
pub fn value(formula: &Formula, values: &[(Input, f64)]) -> f64 {
    formula.value(|input| values.iter().find(|own| own.0 == input).unwrap_or_else(|| panic!("{input:?} is read")).1)
}

pub fn derivative(field: usize, order: [u8; 2]) -> Input {
    Input::Field { field, order: [order[0], order[1], 0, 0], at: [None; 4] }
}

pub fn at(field: usize, first_variable: f64) -> Input {
    Input::Field { field, order: [0; 4], at: [Some(first_variable), None, None, None] }
}

/// Why a refusal does not have its carets under `part` and `words` in its message or suggestion, if it does not.
pub fn amiss(result: Result<Statement, Diagnostic>, part: &str, words: &str) -> Option<String> {
    let Err(error) = result else { return Some(format!("accepted, in place of `{words}`")) };
    let shown = error.to_string();
    let lines: Vec<&str> = shown.lines().collect();
    let marked = lines.get(3).zip(lines.get(4)).map(|(line, carets)| {
        line.chars().zip(carets.chars()).filter(|(_, below)| *below == '^').map(|(above, _)| above).collect::<String>()
    });
    let says = |help: &str| error.message().contains(words) || help.contains(words);
    let is_right = marked.as_deref() == Some(part) && shown.split_once("\nhelp: ").is_some_and(|(_, help)| says(help));
    (!is_right).then(|| format!("`{part}` and `{words}` were expected in:\n{shown}"))
}

/// Each case replaces a text in the model or in one table, and names the part that is then marked and some words.
#[track_caller]
pub fn assert_refused(model: &str, tables: &[(&str, &str)], cases: &[(&str, &str, &str, &str)]) {
    stated(model, tables);
    let failure = |&(right, wrong, part, words): &(&str, &str, &str, &str)| {
        let mut texts: Vec<String> =
            [model].into_iter().chain(tables.iter().map(|own| own.1)).map(Into::into).collect();
        let text = texts.iter_mut().find(|text| text.contains(right)).unwrap_or_else(|| panic!("{right} is nowhere"));
        *text = text.replacen(right, wrong, 1);
        let tables: Vec<_> = tables.iter().zip(&texts[1..]).map(|(own, text)| (own.0, text.as_str())).collect();
        amiss(check(file(&texts[0], &tables)), part, words).map(|why| format!("with {wrong}: {why}"))
    };
    let failures: Vec<String> = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}
