//! `integral(u, x, y)` and `integral(c, t, 0, 24)`.

use std::ops::Range;

use hjso_formula::{Argument, Error, Expr, Kind, Syntax};

use super::declarations::{Declarations, Declared};
use super::table::{Leaf, Pending, Table};

/// `span` is that of the word, and `inner` lowers an argument.
pub fn lower(
    span: &Range<usize>,
    arguments: &[Argument],
    declarations: &Declarations<'_>,
    table: &Table<'_>,
    inner: &dyn Fn(&Syntax) -> Result<Expr, Error>,
) -> Result<Expr, Error> {
    let time = declarations.variables[table.time];
    let form = format!("write `integral(…, {time})` for the whole domain, or `integral(…, {time}, from, to)`");
    let malformed = |message: &str, span: &Range<usize>| Error::new(message, span.clone()).with_help(&form);
    if let Some((_, span)) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
        return Err(malformed("an integral takes no named argument", span));
    }
    let variable = |argument: &Argument| match &argument.value.kind {
        Kind::Name(name) if let Some(Declared::Variable(variable)) = declarations.get(name) => Ok(variable),
        _ => Err(malformed("the name of a variable is expected here", &argument.value.span)),
    };
    let limit = |Argument { value, .. }: &Argument| {
        let varies = || Error::new("the limit of an integral cannot depend on a variable", value.span.clone());
        let limit = Some(inner(value)?).filter(|limit| !table.free(limit).contains(&true));
        limit.ok_or_else(|| varies().with_help("use numbers, constants and parameters"))
    };
    let whole = |variable| (variable, [Pending::Low(variable), Pending::High(variable)].map(|end| table.pending(end)));
    let mut limits = match &arguments[1..] {
        [] => return Err(malformed("this integral names no variable", span)),
        [over, from, to] if variable(from).is_err() => vec![(variable(over)?, [limit(from)?, limit(to)?])],
        over => over.iter().map(|argument| variable(argument).map(whole)).collect::<Result<_, _>>()?,
    };
    let mut integrand = inner(&arguments[0].value)?;
    // The integral of an integral is one over the variables of both.
    if let Some(leaf) = integrand.as_input().map(|index| table.get(index))
        && let Leaf::Integral { integrand: innermost, limits: more } = &*leaf
        && more.iter().all(|(variable, _)| limits.iter().all(|(other, _)| other != variable))
    {
        integrand = innermost.clone();
        limits.extend(more.iter().cloned());
    }
    limits.sort_by_key(|(variable, _)| *variable);
    if limits.array_windows().any(|[a, b]| a.0 == b.0) {
        return Err(malformed("this integral names a variable twice", span));
    }
    Ok(table.leaf(Leaf::Integral { integrand, limits }))
}
