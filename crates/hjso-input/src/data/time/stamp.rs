//! Takes one cell apart as a date or a time, without deciding which number is the day.

use super::{elapsed, words};

const FORMS: &str = "write a date as in `2024-02-26 15:10`, and an elapsed time as in `1:30:00`";
const CLOCK: &str = "hours run to 23, or to 12 with AM or PM, and minutes and seconds to 59";
const WORD: &str =
    "it holds a word that is no month, or a zone whose offset is unclear; write `2024-02-26 15:10+01:00`";

/// What a cell holds.
pub(crate) enum Time {
    Date(Stamp),
    Elapsed { seconds: f64, is_clear: bool },
}

/// A date as it was written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub(super) fields: [u16; 3],
    pub(super) shape: Shape,
    /// Whether the year has two digits.
    pub(super) is_short: bool,
    /// Since midnight.
    pub(super) nanoseconds: i64,
    /// In minutes ahead of UTC.
    pub(super) offset: Option<i16>,
}

/// What the way of writing tells about the three fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// They are year, month and day.
    Known,
    /// `1/2/2024`
    YearLast,
    /// `1/2/24`, whose year is last by custom.
    YearLikelyLast,
    /// `01-02-24`
    Open,
    /// `26-Feb-24`, whose month is in the middle and whose year is last by custom.
    Named,
}

/// Whether a cell that is no date was probably meant as one.
pub(crate) fn resembles_one(cell: &str) -> bool {
    cell.contains(char::is_numeric)
        && (cell.contains(':')
            || ['-', '/', '.'].iter().any(|&mark| cell.matches(mark).count() >= 2)
            || cell.split(|c: char| !c.is_alphabetic()).any(|word| words::month(word).is_some()))
}

/// The date or time in a cell, or a suggestion.
pub(crate) fn parse(cell: &str) -> Result<Time, &'static str> {
    match Scanner::default().scan(cell) {
        Ok(stamp) => Ok(Time::Date(stamp)),
        Err(help) => elapsed::parse(cell).map(|(seconds, is_clear)| Time::Elapsed { seconds, is_clear }).ok_or(help),
    }
}

/// A number, and how many digits it was written with.
type Field = (u32, usize);

#[derive(Default)]
struct Scanner {
    fields: [Field; 3],
    count: usize,
    /// The month that was named, and how many fields came before it.
    month: Option<(u32, usize)>,
    has_dashes: bool,
    clock: Option<[u32; 3]>,
    fraction: i64,
    afternoon: Option<bool>,
    offset: Option<i16>,
}

/// Takes the digits off the start of `rest`.
fn field(rest: &mut &str) -> Result<Field, &'static str> {
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = after;
    Ok((digits.parse().map_err(|_| FORMS)?, digits.len()))
}

/// Takes one of `marks` off the start of `rest`, if a digit follows it.
fn mark_before_digit(rest: &mut &str, marks: &[char]) -> bool {
    let after = rest.strip_prefix(marks).filter(|after| after.starts_with(|c: char| c.is_ascii_digit()));
    after.inspect(|after| *rest = after).is_some()
}

impl Scanner {
    fn scan(mut self, mut rest: &str) -> Result<Stamp, &'static str> {
        while let Some(first) = rest.chars().next() {
            if first.is_ascii_digit() {
                self.number(&mut rest)?;
            } else if first.is_alphabetic() {
                self.word(&mut rest)?;
            } else if self.clock.is_some() && mark_before_digit(&mut rest, &['+', '-', '−']) {
                self.stated_offset(&mut rest, first == '+')?;
            } else if "[(".contains(first) && self.offset.is_some() {
                // The zone's name adds nothing to its offset.
                break;
            } else if first.is_whitespace() || "-/.,:_'".contains(first) {
                self.has_dashes |= first == '-';
                rest = &rest[first.len_utf8()..];
            } else {
                return Err(FORMS);
            }
        }
        self.finish()
    }

    fn number(&mut self, rest: &mut &str) -> Result<(), &'static str> {
        let (value, digits) = field(rest)?;
        let has_date = self.count + usize::from(self.month.is_some()) == 3;
        if self.clock.is_none() && (has_date || (digits <= 2 && rest.starts_with(':') && !self.lacks_short_year())) {
            return self.time_of_day(rest, (value, digits));
        }
        match digits {
            8 if self.count == 0 && rest.starts_with(['T', ' ', '_', '-']) => {
                (self.fields, self.count) = ([(value / 10_000, 4), (value / 100 % 100, 2), (value % 100, 2)], 3);
            }
            1 | 2 | 4 if !has_date && self.count < 3 => {
                self.fields[self.count] = (value, digits);
                self.count += 1;
            }
            _ => return Err(FORMS),
        }
        Ok(())
    }

    /// SAS writes `26FEB24:15:10`, where a colon follows the year. C writes `Feb 26 15:10 2024`, where one precedes it.
    fn lacks_short_year(&self) -> bool {
        self.count == 1 && self.month.is_some_and(|(_, before)| before == 1)
    }

    fn time_of_day(&mut self, rest: &mut &str, (first, digits): Field) -> Result<(), &'static str> {
        let mut clock = match digits {
            1 | 2 => [first, 0, 0],
            4 => [first / 100, first % 100, 0],
            6 => [first / 10_000, first / 100 % 100, first % 100],
            _ => return Err(FORMS),
        };
        let mut parts = digits.div_ceil(2);
        // Finland and Italy write `15.10.30`. After a colon, a point starts a fraction.
        let mark = if digits <= 2 && rest.starts_with('.') { '.' } else { ':' };
        while parts < 3 && mark_before_digit(rest, &[mark]) {
            let (value, digits) = field(rest)?;
            if digits > 2 || (mark == '.' && digits < 2) {
                return Err(CLOCK);
            }
            clock[parts] = value;
            parts += 1;
        }
        if parts == 3 && mark_before_digit(rest, &['.', ',']) {
            let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
            let nine = digits.bytes().chain(std::iter::repeat(b'0')).take(9);
            (self.fraction, *rest) = (nine.fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0')), after);
        }
        // In `2024-02-26-15-10` or `2024-02-26-05:00`, the rest would be mistaken for an offset, or the offset for a time.
        if parts == 1 && rest.starts_with('-') {
            return Err(FORMS);
        }
        self.clock = Some(clock);
        Ok(())
    }

    fn stated_offset(&mut self, rest: &mut &str, is_ahead: bool) -> Result<(), &'static str> {
        let (hours, minutes) = match field(rest)? {
            (hours, 1 | 2) if mark_before_digit(rest, &[':']) => (hours, field(rest)?.0),
            (hours, 1 | 2) => (hours, 0),
            (both, 4) => (both / 100, both % 100),
            _ => return Err(FORMS),
        };
        if hours > 18 || minutes > 59 || self.offset.is_some_and(|named| named != 0) {
            return Err("write the offset from UTC as in `+01:00`");
        }
        self.offset = Some((60 * hours + minutes) as i16 * if is_ahead { 1 } else { -1 });
        Ok(())
    }

    fn word(&mut self, rest: &mut &str) -> Result<(), &'static str> {
        let dotted = rest.get(..3).filter(|word| word.eq_ignore_ascii_case("a.m") || word.eq_ignore_ascii_case("p.m"));
        let word = dotted.unwrap_or_else(|| &rest[..rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len())]);
        *rest = &rest[word.len()..];
        let is_half = dotted.is_some() || word.eq_ignore_ascii_case("am") || word.eq_ignore_ascii_case("pm");
        if self.clock.is_some() && is_half {
            self.afternoon = Some(word.starts_with(['p', 'P']));
        } else if let Some(offset) = self.clock.and_then(|_| words::zone(word)) {
            self.offset = self.offset.or(Some(offset));
        } else if !words::adds_nothing(word) {
            let month = words::month(word).filter(|_| self.month.is_none() && self.count < 3).ok_or(WORD)?;
            self.month = Some((month, self.count));
        }
        Ok(())
    }

    fn finish(self) -> Result<Stamp, &'static str> {
        let (fields, shape) = match (&self.fields[..self.count], self.month) {
            (&[(year, 4), (month, 1 | 2), (day, 1 | 2)], None) => ([year, month, day], Shape::Known),
            (&[(a, 1 | 2), (b, 1 | 2), (year, 4)], None) => ([a, b, year], Shape::YearLast),
            (&[(a, 2), (b, 1 | 2), (c, 2)], None) if self.has_dashes => ([a, b, c], Shape::Open),
            (&[(a, 1 | 2), (b, 1 | 2), (c, 2)], None) => ([a, b, c], Shape::YearLikelyLast),
            (&[(year, 4), (month, 2)] | &[(month, 1 | 2), (year, 4)], None) if self.clock.is_none() => {
                ([year, month, 1], Shape::Known)
            }
            (&[(year, 4), (day, 1 | 2)] | &[(day, 1 | 2), (year, 4)], Some((month, _))) => {
                ([year, month, day], Shape::Known)
            }
            (&[(day, 1 | 2), (year, 2)], Some((month, 0))) => ([year, month, day], Shape::Known),
            (&[(a, 1 | 2), (c, 2)], Some((month, 1))) => ([a, month, c], Shape::Named),
            (&[(year, 4)], Some((month, _))) if self.clock.is_none() => ([year, month, 1], Shape::Known),
            ([_, _], None) | ([_], Some(_)) => return Err("a date needs its day, its month and its year"),
            _ => return Err(FORMS),
        };
        let [hours, minutes, seconds] = self.clock.unwrap_or_default();
        let hours = match self.afternoon {
            Some(afternoon) if (1..=12).contains(&hours) => hours % 12 + 12 * u32::from(afternoon),
            // Loggers write the midnight that ends a day as 24:00.
            None if hours < 24 || [hours, minutes, seconds] == [24, 0, 0] => hours,
            _ => return Err(CLOCK),
        };
        // A leap second is the 60th.
        if minutes > 59 || seconds > 60 {
            return Err(CLOCK);
        }
        Ok(Stamp {
            fields: fields.map(|field| field as u16),
            shape,
            is_short: self.fields.iter().all(|&(_, digits)| digits < 4),
            nanoseconds: i64::from(3600 * hours + 60 * minutes + seconds) * 1_000_000_000 + self.fraction,
            offset: self.offset,
        })
    }
}
