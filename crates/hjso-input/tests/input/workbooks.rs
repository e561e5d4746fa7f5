use std::io::{Cursor, Write};
use std::path::Path;

use hjso_input::Diagnostic;
use hjso_input::data::{Columns, Format, Kind, MAX_UNPACKED_BYTES, Meaning, Origin, Sheet, Wanted};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{assert_points_at, values};

fn wanted() -> [Wanted; 4] {
    [("when", Kind::Time), ("y", Kind::Censored), ("id", Kind::Label), ("since", Kind::Time)]
        .map(|(name, kind)| Wanted::named(name, kind))
}

fn archive(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A workbook with the sheets `S0`, `S1` and so on, each given as cells such as `A1=when B1=y A2=0.5`.
fn xlsx(sheets: &[&str]) -> Vec<u8> {
    let cell = |cell: &str| {
        let (place, value) = cell.split_once('=').unwrap();
        match value.parse::<f64>() {
            Ok(_) => format!("<c r=\"{place}\"><v>{value}</v></c>"),
            Err(_) => format!("<c r=\"{place}\" t=\"inlineStr\"><is><t>{value}</t></is></c>"),
        }
    };
    let each = |item: fn(usize) -> String| (0..sheets.len()).map(item).collect::<String>();
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let names = each(|at| format!("<sheet name=\"S{at}\" r:id=\"r{at}\"/>"));
    let links =
        each(|at| format!("<Relationship Id=\"r{at}\" Type=\"KIND/worksheet\" Target=\"worksheets/{at}.xml\"/>"));
    let root = format!("<Relationship Id=\"r\" Type=\"{kind}/officeDocument\" Target=\"xl/workbook.xml\"/>");
    let mut parts = vec![
        ("_rels/.rels".to_owned(), format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml".to_owned(), format!("<workbook xmlns:r=\"{kind}\"><sheets>{names}</sheets></workbook>")),
        (
            "xl/_rels/workbook.xml.rels".to_owned(),
            format!("<Relationships>{}</Relationships>", links.replace("KIND", kind)),
        ),
    ];
    for (at, cells) in sheets.iter().enumerate() {
        let cells: String = cells.split(' ').map(cell).collect();
        parts.push((
            format!("xl/worksheets/{at}.xml"),
            format!("<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>"),
        ));
    }
    archive(&parts.iter().map(|(name, content)| (name.as_str(), content.as_str())).collect::<Vec<_>>())
}

fn read(bytes: Vec<u8>, sheet: Option<&str>) -> Result<Columns, Diagnostic> {
    Sheet::from_bytes("book".as_ref(), bytes, sheet, &wanted())?.read(&Format::default())
}

/// The fixtures were written by openpyxl, xlwt and odfpy. Each has a sheet of notes, and a title above its table.
#[test]
fn every_format_and_both_date_systems_hold_the_same_table() {
    for name in ["log.xlsx", "log_1904.xlsx", "log.xls", "log_1904.xls", "log.ods"] {
        let origin = Origin::file(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name));
        let read = Sheet::open(&origin, &wanted()).unwrap().read(&Format::default()).unwrap();
        let expected = [[0.0, 600.0, 345_601.0], [1.234, 0.5, 987.0], [0.0, 1.0, 1.0], [0.0, 600.0, 345_601.0]];
        assert_eq!(values(&read), expected, "{name}");
        let meaning = |column: usize| &read.columns[column].as_ref().unwrap().meaning;
        assert!(matches!(meaning(0), Meaning::Dates(origin) if origin.to_string() == "2024-02-26T23:50:00"), "{name}");
        assert_eq!(*meaning(2), Meaning::Labels(vec!["7".into(), "rat \"B\"".into()]), "{name}");
        assert_eq!((meaning(3), read.warnings.len()), (&Meaning::Elapsed, 0), "{name}");
    }
}

#[test]
fn a_sheet_is_chosen_only_where_one_fits_best() {
    let (table, doses) = ("A1=when B1=y A2=0 B2=5", "A1=when B1=amount A2=0 B2=250");
    assert_eq!(values(&read(xlsx(&[doses, table]), None).unwrap())[1], [5.0]);
    assert!(read(xlsx(&[table, doses, table]), None).unwrap_err().to_string().contains("\"S0\", \"S2\" fit"));
    assert_eq!(values(&read(xlsx(&[table, "A1=when B1=y A2=0 B2=6"]), Some("s1")).unwrap())[1], [6.0]);
    assert!(read(xlsx(&[table]), Some("Log")).unwrap_err().to_string().contains("its sheets are \"S0\""));
    let wider = read(xlsx(&[table, "A1=when B1=y C1=id A2=0 B2=6 C2=a"]), None).unwrap();
    assert!(wider.warnings[0].contains("\"S1\" was read, and not \"S0\""));
}

#[test]
fn a_mistake_is_named_by_its_sheet_and_cell() {
    let error = read(xlsx(&["Z3=when AA3=y Z4=0 AA4=1 Z7=1 AA7=lost"]), None).unwrap_err();
    assert_points_at(&error, "lost", "is not a number");
    assert!(error.to_string().contains("book, sheet \"S0\", cell AA7"), "{error}");
}

#[test]
fn a_note_in_the_last_cell_of_a_sheet_costs_nothing() {
    assert_eq!(values(&read(xlsx(&["A1=when B1=y A2=0 B2=5 XFD1048576=end"]), None).unwrap()), [[0.0], [5.0]]);
}

#[test]
fn a_workbook_that_would_grow_past_a_limit_is_refused() {
    let mut claims_much = xlsx(&["A1=when"]);
    // The size of the first part, in the archive's directory.
    let at = claims_much.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap() + 24;
    claims_much[at..at + 4].copy_from_slice(&(MAX_UNPACKED_BYTES as u32).to_le_bytes());
    let far: Vec<String> = (1..1000).map(|row| format!("XFD{row}=1")).collect();
    let ods = |rows: u32, columns: u32, text: &str| {
        let cell = format!(
            "<table:table-cell table:number-columns-repeated=\"{columns}\" office:value-type=\"string\">{text}"
        );
        archive(&[(
            "content.xml",
            &format!("<table:table><table:table-row table:number-rows-repeated=\"{rows}\">{cell}"),
        )])
    };
    for bytes in
        [claims_much, xlsx(&[&far.join(" ")]), ods(9000, 9000, "a"), ods(1000, 100, "<text:s text:c=\"30000\"/>")]
    {
        assert!(read(bytes, None).unwrap_err().message().contains("limit"));
    }
}

#[test]
fn what_is_no_whole_workbook_is_named() {
    let whole = xlsx(&["A1=when B1=y A2=0 B2=5"]);
    assert!(read(whole[..whole.len() / 2].to_vec(), None).unwrap_err().message().contains("cannot be read"));
    assert!(read(b"\xd0\xcf\x11\xe0 and no more".to_vec(), None).unwrap_err().message().contains("cannot be read"));
    assert!(read(archive(&[("data.csv", "t,y")]), None).unwrap_err().message().contains("no workbook"));
}
