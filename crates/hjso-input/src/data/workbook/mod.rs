//! Workbooks: `.xlsx`, `.xls` and `.ods`.
//!
//! A sheet is written out as text with a line for each row, so that titles, headers, comments and dates in text cells
//! are read as those of any other table.

mod book;
mod choice;
mod grid;
mod size;

pub(super) use choice::read;
