//! Reads a cell as a number, and settles whether `1,234` is near one or near a thousand.

use super::record::is_spreadsheet_error;

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1.5`
    Point,
    /// `1,5`
    Comma,
}

impl Decimal {
    const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    fn sign(self) -> char {
        ['.', ','][self as usize]
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Reading {
    Missing,
    /// Written without a mark.
    Whole(f64),
    /// It shows which mark is the decimal one, and whether the other groups thousands.
    Clear {
        value: f64,
        decimal: Decimal,
        grouped: bool,
    },
    /// Like `1,234`. The value takes the mark as a decimal one.
    Ambiguous(f64, Decimal),
    /// With a suggestion.
    Invalid(&'static str),
}

impl Reading {
    pub fn is_number(self) -> bool {
        !matches!(self, Self::Missing | Self::Invalid(_))
    }
}

/// Whether a cell begins as a number does, however it goes on. `1/s` is a unit.
pub(super) fn starts_like_one(cell: &str) -> bool {
    let unit = cell.strip_prefix("1/").is_some_and(|rest| rest.starts_with(|c: char| !c.is_ascii_digit()));
    !unit && cell.trim_start_matches(['+', '-', '−', '.', ',']).starts_with(char::is_numeric)
}

pub(super) fn read(cell: &str) -> Reading {
    match cell.parse::<f64>() {
        Ok(value) if value.is_finite() => classify(cell, value, Decimal::Point),
        Ok(value) if value.is_nan() => Reading::Missing,
        Ok(_) => Reading::Invalid("a value must be finite; leave the cell empty if it is missing"),
        Err(_) if ["", "NA", "N/A", "#N/A"].iter().any(|word| word.eq_ignore_ascii_case(cell)) => Reading::Missing,
        Err(_) => read_local(cell).unwrap_or_else(|| Reading::Invalid(remedy(cell))),
    }
}

/// For a number with at most one mark, which is `mark`.
fn classify(cell: &str, value: f64, mark: Decimal) -> Reading {
    let Some((whole, fraction)) = cell.trim_start_matches(['+', '-']).split_once(mark.sign()) else {
        return Reading::Whole(value);
    };
    if fraction.len() == 3 && leads_groups(whole) && fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return Reading::Ambiguous(value, mark);
    }
    Reading::Clear { value, decimal: mark, grouped: false }
}

fn leads_groups(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0')
}

/// Decimal commas, groups of thousands, a typographic minus, and Fortran's `1D-3`.
fn read_local(cell: &str) -> Option<Reading> {
    let plain = |c| match c {
        '−' | '–' => '-',
        'D' | 'd' => 'e',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' => ' ',
        c => c,
    };
    let cell: String = cell.chars().map(plain).collect();
    let parse = |text: &str| text.replace(',', ".").parse::<f64>().ok().filter(|value| value.is_finite());
    if let Some(value) = parse(&cell) {
        return Some(classify(&cell, value, if cell.contains(',') { Decimal::Comma } else { Decimal::Point }));
    }
    let unsigned = cell.strip_prefix(['+', '-']).unwrap_or(&cell);
    let group = unsigned.chars().find(|c| !c.is_ascii_digit()).filter(|c| " .,".contains(*c))?;
    let (whole, fraction) =
        unsigned.split_at(unsigned.find(|c: char| !c.is_ascii_digit() && c != group).unwrap_or(unsigned.len()));
    let mut groups = whole.split(group);
    if !leads_groups(groups.next()?) || groups.any(|digits| digits.len() != 3) || fraction.contains(group) {
        return None;
    }
    let value = parse(&cell.replace(group, ""))?;
    let shown =
        Decimal::BOTH.into_iter().find(|mark| fraction.starts_with(mark.sign()) || mark.other().sign() == group);
    Some(shown.map_or(Reading::Whole(value), |decimal| Reading::Clear { value, decimal, grouped: group != ' ' }))
}

fn remedy(cell: &str) -> &'static str {
    let dated = |mark: char| cell.matches(mark).count() >= 2;
    match () {
        () if is_spreadsheet_error(cell) => "a formula failed in the spreadsheet; mend it, or leave the cell empty",
        () if cell.contains(|c: char| c.is_numeric() && !c.is_ascii()) => "write numbers with the plain digits 0 to 9",
        () if cell.starts_with(['<', '>', '≤', '≥']) => {
            "this is a limit of detection; to fit it as one, add `censored = true` to [data]"
        }
        () if !starts_like_one(cell) => {
            "leave the cell empty, or write `NA`, for a missing value; if the line is not data, start it with `#`"
        }
        () if dated('-') || dated('/') || cell.contains(':') => {
            "a date or a time can stand only in the column of a variable, with `time_unit` in [data]"
        }
        () => "write the number alone, as in `1.5` or `2e-3`, without a unit or a note",
    }
}

/// What the cells of a file have shown about its marks. Arrays of two are indexed by [`Decimal`].
pub(super) struct Marks {
    stated: Option<Decimal>,
    columns: Vec<Column>,
}

#[derive(Clone, Default)]
struct Column {
    decimal: [bool; 2],
    groups: [bool; 2],
    /// It holds a number like `987`, beside which `1.234` may well be the larger one.
    whole: bool,
    ambiguous_rows: [Vec<usize>; 2],
}

impl Marks {
    pub fn new(columns: usize, stated: Option<Decimal>) -> Self {
        Self { stated, columns: vec![Column::default(); columns] }
    }

    /// The value of a cell until [`Self::settle`] has run, or a suggestion.
    pub fn read(&mut self, column: usize, row: usize, cell: &str) -> Result<f64, &'static str> {
        let column = &mut self.columns[column];
        match read(cell) {
            Reading::Missing => Ok(f64::NAN),
            Reading::Invalid(help) => Err(help),
            Reading::Whole(value) => {
                column.whole |= value.abs() >= 10.0;
                Ok(value)
            }
            Reading::Clear { decimal, .. } if self.stated == Some(decimal.other()) => {
                Err("its decimal mark is not the one that `decimal` in [data] names")
            }
            Reading::Clear { value, decimal, grouped } => {
                column.decimal[decimal as usize] = true;
                column.groups[decimal.other() as usize] |= grouped;
                Ok(value)
            }
            Reading::Ambiguous(value, mark) => {
                column.ambiguous_rows[mark as usize].push(row);
                Ok(value)
            }
        }
    }

    /// Decides the ambiguous cells, or returns the column and row of one that cannot be, and why.
    pub fn settle(&self, values: &mut [&mut [f64]], semicolons: bool) -> Result<(), (usize, usize, String)> {
        for (index, column) in self.columns.iter().enumerate() {
            for mark in Decimal::BOTH {
                let rows = &column.ambiguous_rows[mark as usize];
                let Some(&first) = rows.first() else { continue };
                let thousands = |value: f64| (1000.0 * value).round();
                match self.is_decimal(column, mark, semicolons) {
                    Some(true) => {}
                    Some(false) => rows.iter().for_each(|&row| values[index][row] = thousands(values[index][row])),
                    None => {
                        let value = values[index][first];
                        return Err((index, first, format!("this could be {value} or {}", thousands(value))));
                    }
                }
            }
        }
        Ok(())
    }

    fn is_decimal(&self, column: &Column, mark: Decimal, semicolons: bool) -> Option<bool> {
        if let Some(stated) = self.stated {
            return Some(stated == mark);
        }
        let (this, other) = (mark as usize, mark.other() as usize);
        let anywhere = |shown: &dyn Fn(&Column) -> bool| self.columns.iter().any(shown);
        match (anywhere(&|column| column.decimal[this]), anywhere(&|column| column.decimal[other])) {
            (true, false) => Some(true),
            (true, true) => (column.decimal[this] && !column.decimal[other]).then_some(true),
            // One mistyped `1,5` is too little to make every `1.234` a thousand times larger.
            (false, true) => anywhere(&|column| column.groups[this]).then_some(false),
            (false, false) if anywhere(&|column| !column.ambiguous_rows[other].is_empty()) => None,
            (false, false) if semicolons => (!column.whole).then_some(true),
            (false, false) => (mark == Decimal::Point).then_some(true),
        }
    }
}
