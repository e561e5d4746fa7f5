//! Writes a sheet's cells out as text.

use std::fmt::Write;

use calamine::{Data, ExcelDateTime};
use jiff::civil::date;

use super::size::{Problem, damaged, too_large, too_many_cells};
use crate::data::limits::{MAX_UNPACKED_BYTES, MAX_WORKBOOK_CELLS};
use crate::data::record::{push_number, push_quoted};
use crate::data::time::{Moment, push_elapsed};

/// The serial number of the year 10000, where spreadsheets end.
const LAST_DAY: f64 = 2_958_466.0;

pub(super) struct Grid {
    text: String,
    counts_from_1904: bool,
    /// The row and the column of the last cell.
    last: Option<(u32, u32)>,
    cells: u64,
}

impl Grid {
    pub fn new(counts_from_1904: bool) -> Self {
        Self { text: String::new(), counts_from_1904, last: None, cells: 0 }
    }

    /// Adds a cell, which lies after all earlier ones.
    pub fn push(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Problem> {
        if self.last >= Some((row, column)) {
            return Err(damaged("its cells are out of order"));
        }
        let (last_row, last_column) = self.last.replace((row, column)).unwrap_or_default();
        let (lines, tabs) = (row - last_row, if row == last_row { column - last_column } else { column });
        self.cells += u64::from(lines) + u64::from(tabs);
        if self.cells > MAX_WORKBOOK_CELLS {
            return Err(too_many_cells());
        }
        self.text.extend(std::iter::repeat_n('\n', lines as usize).chain(std::iter::repeat_n('\t', tabs as usize)));
        match value {
            Data::Empty => {}
            Data::Int(whole) => drop(write!(self.text, "{whole}")),
            Data::Float(number) => push_number(&mut self.text, *number),
            Data::Bool(truth) => self.text.push_str(if *truth { "1" } else { "0" }),
            Data::DateTime(serial) => self.push_serial(serial),
            Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => push_quoted(&mut self.text, text),
            Data::Error(error) => push_quoted(&mut self.text, &error.to_string()),
        }
        // A text is stored once, however many cells show it.
        if self.text.len() as u64 > MAX_UNPACKED_BYTES { Err(too_large()) } else { Ok(()) }
    }

    /// A serial number counts days, and holds a time to the millisecond.
    fn push_serial(&mut self, serial: &ExcelDateTime) {
        let days = serial.as_f64();
        if days.abs() >= LAST_DAY {
            return push_number(&mut self.text, days);
        }
        // Day 0 is where a time without a date is kept.
        if serial.is_duration() || (0.0..1.0).contains(&days) {
            return push_elapsed(&mut self.text, 86_400.0 * days, 3);
        }
        let zero = match self.counts_from_1904 {
            true => date(1904, 1, 1),
            // Excel counts a 29 February 1900, which never was, as day 60.
            false if (1.0..60.0).contains(&days) => date(1899, 12, 31),
            false => date(1899, 12, 30),
        };
        let (whole, milliseconds) = (days.floor(), (86_400_000.0 * (days - days.floor())).round());
        let moment = Moment::on(zero, 1_000_000 * milliseconds as i64, None).plus(86_400.0 * whole);
        let _ = write!(self.text, "{moment}");
    }

    pub fn finish(self) -> String {
        self.text
    }
}
