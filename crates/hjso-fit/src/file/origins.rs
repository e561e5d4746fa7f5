//! Finds the table that a `file` key names.

use std::path::Path;

use hjso_input::data::Origin;
use hjso_input::{Diagnostic, Table};

use super::request::{Opened, Request};

pub struct Origins<'a> {
    pub folder: &'a Path,
    /// Tables that stand in for the files of these names.
    pub named: Vec<(&'a str, &'a Origin)>,
}

impl Origins<'_> {
    /// Opens `replacement` if there is one, and otherwise the file that `table` names.
    pub fn open(
        &self,
        table: Table<'_>,
        replacement: Option<&Origin>,
        request: Request<'_>,
    ) -> Result<Opened, Diagnostic> {
        let stated = table.get("sheet").map(|sheet| sheet.string().map(str::to_owned)).transpose()?;
        let with_sheet = |origin: Origin| origin.or_sheet(stated);
        if let Some(origin) = replacement {
            return request.open(&with_sheet(origin.clone()));
        }
        let file = table.require("file", "file = \"data.csv\"")?;
        let name = file.string()?;
        let origin =
            self.named.iter().rfind(|named| named.0 == name).map(|named| named.1.clone()).unwrap_or_else(|| {
                // A model written on Windows should also run elsewhere.
                let path = Some(self.folder.join(name)).filter(|path| path.exists());
                Origin::file(path.unwrap_or_else(|| self.folder.join(name.replace('\\', "/"))))
            });
        let at_file = || file.error("").with_help("the path starts from the folder of the model file");
        request.open(&with_sheet(origin)).map_err(|error| error.or_at(at_file()))
    }
}
