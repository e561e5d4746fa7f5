use hjso_input::data::{Format, Frame, Kind, Limit, Meaning, Sheet, Wanted};

use super::{assert_points_at, read, values};

fn grouped() -> [Wanted; 3] {
    [Wanted::named("id", Kind::Label), Wanted::named("t", Kind::Time), Wanted::named("y", Kind::Censored)]
}

#[test]
fn labels_stay_text_and_limits_keep_their_side() {
    let text = "id;t;y\n01;0;<0,5\n\"=a \"\"b\"\"\";1;2\nlost;;\n1;2;>= 250\n01;3;\n;4;1\n";
    let read = read(text, &grouped(), Format::default()).unwrap();
    let [id, _, y] = [0, 1, 2].map(|column| read.columns[column].as_ref().unwrap());
    assert_eq!(id.meaning, Meaning::Labels(["01", "=a \"b\"", "1"].map(String::from).to_vec()));
    assert!(id.values[..4] == [0.0, 1.0, 2.0, 0.0] && id.values[4].is_nan());
    assert_eq!(y.meaning, Meaning::Censored(vec![Some(Limit::Below), None, Some(Limit::Above), None, None]));
    assert_eq!(y.values[..3], [0.5, 2.0, 250.0]);
}

#[test]
fn labels_may_look_like_comments_but_not_like_a_total() {
    let numbered = read("id,t,y\n#1,0,5\n# a note\n#2,1,6\n", &grouped(), Format::default()).unwrap();
    assert_eq!(values(&numbered), [[0.0, 1.0], [0.0, 1.0], [5.0, 6.0]]);
    let last = read("t,y,id\n0,5,Rat #1\n1,6,Rat #2\n", &grouped(), Format::default()).unwrap();
    assert_eq!(values(&last)[0], [0.0, 1.0]);
    for (text, part, words) in
        [("id,t,y\nA,0,5\nA,1,6\nTotal,1,11\n", "Total", "sum up"), ("id,t,y\nA,0,<LOQ\n", "<LOQ", "its value")]
    {
        assert_points_at(&read(text, &grouped(), Format::default()).unwrap_err(), part, words);
    }
}

#[test]
fn one_column_may_be_read_in_two_kinds() {
    let wanted = [Wanted::named("T", Kind::Label), Wanted::named("T", Kind::Number), Wanted::named("y", Kind::Number)];
    assert_eq!(
        values(&read("T,y\n300,1\n320,2\n", &wanted, Format::default()).unwrap())[..2],
        [[0.0, 1.0], [300.0, 320.0]]
    );
}

#[test]
fn columns_by_place_need_no_header() {
    let wanted = [Wanted::at(1, Kind::Time), Wanted::at(3, Kind::Number), Wanted::named("z", Kind::Number)];
    for text in [
        "0\ta\t1.5\n2\tb\t3\n",
        "0,7,1.5\n2,7,3",
        "0;7;1,5\n2;7;3\n",
        "  0  7 1,5\n  2  7   3\n",
        "Run of z\n2024\n\n# t y\n0,7,1.5\n2,7,3\n",
        "t,y,y\n0,7,1.5\n2,7,3\n",
    ] {
        assert_eq!(values(&read(text, &wanted, Format::default()).expect(text)), [[0.0, 2.0], [1.5, 3.0]], "{text}");
    }
    assert_eq!(values(&read("t,z,y\n0,7,1.5\n", &wanted, Format::default()).unwrap()), [[0.0], [1.5], [7.0]]);
    assert_points_at(&read("0,7,x\n2,7,3\n", &wanted, Format::default()).unwrap_err(), "x", "column `3`");
    assert_points_at(&read("0,7,1\n2,7,3,5\n", &wanted, Format::default()).unwrap_err(), "2,7,3,5", "the first has 3");
    assert!(read("0,7\n2,7\n", &wanted, Format::default()).unwrap().columns[1].is_none());
}

#[test]
fn numbered_copies_of_a_column_are_reported_unless_they_are_read() {
    let mut wanted = vec![Wanted::named("t", Kind::Time), Wanted::named("y", Kind::Number)];
    let text = "t,y,y.1,y.2,year\n0,1,2,3,4\n";
    assert!(read(text, &wanted, Format::default()).unwrap().warnings[0].contains("[\"y\", \"y.1\", \"y.2\"]"));
    wanted.extend(["y.1", "y.2"].map(|name| Wanted::named(name, Kind::Number)));
    assert!(read(text, &wanted, Format::default()).unwrap().warnings.is_empty());
}

#[test]
fn a_frame_comes_back_exactly() {
    let y = vec![1.234, 0.1 + 0.2, -5e-324];
    let frame = Frame::new("data")
        .texts("id", ["#1", "a\t\"b\"", "#1"].map(String::from).to_vec())
        .dates("t", vec![Some(1_708_905_600_000_000_001), None, Some(1_708_905_660_000_000_001)], true)
        .numbers("Y", y.clone())
        .elapsed("e", vec![0.5, 90_000.0, -1.0]);
    let wanted = [&grouped()[..], &[Wanted::at(4, Kind::Time)]].concat();
    let read = Sheet::open(&frame.into(), &wanted).unwrap().read(&Format::default()).unwrap();
    let columns = values(&read);
    assert_eq!((&columns[0], columns[1][2], &columns[2]), (&vec![0.0, 1.0, 0.0], 60.0, &y));
    assert_eq!(columns[3], [0.5, 90_000.0, -1.0]);
    let Meaning::Dates(origin) = read.columns[1].as_ref().unwrap().meaning else { panic!() };
    assert_eq!(origin.to_string(), "2024-02-26T00:00:00.000000001Z");
}

#[test]
fn a_frames_mistakes_name_their_row() {
    let error = |y| {
        let frame = Frame::new("data").numbers("t", vec![0.0, 1.0]).numbers("y", y);
        Sheet::open(&frame.into(), &grouped())
            .and_then(|mut sheet| sheet.read(&Format::default()))
            .unwrap_err()
            .to_string()
    };
    assert!(error(vec![1.0, f64::INFINITY]).contains("data, row 1 (counting from 0)"));
    assert!(error(vec![1.0]).contains("`y` has 1 rows, and `t` has 2"));
}
