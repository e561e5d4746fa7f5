//! The words in dates.

/// In English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag sonntag";
/// Words that add nothing, as in `26th of February at 8:00`.
const FILLERS: [&str; 14] = ["st", "nd", "rd", "th", "er", "of", "de", "at", "um", "uhr", "t", "年", "月", "日"];
/// With their offsets in hours. `CST`, `IST` and `BST` each name several zones, and are left out.
const ZONES: [(&str, i16); 18] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("mez", 1),
    ("cest", 2),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("edt", -4),
    ("est", -5),
    ("mdt", -6),
    ("mst", -7),
    ("pdt", -7),
    ("pst", -8),
];

fn starts(name: &str, word: &str) -> bool {
    let mut name = name.chars();
    word.chars().flat_map(char::to_lowercase).all(|letter| name.next() == Some(letter))
}

/// The month, from 1, that a word names or abbreviates.
pub(super) fn month(word: &str) -> Option<u32> {
    let mut fitting = (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| starts(name, word)));
    fitting.next().filter(|_| word.chars().count() >= 3 && fitting.next().is_none()).map(|(month, _)| month)
}

pub(super) fn adds_nothing(word: &str) -> bool {
    FILLERS.iter().any(|filler| filler.eq_ignore_ascii_case(word))
        || (word.len() >= 2 && month(word).is_none() && WEEKDAYS.split(' ').any(|name| starts(name, word)))
}

/// The offset of a named zone, in minutes.
pub(super) fn zone(word: &str) -> Option<i16> {
    ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, hours)| 60 * hours)
}
