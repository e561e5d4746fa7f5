//! What must hold of each parser for any bytes: no panic, no broken result, and a message that is safe to print.
//!
//! libFuzzer drives these functions through `fuzz/run`, and the test suite drives them with seeded mutations. Each
//! returns whether its input was accepted.

use hjso_fit::ModelFile;
use hjso_formula::{Expr, Program, parse_condition, parse_equation};
use hjso_input::data::{Format, Kind, Origin, Sheet, Wanted};
use hjso_input::{Diagnostic, Document, Source};

/// An expression in `x` and `p`, through to the evaluation of its derivatives.
pub fn expression(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let parsed = Expr::parse(&text, &["x", "p"]);
    for error in [parsed.clone().err(), parse_equation(&text).err(), parse_condition(&text).err()].into_iter().flatten()
    {
        assert!(text.get(error.span.clone()).is_some(), "{error:?} does not point into the text");
        assert!(error.help.is_some(), "{error:?} has no suggestion");
    }
    let Ok(parsed) = parsed else { return false };
    // A point's result may not depend on its neighbours, even where those take the slow path.
    let program = Program::with_partials(&parsed, &[0, 1], |input| input == 1);
    let evaluate = |x: &[f64]| {
        let mut out = vec![0.0; 3 * x.len()];
        program.eval(&mut program.workspace(), x.len(), |input| [x, &[1.5]][input], &mut out);
        out.into_iter().step_by(x.len()).map(|value| (!value.is_nan()).then_some(value)).collect::<Vec<_>>()
    };
    assert_eq!(evaluate(&[0.7]), evaluate(&[0.7, 0.0, -1e300, f64::NAN]));
    true
}

/// A text file or a workbook of data, with its columns wanted by their names and by their places.
pub fn data_file(bytes: &[u8]) -> bool {
    let kinds = [("t", Kind::Time), ("y", Kind::Censored), ("Y", Kind::Number), ("id", Kind::Label)];
    let by_place = [Wanted::at(1, Kind::Time), Wanted::at(2, Kind::Number)];
    let [accepted, _] = [&kinds.map(|(name, kind)| Wanted::named(name, kind))[..], &by_place].map(|wanted| {
        let sheet = Sheet::from_bytes("input".as_ref(), bytes.to_vec(), None, wanted);
        is_accepted(sheet.and_then(|mut sheet| sheet.read(&Format::default())).map(|read| {
            let columns: Vec<_> = read.columns.iter().flatten().map(|column| &column.values).collect();
            assert!(columns.iter().all(|column| column.len() == columns[0].len() && !column.is_empty()));
            assert!(!columns.into_iter().flatten().any(|value| value.is_infinite()));
        }))
    });
    accepted
}

/// A model file. Whichever data file it names holds the same few rows, so that no file is opened.
pub fn model_file(bytes: &[u8]) -> bool {
    accepts(bytes, |source| {
        let document = Document::parse(&source)?;
        let entries = ["data", "events"]
            .into_iter()
            .filter_map(|key| document.root().get(key))
            .flat_map(|list| list.one_or_more());
        let names = entries.filter_map(|entry| entry.table().ok()?.get("file")?.string().ok());
        let rows = |name| Origin::Text(Source::new(name, "x,t,u,day,I,sd,id\n0,0,1,1,3,1,a\n1,2,,2,8,2,b\n"));
        names.fold(ModelFile::from_source(source.clone()), |file, name| file.table(name, rows(name))).read()?.check()
    })
}

/// A problem file of `hjso bsde`.
pub fn problem_file(bytes: &[u8]) -> bool {
    accepts(bytes, |source| hjso_bsde::file::Problem::read(&Document::parse(&source)?).map(drop))
}

/// A Matrix Market file.
pub fn matrix_market(bytes: &[u8]) -> bool {
    accepts(bytes, |source| hjso_cli::eigen::market::parse(&source).map(drop))
}

fn accepts(bytes: &[u8], parse: impl FnOnce(Source) -> Result<(), Diagnostic>) -> bool {
    is_accepted(Source::from_bytes("input", bytes.to_vec()).and_then(parse))
}

fn is_accepted(outcome: Result<(), Diagnostic>) -> bool {
    let Err(error) = outcome else { return true };
    let shown = error.to_string();
    assert!(!shown.contains(|c: char| c.is_control() && c != '\n') && shown.lines().count() <= 6, "{shown:?}");
    false
}
