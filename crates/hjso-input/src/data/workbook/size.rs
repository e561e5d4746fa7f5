//! Judges a workbook's kind and size before it is unpacked.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Cursor};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::data::limits::{MAX_UNPACKED_BYTES, MAX_WORKBOOK_CELLS};
use crate::source::size;

/// What is wrong, and what to do about it.
pub(super) type Problem = (String, String);

pub(super) enum Packing {
    Xlsx,
    Ods,
    /// The container of `.xls`, which does not compress.
    Compound,
}

pub(super) fn damaged(cause: impl Display) -> Problem {
    (
        format!("this workbook cannot be read: {cause}"),
        "save it again without a password, as .xlsx or as CSV".to_owned(),
    )
}

pub(super) fn too_large() -> Problem {
    let message = format!("this workbook unpacks to more than the limit of {}", size(MAX_UNPACKED_BYTES));
    (message, "save the sheet with the data as CSV".to_owned())
}

pub(super) fn too_many_cells() -> Problem {
    let message =
        format!("this workbook spans more cells than the limit of {MAX_WORKBOOK_CELLS}, counting the empty ones");
    (message, "remove cells that lie far from the table, or save the sheet as CSV".to_owned())
}

pub(super) fn check(bytes: &[u8]) -> Result<Packing, Problem> {
    if !bytes.starts_with(b"PK") {
        return Ok(Packing::Compound);
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut unpacked, mut has_workbook) = (0_u64, false);
    for index in 0..archive.len() {
        // `zip` refuses to unpack a part beyond the size that is stated here.
        unpacked = unpacked.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    if unpacked > MAX_UNPACKED_BYTES {
        return Err(too_large());
    }
    for name in archive.file_names_raw() {
        let name = name.to_ascii_lowercase();
        has_workbook |= name.ends_with(b"workbook.xml");
        if name.ends_with(b"workbook.bin") {
            return Err(("this is a binary workbook (.xlsb)".to_owned(), "save it as .xlsx or as CSV".to_owned()));
        }
    }
    match archive.by_name("content.xml") {
        _ if has_workbook => Ok(Packing::Xlsx),
        Ok(content) => check_repeats(BufReader::new(content)).map(|()| Packing::Ods),
        Err(_) => Err((
            "this is an archive, but no workbook".to_owned(),
            "unpack it, or export the table as .xlsx, .ods or CSV".to_owned(),
        )),
    }
}

/// How far the values of one sheet reach, and how far its reading has come.
#[derive(Default)]
struct Extent {
    reach: [u64; 2],
    at: [u64; 2],
    /// How often the present row and the present cell are repeated.
    repeats: [u64; 2],
    /// The cells up to the last value of each written row, which the reader holds even if the row repeats zero times.
    written: u64,
    row_reach: u64,
}

impl Extent {
    fn cells(&self) -> u64 {
        self.reach[0].saturating_mul(self.reach[1]).max(self.written)
    }
}

/// An `.ods` file states how often a row, a cell or a space repeats, so a few bytes can stand for billions of cells.
fn check_repeats(content: impl BufRead) -> Result<(), Problem> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    let (mut sheet, mut earlier_cells, mut text) = (Extent::default(), 0_u64, 0_u64);
    loop {
        buffer.clear();
        let bytes = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(()),
            Event::Text(text) => text.len() as u64,
            Event::Start(tag) | Event::Empty(tag) => match tag.name().as_ref() {
                "table:table" => {
                    earlier_cells += std::mem::take(&mut sheet).cells();
                    0
                }
                "table:table-row" => {
                    sheet.repeats = [count(&tag, "table:number-rows-repeated"), 1];
                    (sheet.at, sheet.row_reach) = ([sheet.at[0].saturating_add(sheet.repeats[0]), 0], 0);
                    0
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    sheet.repeats[1] = count(&tag, "table:number-columns-repeated");
                    sheet.at[1] = sheet.at[1].saturating_add(sheet.repeats[1]);
                    let is_filled = tag.contains("value") || tag.contains("table:formula");
                    if is_filled {
                        sheet.reach = [sheet.at[0], sheet.reach[1].max(sheet.at[1])];
                        sheet.written = sheet.written.saturating_add(sheet.at[1] - sheet.row_reach);
                        sheet.row_reach = sheet.at[1];
                    }
                    if is_filled { tag.len() as u64 } else { 0 }
                }
                "text:s" => count(&tag, "text:c"),
                _ => 0,
            },
            _ => 1,
        };
        text = text.saturating_add(sheet.repeats.iter().fold(bytes, |bytes, &times| match sheet.row_reach {
            // Empty rows, which fill a sheet to its end, are never spelled out.
            0 => bytes,
            _ if sheet.row_reach < sheet.at[1] => bytes,
            _ => bytes.saturating_mul(times),
        }));
        if earlier_cells.saturating_add(sheet.cells()) > MAX_WORKBOOK_CELLS {
            return Err(too_many_cells());
        } else if text > MAX_UNPACKED_BYTES {
            return Err(too_large());
        }
    }
}

/// The number in an attribute, which is at least 1.
fn count(tag: &BytesStart<'_>, name: &str) -> u64 {
    let value = tag.try_get_attribute(name).ok().flatten();
    value.and_then(|attribute| attribute.value.trim().parse().ok()).unwrap_or(1).max(1)
}
