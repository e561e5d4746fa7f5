//! Finds the parts of a `ParamGroup` that select nothing. Burn is content if any part matches.

use burn::module::ParamGroup;
use serde_json::Value;

use crate::Layout;

/// A warning for each path or pattern in `group`, the group of `role`, that matches no trained parameter.
pub(crate) fn idle_parts(group: &ParamGroup, role: &str, layout: &Layout) -> Vec<String> {
    // A group shows its parts only in its serialised form.
    let mut parts = Vec::new();
    serde_json::to_value(group).iter().for_each(|group| collect(&group["matcher"], &mut parts));
    let warning = |(text, part): (String, ParamGroup)| {
        let mut matches = layout.slots.iter().filter(|slot| slot.is_in(&part)).peekable();
        let what = if matches.peek().is_some() { "only frozen parameters" } else { "no parameter" };
        (!matches.any(|slot| slot.trained))
            .then(|| format!("`{text}` in the group of {role} matches {what}, and is ignored"))
    };
    parts.into_iter().filter_map(warning).collect()
}

fn collect(matcher: &Value, parts: &mut Vec<(String, ParamGroup)>) {
    for (kind, inner) in matcher.as_object().into_iter().flatten() {
        let items = inner.as_array().map_or(std::slice::from_ref(inner), Vec::as_slice);
        let texts = || items.iter().filter_map(Value::as_str).map(str::to_owned);
        match kind.as_str() {
            "Exact" => parts.extend(texts().map(|path| (path.clone(), ParamGroup::from_path(path)))),
            "Include" => parts.extend(texts().map(|part| (part.clone(), ParamGroup::from_predicate(part)))),
            "Regex" => parts
                .extend(texts().filter_map(|pattern| Some((pattern.clone(), ParamGroup::from_regex(pattern).ok()?)))),
            _ => items.iter().for_each(|item| collect(item, parts)),
        }
    }
}
