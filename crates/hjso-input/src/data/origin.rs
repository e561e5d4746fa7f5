//! Where a table comes from.

use std::path::PathBuf;
use std::sync::Arc;

use super::frame::Frame;
use crate::source::Source;

/// Where a table comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Origin {
    /// A text file or a workbook (`.xlsx`, `.xls`, `.ods`), told apart by their contents.
    File {
        /// A file or a pipe.
        path: PathBuf,
        /// The sheet of a workbook, which may be left out where only one fits. A text file has no use for it.
        sheet: Option<String>,
    },
    /// The contents of such a file.
    Bytes {
        /// A name for messages.
        name: PathBuf,
        /// What the file holds.
        bytes: Arc<[u8]>,
        /// The sheet of a workbook.
        sheet: Option<String>,
    },
    /// The text of a file.
    Text(Source),
    /// Columns in memory.
    Frame(Arc<Frame>),
}

impl Origin {
    /// A file, with no sheet named.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::File { path: path.into(), sheet: None }
    }

    /// The same, with the sheet `name` if it may be a workbook and names none.
    #[must_use]
    pub fn or_sheet(mut self, name: Option<String>) -> Self {
        if let Self::File { sheet, .. } | Self::Bytes { sheet, .. } = &mut self {
            *sheet = sheet.take().or(name);
        }
        self
    }
}

impl From<Frame> for Origin {
    fn from(frame: Frame) -> Self {
        Self::Frame(Arc::new(frame))
    }
}
