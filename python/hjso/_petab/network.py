"""An SBML model as fields, equations and initial conditions."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from .conditions import Conditions
from .maths import Symbols, as_number, from_sbml, number
from .names import Names
from .refusals import invalid, unsupported


class ReadsState(Exception):
    """Its argument is the identifier of the state."""


class Network:
    """Every symbol keeps the meaning that SBML gives it: a species is a concentration unless it says otherwise."""

    def __init__(self, model: Any, parameters: Collection[str], conditions: Conditions, names: Names) -> None:
        """`parameters` are those of the parameter table."""
        self._model, self._parameters, self._conditions, self._names = model, parameters, conditions, names
        self._assigned = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isAssignment()}
        self._rated = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isRate()}
        self._initial = {one.getSymbol(): one for one in model.getListOfInitialAssignments() if one.isSetMath()}
        self._changes: dict[str, list[tuple[str, Any, Any]]] = {}
        for reaction in model.getListOfReactions():
            for sign, references in (("-", reaction.getListOfReactants()), ("+", reaction.getListOfProducts())):
                for reference in references:
                    if not model.getSpecies(reference.getSpecies()).getBoundaryCondition():
                        self._changes.setdefault(reference.getSpecies(), []).append((sign, reference, reaction))
        # Where a compartment may change its size, what reactions leave alone is the amount.
        self._amounts = {
            species.getId(): names.new(f"{species.getId()}_amount")
            for species in model.getListOfSpecies()
            if not self._is_amount(species)
            and model.getRule(species.getCompartment()) is not None
            and model.getRule(species.getId()) is None
        }
        self._states = {
            name: self._amounts.get(name) or names.of(name)
            for name in {**self._changes, **self._rated, **self._amounts}
        }
        self._varying = {*self._assigned, *self._states}
        self.fields = [*map(names.of, [*self._assigned, *self._amounts]), *self._states.values()]
        self._open: set[str] = set()
        self.constants: dict[str, float] = {}
        """The model's own numbers that the formulas so far have named."""
        spellings = ("t", "time", *(f"t{k}" for k in range(len(names.taken))))
        uses = ([t, *(f"{state}_{t}" for state in self._states.values())] for t in spellings)
        used = next(own for own in uses if names.taken.isdisjoint(own))
        self.time = used[0]
        names.taken.update(used)

    def equations(self) -> Iterator[str]:
        for name, rule in self._assigned.items():
            yield f"{self._names.of(name)} = {self._text(rule, self.symbol, self.time)}"
        for name, amount in self._amounts.items():
            yield f"{self._names.of(name)} = {amount}/{self.symbol(self._home(name))}"
        for name, field in self._states.items():
            rule = self._rated.get(name)
            yield f"{field}_{self.time} = {self._text(rule, self.symbol, self.time) if rule else self._rate(name)}"

    def conditions(self) -> Iterator[str]:
        for name, field in self._states.items():
            size = f"*{self._at_start(self._home(name))}" if name in self._amounts else ""
            yield f"{field}({self.time}=0) = {self._at_start(name)}{size}"

    def symbol(self, name: str) -> str:
        """The text for a symbol at any time."""
        if name in self._varying:
            return self._names.of(name)
        reaction = self._model.getReaction(name)
        return self._at_start(name) if reaction is None else self._flux(reaction, self.symbol, self.time)

    def without_fields(self, name: str) -> str:
        """The same with the rules written out.

        Raises:
            ReadsState: If that takes a solved field.
        """
        if name in self._states:
            raise ReadsState(name)
        if name in self._assigned:
            return self._text(self._assigned[name], self.without_fields, self.time)
        reaction = self._model.getReaction(name)
        return self._at_start(name) if reaction is None else self._flux(reaction, self.without_fields, self.time)

    def _home(self, species: str) -> str:
        return str(self._model.getSpecies(species).getCompartment())

    def _is_amount(self, species: Any) -> bool:
        """Nothing has a concentration in a compartment without dimensions."""
        dimensions = self._model.getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble()
        return bool(species.getHasOnlySubstanceUnits() or dimensions == 0)

    def _text(self, holder: Any, names: Symbols, time: str) -> str:
        if not holder.isSetMath():
            raise unsupported("a rule or a stoichiometry without a formula")
        return as_number(from_sbml(holder.getMath(), names, time, self._model))

    def _at_start(self, name: str) -> str:
        if name in self._parameters:
            return self._names.of(name)
        if name in self._open:
            raise invalid(f"the value of `{name}` depends on itself")
        self._open.add(name)
        if name in self._conditions.entries:
            text = self._conditions.text(name, lambda own: (self._own_start if own == name else self._at_start)(own))
        else:
            text = self._own_start(name)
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
            return _count(reference)
        else:
            raise invalid(f"neither the model nor the parameter table gives `{name}` a value")
        if not math.isfinite(value):
            raise unsupported(f"the value {value} for `{name}`")
        if name in self._conditions.entries or name in self._varying:
            return number(value)
        self.constants[self._names.of(name)] = value
        return self._names.of(name)

    def _species_start(self, species: Any) -> str:
        is_amount = self._is_amount(species)
        if species.isSetInitialAmount():
            value, factor = species.getInitialAmount(), "" if is_amount else "/"
        elif species.isSetInitialConcentration():
            value, factor = species.getInitialConcentration(), "*" if is_amount else ""
        else:
            raise invalid(f"the species `{species.getId()}` has no initial value")
        return f"({number(value)}{factor}{self._at_start(species.getCompartment())})" if factor else number(value)

    def _flux(self, reaction: Any, names: Symbols, time: str) -> str:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise unsupported(f"the reaction `{reaction.getId()}` without a kinetic law")
        local = {law.getParameter(k).getId(): law.getParameter(k) for k in range(law.getNumParameters())}

        def symbol(name: str) -> str:
            if name in local and not local[name].isSetValue():
                raise invalid(f"the local parameter `{name}` of `{reaction.getId()}` has no value")
            return number(local[name].getValue()) if name in local else names(name)

        return self._text(law, symbol, time)

    def _stoichiometry(self, reference: Any) -> str:
        if reference.isSetStoichiometryMath():
            return self._text(reference.getStoichiometryMath(), self.symbol, self.time)
        return self.symbol(reference.getId()) if reference.isSetId() else _count(reference)

    def _rate(self, name: str) -> str:
        species, terms = self._model.getSpecies(name), []
        for sign, reference, reaction in self._changes.get(name, []):
            count, flux = self._stoichiometry(reference), self._flux(reaction, self.symbol, self.time)
            terms.append(f"{sign} {flux}" if count == "1.0" else f"{sign} {count}*{flux}")
        rate = f"({' '.join(terms).removeprefix('+ ') or 0})"
        if conversion := species.getConversionFactor() or self._model.getConversionFactor():
            rate = f"{self.symbol(conversion)}*{rate}"
        is_amount = self._is_amount(species) or name in self._amounts
        return rate if is_amount else f"{rate}/{self.symbol(species.getCompartment())}"


def _count(reference: Any) -> str:
    """A stoichiometry that is a number. Level 1 writes it as a fraction."""
    return number(reference.getStoichiometry() / reference.getDenominator() if reference.isSetStoichiometry() else 1.0)
