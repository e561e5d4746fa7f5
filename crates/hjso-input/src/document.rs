//! TOML whose every key and value knows where it stands.

use std::ops::{Range, RangeInclusive};

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use crate::diagnostic::Diagnostic;
use crate::source::Source;
use crate::toml_syntax::{explain, offset_in_literal};

/// The largest TOML file, in bytes: room for a correlation matrix in 1,000 dimensions.
pub const MAX_TOML_BYTES: u64 = 32 << 20;
/// The most keys, lists and items of lists in a TOML file. Each costs the parser about 200 bytes.
pub const MAX_TOML_VALUES: usize = 1_200_000;
/// The newest version of the files' format, which a file may state as `format = 1`.
const FORMAT: usize = 1;

/// A parsed TOML file.
#[derive(Debug)]
pub struct Document<'a> {
    source: &'a Source,
    root: DeTable<'a>,
}

/// A table of a [`Document`].
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    source: &'a Source,
    entries: &'a DeTable<'a>,
    /// The value that this table is; none for the root.
    owner: Option<Value<'a>>,
}

/// A value of a [`Document`], with its key. The items of a list share the list's key.
#[derive(Clone, Copy, Debug)]
pub struct Value<'a> {
    source: &'a Source,
    key: &'a Spanned<DeString<'a>>,
    value: &'a Spanned<DeValue<'a>>,
    in_list: bool,
}

impl<'a> Document<'a> {
    /// Parses a file.
    ///
    /// # Errors
    /// If it is not TOML, is past the limit on values, or states a newer `format` than this program reads.
    pub fn parse(source: &'a Source) -> Result<Self, Diagnostic> {
        if source.text().bytes().filter(|byte| matches!(byte, b',' | b'=' | b'[' | b'{')).count() > MAX_TOML_VALUES {
            let message = format!("this file has more values than the limit of {MAX_TOML_VALUES}");
            return Err(Diagnostic::in_file(source.path(), message).with_help("check that it is the file you meant"));
        }
        let root = DeTable::parse(source.text()).map_err(|error| explain(source, &error))?.into_inner();
        let document = Self { source, root };
        if let Some(format) = document.root().get("format") {
            let version = format.count(1..=usize::MAX).map_err(|error| error.with_help("write `format = 1`"))?;
            if version > FORMAT {
                let message = format!("this file has format {version}, and this hjso reads up to format {FORMAT}");
                return Err(format.error(message).with_help("install a newer hjso"));
            }
        }
        Ok(document)
    }

    /// The table of the top-level keys.
    pub fn root(&self) -> Table<'_> {
        Table { source: self.source, entries: &self.root, owner: None }
    }
}

impl<'a> Table<'a> {
    fn values(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let source = self.source;
        self.entries.iter().map(move |(key, value)| Value { source, key, value, in_list: false })
    }

    /// The file that it stands in.
    pub fn source(&self) -> &'a Source {
        self.source
    }

    /// Its values, in the order of the file.
    pub fn entries(&self) -> Vec<Value<'a>> {
        let mut values: Vec<_> = self.values().collect();
        values.sort_by_key(|value| value.key.span().start);
        values
    }

    /// The value of a key, if it is there.
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        let (key, value) = self.entries.get_key_value(key)?;
        Some(Value { source: self.source, key, value, in_list: false })
    }

    /// The value of a key.
    ///
    /// # Errors
    /// If it is missing. The message suggests `example`, a whole line.
    pub fn require(&self, key: &str, example: &str) -> Result<Value<'a>, Diagnostic> {
        self.get(key).ok_or_else(|| {
            self.misplaced(key).unwrap_or_else(|| {
                self.error(format!("`{key}` is missing")).with_help(format!("add a line such as `{example}`"))
            })
        })
    }

    /// The error for a top-level `key` that was written below a `[header]`, and so fell into that table.
    pub fn misplaced(&self, key: &str) -> Option<Diagnostic> {
        self.misplaced_if(key, |_| true)
    }

    /// As [`Self::misplaced`], for a key that a table may also hold in its own right.
    pub fn misplaced_if(&self, key: &str, is_stray: impl Fn(Value<'a>) -> bool) -> Option<Diagnostic> {
        let tables = self.values().filter(|_| self.owner.is_none()).flat_map(|value| value.one_or_more());
        let (table, value) = tables
            .filter_map(|table| Some((table.key(), table.as_table()?.get(key)?)))
            .find(|(_, value)| is_stray(*value))?;
        let error = value.key_error(format!("`{key}` stands below `[{table}]`, which makes it part of that table"));
        Some(error.with_help("move it above the first `[table]` line"))
    }

    /// Refuses every key but these, and `format` at the top level.
    ///
    /// # Errors
    /// At the first other key.
    pub fn allow(&self, keys: &[&str]) -> Result<(), Diagnostic> {
        let known = |key: &str| keys.contains(&key) || (self.owner.is_none() && key == "format");
        match self.values().filter(|value| !known(value.key())).min_by_key(|value| value.key.span().start) {
            Some(value) => Err(value.unknown_key("key", keys.iter().copied())),
            None => Ok(()),
        }
    }

    /// A message that points at the table's name, or at the start of the file.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        match self.owner {
            Some(owner) if owner.in_list => owner.error(message),
            Some(owner) => owner.key_error(message),
            None => self.source.error(0..0, message),
        }
    }
}

impl<'a> Value<'a> {
    /// Its key.
    pub fn key(&self) -> &'a str {
        self.key.get_ref()
    }

    /// Whether it is a number, whole or not.
    pub fn is_number(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Integer(_) | DeValue::Float(_))
    }

    /// Whether it is text.
    pub fn is_string(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::String(_))
    }

    /// Whether it is a list.
    pub fn is_array(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Array(_))
    }

    /// Whether it is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Table(_))
    }

    /// It as a number, which may be `inf` or `-inf`.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn bound(&self) -> Result<f64, Diagnostic> {
        let number = match self.value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::Integer(whole) if whole.radix() == 10 => whole.as_str().parse().ok(),
            DeValue::Integer(whole) => u64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|n| n as f64),
            _ => return Err(self.mismatch("a number", "write it without quotes, as in `1.5` or `2e-3`")),
        };
        number.filter(|number: &f64| !number.is_nan()).ok_or_else(|| self.not_finite())
    }

    /// It as a finite number.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn number(&self) -> Result<f64, Diagnostic> {
        Some(self.bound()?).filter(|number| number.is_finite()).ok_or_else(|| self.not_finite())
    }

    /// It as a whole number, which may be written as `40`, `40.0` or `4e1`.
    ///
    /// # Errors
    /// If it is anything else, or outside `range`.
    pub fn count(&self, range: RangeInclusive<usize>) -> Result<usize, Diagnostic> {
        let (number, (low, high)) = (self.number()?, range.into_inner());
        let message = match () {
            () if number.fract() != 0.0 => "must be a whole number".to_owned(),
            () if number < low as f64 => format!("must be at least {low}"),
            () if number > high as f64 => format!("is above the limit of {high}"),
            () => return Ok(number as usize),
        };
        let up_to = if high == usize::MAX { "up".to_owned() } else { format!("to {high}") };
        Err(self.error(format!("{} {message}", self.subject())).with_help(format!("give one from {low} {up_to}")))
    }

    /// It as `true` or `false`.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn boolean(&self) -> Result<bool, Diagnostic> {
        self.value.get_ref().as_bool().ok_or_else(|| self.mismatch("`true` or `false`", "write it without quotes"))
    }

    /// It as text.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn string(&self) -> Result<&'a str, Diagnostic> {
        self.value.get_ref().as_str().ok_or_else(|| self.mismatch("text", "put it in quotes"))
    }

    /// The option that it names, in any letter case.
    ///
    /// # Errors
    /// If it names none.
    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T, Diagnostic> {
        let names: Vec<String> = options.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        let help = format!("write {}", names.join(" or "));
        let text = self.string().map_err(|error| error.with_help(&help))?;
        let chosen = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim())).map(|(_, option)| *option);
        chosen.ok_or_else(|| self.error(format!("{} cannot be \"{text}\"", self.subject())).with_help(help))
    }

    /// Its items.
    ///
    /// # Errors
    /// If it is not a list.
    pub fn array(&self) -> Result<Vec<Self>, Diagnostic> {
        let DeValue::Array(items) = self.value.get_ref() else {
            return Err(self.mismatch("a list", "put it in square brackets"));
        };
        Ok(items.iter().map(|value| Self { value, in_list: true, ..*self }).collect())
    }

    /// Its items if it is a list, or else itself alone.
    pub fn one_or_more(&self) -> Vec<Self> {
        if self.is_array() { self.array().unwrap_or_default() } else { vec![*self] }
    }

    /// It as a table.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn table(&self) -> Result<Table<'a>, Diagnostic> {
        self.as_table().ok_or_else(|| self.mismatch("a table", &format!("write `{} = {{ name = value }}`", self.key())))
    }

    fn as_table(&self) -> Option<Table<'a>> {
        let DeValue::Table(entries) = self.value.get_ref() else { return None };
        Some(Table { source: self.source, entries, owner: Some(*self) })
    }

    /// A message that points at the value.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.value.span(), message)
    }

    /// A message that points at the key.
    pub fn key_error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.key.span(), message)
    }

    /// A message that the key is none of `known`, which are of the kind `what`.
    pub fn unknown_key<'k>(&self, what: &str, known: impl IntoIterator<Item = &'k str>) -> Diagnostic {
        let error = hjso_formula::Error::unknown(what, self.key(), 0..0, known);
        self.key_error(error.message).with_optional_help(error.help)
    }

    /// A message that points at some bytes of this string's value.
    pub fn error_within(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let outer = self.value.span();
        let Some(literal) = self.source.text().get(outer.clone()).filter(|_| self.is_string()) else {
            return self.error(message);
        };
        let at = |offset| outer.start + offset_in_literal(literal, offset);
        self.source.error(at(span.start)..at(span.end), message)
    }

    /// The message for a mistake in the expression that this string holds.
    pub fn expression_error(&self, error: &hjso_formula::Error) -> Diagnostic {
        self.error_within(error.span.clone(), &error.message).with_optional_help(error.help.as_ref())
    }

    fn subject(&self) -> String {
        format!("{}`{}`", if self.in_list { "an item of " } else { "" }, self.key())
    }

    fn not_finite(&self) -> Diagnostic {
        self.error(format!("{} must be a finite number", self.subject())).with_help("the largest is about 1.8e308")
    }

    fn mismatch(&self, wanted: &str, help: &str) -> Diagnostic {
        let found = match self.value.get_ref() {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "a truth value",
            DeValue::Datetime(_) => "a date or time",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.error(format!("{} must be {wanted}, not {found}", self.subject())).with_help(help)
    }
}
