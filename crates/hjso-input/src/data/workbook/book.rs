//! The three formats behind one face.

use std::io::Cursor;

use calamine::{Data, DataRef, Ods, Range, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx};

use super::grid::Grid;
use super::size::{self, Packing, Problem, damaged};
use crate::data::limits::MAX_WORKBOOK_CELLS;

pub(super) enum Book<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Xls(Box<Xls<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

impl<'a> Book<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Problem> {
        let cursor = Cursor::new(bytes);
        Ok(match size::check(bytes)? {
            Packing::Xlsx => Self::Xlsx(Box::new(Xlsx::new(cursor).map_err(damaged)?)),
            Packing::Ods => Self::Ods(Box::new(Ods::new(cursor).map_err(damaged)?)),
            Packing::Compound => {
                let mut options = XlsOptions::default();
                options.max_cells = MAX_WORKBOOK_CELLS as usize;
                Self::Xls(Box::new(Xls::new_with_options(cursor, options).map_err(|error| match error {
                    XlsError::CellLimitExceeded { .. } => size::too_many_cells(),
                    // A locked `.xlsx` is a compound document too.
                    _ if matches!(Xlsx::new(Cursor::new(bytes)), Err(calamine::XlsxError::Password)) => {
                        damaged(XlsError::Password)
                    }
                    error => damaged(error),
                })?))
            }
        })
    }

    /// The names of the sheets that hold cells, and whether each is visible.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let all = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        };
        let tables = all.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        tables.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    /// The first `rows` rows of a sheet.
    pub fn text(&mut self, sheet: &str, rows: u32) -> Result<String, Problem> {
        match self {
            // Cell by cell, since a range would hold 32 bytes for each, and for all the gaps between them.
            Self::Xlsx(book) => {
                let mut grid = Grid::new(book.has_1904_epoch());
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)?.filter(|cell| cell.get_position().0 < rows) {
                    if *cell.get_value() != DataRef::Empty {
                        grid.push(cell.get_position(), &cell.get_value().clone().into())?;
                    }
                }
                Ok(grid.finish())
            }
            Self::Xls(book) => write(&book.worksheet_range(sheet).map_err(damaged)?, book.has_1904_epoch(), rows),
            Self::Ods(book) => write(&book.worksheet_range(sheet).map_err(damaged)?, false, rows),
        }
    }
}

fn write(range: &Range<Data>, counts_from_1904: bool, rows: u32) -> Result<String, Problem> {
    let (mut grid, (top, left)) = (Grid::new(counts_from_1904), range.start().unwrap_or_default());
    let cells = range.used_cells().map(|(row, column, value)| ((top + row as u32, left + column as u32), value));
    for (place, value) in cells.take_while(|((row, _), _)| *row < rows) {
        grid.push(place, value)?;
    }
    Ok(grid.finish())
}
