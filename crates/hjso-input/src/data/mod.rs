//! Tables, as people, loggers and spreadsheets save them.
//!
//! A [`Sheet`] is opened from an [`Origin`] with the columns that are [`Wanted`], and only those are read. Whatever could
//! be read in two ways is refused, with its place.
//!
//! ```
//! use hjso_input::Source;
//! use hjso_input::data::{Format, Kind, Origin, Sheet, Wanted};
//!
//! let origin = Origin::Text(Source::new("log.csv", "When;T\n26.02.2024 08:00;18,5\n26.02.2024 08:30;19\n"));
//! let mut sheet = Sheet::open(&origin, &[Wanted::named("when", Kind::Time), Wanted::named("T", Kind::Number)])?;
//! let values: Vec<_> = sheet.read(&Format::default())?.columns.into_iter().flatten().map(|c| c.values).collect();
//! assert_eq!(values, [[0.0, 1800.0], [18.5, 19.0]]);
//! # Ok::<(), hjso_input::Diagnostic>(())
//! ```

mod cells;
mod column;
mod frame;
mod header;
mod limits;
mod number;
mod origin;
mod record;
mod rows;
mod search;
mod sheet;
mod time;
mod wanted;
mod workbook;

pub use column::{Column, Columns, Limit, Meaning};
pub use frame::Frame;
pub use limits::{
    MAX_BYTES, MAX_COLUMNS, MAX_LINE_BYTES, MAX_LINES, MAX_UNPACKED_BYTES, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS,
};
pub use number::Decimal;
pub use origin::Origin;
pub use sheet::Sheet;
pub use time::{DateOrder, Moment};
pub use wanted::{Format, Key, Kind, Wanted};
