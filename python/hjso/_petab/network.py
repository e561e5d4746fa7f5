"""An SBML model as fields, equations and initial conditions."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .maths import Names, as_number, from_sbml, number, unsupported


class Network:
    """Every symbol keeps the meaning that SBML gives it: a species is a concentration unless it says otherwise."""

    def __init__(self, model: Any, outside: Mapping[str, str], taken: Collection[str]) -> None:
        """`outside` gives the text for each parameter that the tables set, and for a species its initial value.

        In such a text, `{default}` stands for the model's own value. `taken` are the other names in use.
        """
        _refuse_what_is_no_ode(model)
        self._model, self._outside = model, outside
        self._assigned = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isAssignment()}
        self._rated = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isRate()}
        self._initial = {one.getSymbol(): one for one in model.getListOfInitialAssignments() if one.isSetMath()}
        self._changes: dict[str, list[tuple[str, Any, Any]]] = {}
        for reaction in model.getListOfReactions():
            for sign, references in (("-", reaction.getListOfReactants()), ("+", reaction.getListOfProducts())):
                for reference in references:
                    if not model.getSpecies(reference.getSpecies()).getBoundaryCondition():
                        self._changes.setdefault(reference.getSpecies(), []).append((sign, reference, reaction))
        self.states = list({**self._changes, **self._rated})
        self.fields = [*self._assigned, *self.states]
        self._is_field = set(self.fields)
        self._open: set[str] = set()
        self.constants: dict[str, float] = {}
        """The model's own numbers that the formulas so far have named."""
        ids = {*taken, *(element.getId() for element in model.getListOfAllElements() if element.isSetId())}
        spellings = ("t", "time", *(f"t{k}" for k in range(len(ids) + 1)))
        self.time = next(t for t in spellings if ids.isdisjoint([t, *(f"{state}_{t}" for state in self.states)]))

    def equations(self) -> Iterator[str]:
        for name, rule in self._assigned.items():
            yield f"{name} = {self._text(rule, self.symbol, self.time)}"
        for name in self.states:
            rule = self._rated.get(name)
            yield f"{name}_{self.time} = {self._text(rule, self.symbol, self.time) if rule else self._rate(name)}"

    def conditions(self) -> list[str]:
        return [f"{name}({self.time}=0) = {self._at_start(name)}" for name in self.states]

    def symbol(self, name: str) -> str:
        """The text for a symbol at any time."""
        if name in self._is_field:
            return name
        reaction = self._model.getReaction(name)
        return self._at_start(name) if reaction is None else self._flux(reaction, self.symbol, self.time)

    def _text(self, holder: Any, names: Names, time: str) -> str:
        if holder is None or not holder.isSetMath():
            raise unsupported("a rule or a reaction without a formula")
        return as_number(from_sbml(holder.getMath(), names, time, self._model))

    def _at_start(self, name: str) -> str:
        text = self._outside.get(name, "{default}")
        if "{default}" not in text:
            return text
        if name in self._open:
            raise unsupported(f"an initial value of `{name}` that depends on itself")
        self._open.add(name)
        text = text.replace("{default}", self._own_start(name))
        self._open.remove(name)
        return text

    def _own_start(self, name: str) -> str:
        model = self._model
        if (formula := self._assigned.get(name) or self._initial.get(name)) is not None:
            return self._text(formula, self._at_start, "0")
        if (reaction := model.getReaction(name)) is not None:
            return self._flux(reaction, self._at_start, "0")
        if (species := model.getSpecies(name)) is not None:
            return self._species_start(species)
        if (parameter := model.getParameter(name)) is not None and parameter.isSetValue():
            value = parameter.getValue()
        elif (compartment := model.getCompartment(name)) is not None:
            value = compartment.getSize() if compartment.isSetSize() else 1.0
        elif (reference := model.getSpeciesReference(name)) is not None:
            return number(reference.getStoichiometry())
        else:
            raise unsupported(f"no value for `{name}`")
        if name in self._outside or name in self._is_field:
            return number(value)
        self.constants[name] = value
        return name

    def _species_start(self, species: Any) -> str:
        is_amount = species.getHasOnlySubstanceUnits()
        if species.isSetInitialAmount():
            value, factor = species.getInitialAmount(), "" if is_amount else "/"
        elif species.isSetInitialConcentration():
            value, factor = species.getInitialConcentration(), "*" if is_amount else ""
        else:
            raise unsupported(f"no initial value for `{species.getId()}`")
        return f"({number(value)}{factor}{self._at_start(species.getCompartment())})" if factor else number(value)

    def _flux(self, reaction: Any, names: Names, time: str) -> str:
        law = reaction.getKineticLaw()
        count = 0 if law is None else law.getNumParameters()
        local = {law.getParameter(k).getId(): number(law.getParameter(k).getValue()) for k in range(count)}
        return self._text(law, lambda name: local.get(name) or names(name), time)

    def _stoichiometry(self, reference: Any) -> str:
        if reference.isSetStoichiometryMath():
            return self._text(reference.getStoichiometryMath(), self.symbol, self.time)
        if reference.getId() in self._is_field or reference.getId() in self._initial:
            return self.symbol(reference.getId())
        return number(reference.getStoichiometry() if reference.isSetStoichiometry() else 1.0)

    def _rate(self, name: str) -> str:
        species, terms = self._model.getSpecies(name), []
        for sign, reference, reaction in self._changes[name]:
            count, flux = self._stoichiometry(reference), self._flux(reaction, self.symbol, self.time)
            terms.append(f"{sign} {flux}" if count == "1.0" else f"{sign} {count}*{flux}")
        rate = f"({' '.join(terms).removeprefix('+ ')})"
        if conversion := species.getConversionFactor() or self._model.getConversionFactor():
            rate = f"{self.symbol(conversion)}*{rate}"
        return rate if species.getHasOnlySubstanceUnits() else f"{rate}/{self.symbol(species.getCompartment())}"


def _refuse_what_is_no_ode(model: Any) -> None:
    if model.getNumEvents():
        raise unsupported(f"the SBML event `{model.getEvent(0).getId()}`")
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise unsupported("an algebraic rule")
    if any(reaction.isSetFast() and reaction.getFast() for reaction in model.getListOfReactions()):
        raise unsupported("a fast reaction")
    if (parts := model.getPlugin("comp")) is not None and parts.getNumSubmodels():
        raise unsupported("an SBML submodel")
    for species in model.getListOfSpecies():
        rule = model.getRule(species.getCompartment())
        is_diluted = not species.getHasOnlySubstanceUnits() and model.getRule(species.getId()) is None
        if rule is not None and is_diluted and (rule.isRate() or _varies(rule.getMath(), model)):
            raise unsupported(f"a concentration in the compartment `{species.getCompartment()}`, whose size changes")


def _varies(node: Any, model: Any) -> bool:
    """Whether a formula reads more than constant parameters."""
    if node.isName():
        parameter = model.getParameter(node.getName())
        return parameter is None or model.getRule(node.getName()) is not None
    return any(_varies(node.getChild(k), model) for k in range(node.getNumChildren()))
