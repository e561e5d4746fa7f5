//! Numbers and users' strings, as they are shown.

use hjso_input::printable;

/// What stands in for a value that is not known.
pub(super) const UNKNOWN: &str = "–";

/// A number to four significant digits.
pub fn number(value: f64) -> String {
    digits(value, 4)
}

/// A number to `count` significant digits, with an exponent if it is very small or large. NaN is a dash.
pub fn digits(value: f64, count: usize) -> String {
    if value.is_nan() {
        return UNKNOWN.into();
    }
    if value.is_infinite() {
        return if value > 0.0 { "∞" } else { "-∞" }.into();
    }
    if value == 0.0 {
        return "0".into();
    }
    let decimals = count.clamp(1, 17) - 1;
    let scientific = format!("{value:.decimals$e}");
    // The exponent is read after rounding, which can carry 9.9996 into the next decade.
    match scientific.rsplit_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(exponent @ -3..=5) => format!("{value:.*}", (decimals as i32 - exponent).max(0) as usize),
        _ => scientific,
    }
}

/// [`printable`], cut to `length` characters.
pub(super) fn shortened(text: &str, length: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= length { text } else { text.chars().take(length - 1).chain(['…']).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits_at_any_size() {
        let shown = [1.66949, -0.0026, 9.99961, 123456.7, 1.2e-9, 3e12, 0.0, f64::NAN].map(number);
        assert_eq!(shown, ["1.669", "-0.002600", "10.00", "123457", "1.200e-9", "3.000e12", "0", "–"]);
    }
}
