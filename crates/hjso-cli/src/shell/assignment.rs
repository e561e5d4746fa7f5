//! The values of `--set` and `--fix`.

pub(crate) fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    match holding(text)? {
        (name, Some(value)) => Ok((name, value)),
        (_, None) => Err("expected a name and a value, as in N=800"),
    }
}

pub(crate) fn holding(text: &str) -> Result<(String, Option<f64>), &'static str> {
    // The label in `ka[dose=2]` may hold the sign too.
    let Some((name, value)) = text.rsplit_once('=').filter(|_| !text.ends_with(']')) else {
        return Ok((text.trim().to_owned(), None));
    };
    let value = value.trim().parse().ok().filter(|value: &f64| value.is_finite());
    Ok((name.trim().to_owned(), Some(value.ok_or("expected a finite number after `=`, such as 1.25 or -2e-3")?)))
}
