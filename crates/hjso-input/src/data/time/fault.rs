//! What only a whole column shows.

/// Something wrong or doubtful in a column, with the row where it shows.
#[derive(Debug)]
pub(crate) struct Fault {
    pub row: usize,
    pub message: String,
    pub help: String,
}

impl Fault {
    pub fn new(row: usize, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { row, message: message.into(), help: help.into() }
    }
}
