//! What a table may not exceed.

/// The largest text file of data, in bytes.
pub const MAX_BYTES: u64 = 512 << 20;
/// The most lines in a data file.
pub const MAX_LINES: u64 = 5_000_000;
/// The longest line of a data file, in bytes.
pub const MAX_LINE_BYTES: u64 = 1 << 20;
/// The most columns in a data file.
pub const MAX_COLUMNS: usize = 16_384;
/// The largest workbook, in bytes as it is stored.
pub const MAX_WORKBOOK_BYTES: u64 = 128 << 20;
/// The most bytes that a workbook may unpack to: room for a full sheet of a million rows in five columns.
pub const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// The most cells that a workbook may span, the empty ones between its values included.
pub const MAX_WORKBOOK_CELLS: u64 = 10_000_000;

/// The header is looked for in this many lines and bytes from the top.
pub(super) const SEARCHED: (usize, usize) = (10_000, 2 << 20);
/// How much of a cell a message quotes.
pub(super) const QUOTED: usize = 40;
