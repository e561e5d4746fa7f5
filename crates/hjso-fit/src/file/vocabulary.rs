//! The names of a model that the columns of its tables are matched with.

use std::collections::{HashMap, HashSet};

use hjso_formula::{Expr, Syntax};

use crate::model::{System, names_in};

pub struct Vocabulary<'a> {
    /// In order of first appearance.
    pub variables: Vec<&'a str>,
    pub fields: &'a [(String, Vec<String>)],
    pub inputs: Vec<&'a str>,
    roles: HashMap<&'a str, Role>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Field,
    Input,
    /// Anything else that is declared.
    Other,
}

impl<'a> Vocabulary<'a> {
    pub fn new(system: &'a System) -> Self {
        let mut seen = HashSet::new();
        let variables = system.fields.iter().flat_map(|field| &field.1).map(String::as_str);
        let variables: Vec<&str> = variables.filter(|variable| seen.insert(*variable)).collect();
        let inputs: Vec<&str> = system.inputs.iter().map(|input| input.0.as_str()).collect();
        let others = (system.constants.iter().map(|constant| &constant.0))
            .chain(system.parameters.iter().map(|parameter| &parameter.0))
            .chain(system.derived.iter().chain(&system.edges).map(|named| &named.0))
            .chain(system.functions.iter().map(|function| &function.0));
        let roles = (others.map(|name| (name.as_str(), Role::Other)))
            .chain(inputs.iter().map(|&name| (name, Role::Input)))
            .chain(variables.iter().map(|&name| (name, Role::Variable)))
            .chain(system.fields.iter().map(|field| (field.0.as_str(), Role::Field)))
            .collect();
        Self { variables, fields: &system.fields, inputs, roles }
    }

    pub fn role(&self, name: &str) -> Option<Role> {
        self.roles.get(name).copied()
    }

    pub fn field_names(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.fields.iter().map(|field| field.0.as_str())
    }

    /// The variables, then the fields, then the inputs.
    pub fn with_columns(&self) -> impl Iterator<Item = &'a str> {
        self.variables.iter().copied().chain(self.field_names()).chain(self.inputs.iter().copied())
    }

    /// The names in these formulas that the model does not declare, which may be those of columns.
    pub fn undeclared(&self, formulas: impl IntoIterator<Item = Syntax>) -> Vec<String> {
        let (trees, mut seen): (Vec<Syntax>, _) = (formulas.into_iter().collect(), HashSet::new());
        let names = trees.iter().flat_map(names_in).map(|(name, _)| name);
        let is_new = |name: &&str| self.role(name).is_none() && !Expr::is_built_in(name);
        names.filter(is_new).filter(|name| seen.insert(*name)).map(str::to_owned).collect()
    }
}
