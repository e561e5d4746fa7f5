"""A fit in Matplotlib."""

import itertools
import math
from typing import Any

import numpy as np

from ._errors import InputError
from ._points import Layout
from ._result import Result
from ._table import Table, extra, inert
from ._tables import cell_text

_MOST_PANELS = 24
_FIT, _DATA, _NEUTRAL = "#d55e00", "#0072b2", "#6b7280"


def draw(
    result: Result,
    layout: Layout,
    grid: Table,
    data: Table,
    fields: list[str] | str | None,
    experiments: list[str] | None,
    ax: Any,
) -> Any:
    measured = [name for name in layout.fields if name in data.get("field", ())]
    names = [fields] if isinstance(fields, str) else fields or measured or list(layout.fields)
    known: list[str] = getattr(result, "experiments", [])
    labels = [cell_text(label) for label in experiments] if experiments else known
    for kind, unknown in [("field", set(names) - set(layout.fields)), ("experiment", set(labels) - set(known))]:
        if unknown:
            raise InputError(f"there is no {kind} {min(unknown)!r}")
    wanted = list(itertools.product(names, labels or [""]))
    panels = wanted[: _MOST_PANELS if ax is None else 1]
    if ax is None:
        columns = min(len(panels), 3 if len(panels) != 4 else 2)
        rows = math.ceil(len(panels) / columns)
        size = (6.4, 4.2) if len(panels) == 1 else (3.8 * columns, 2.8 * rows + 0.4)
        figure = extra("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
        axes = [figure.add_subplot(rows, columns, k + 1) for k in range(len(panels))]
        if len(wanted) > len(panels):
            figure.suptitle(f"{len(panels)} of {len(wanted)} panels; `fields` and `experiments` choose others")
    else:
        figure, axes = ax.figure, [ax]

    for axis, (name, label) in zip(axes, panels, strict=True):
        own, dots = _rows(grid, experiment=label), _rows(data, experiment=label, field=name)
        variables = layout.fields[name]
        if len(variables) == 1:
            _curve(axis, name, variables[0], own, dots, variables[0] == layout.time and "date" not in layout.fields)
        else:
            _map(axis, name, variables, own, dots)
        axis.set_title(inert(f"{name}[{label}]" if label else name), parse_math=False)
    entries = {text: handle for axis in axes for handle, text in zip(*axis.get_legend_handles_labels(), strict=True)}
    if entries and len(axes) > 1:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 4), frameon=False)
    elif entries:
        axes[0].legend(frameon=False)
    return figure


def _rows(table: Table, **wanted: str) -> Table:
    kept = np.ones(len(next(iter(table.values()), ())), dtype=bool)
    for name, value in wanted.items():
        if value and name in table:
            kept &= table[name] == value
    return Table({name: cells[kept] for name, cells in table.items()})


def _curve(axis: Any, name: str, variable: str, own: Table, dots: Table, may_be_dated: bool) -> None:
    def along(table: Table) -> Any:
        if may_be_dated and "date" in table:
            # By the clock that the data were written in.
            return np.array([date[:19] for date in table["date"]], dtype="M8[s]")
        return table[variable]

    first = np.unique(own[variable], return_index=True)[1]
    own = Table({key: cells[first] for key, cells in own.items()})
    x = along(own)
    if f"{name}_new_measurement_low" in own:
        ends = own[f"{name}_new_measurement_low"], own[f"{name}_new_measurement_high"]
        style = {"facecolor": (_NEUTRAL, 0.08), "edgecolor": _NEUTRAL, "linestyle": "--", "linewidth": 0.8}
        axis.fill_between(x, *ends, label="95% band of a new measurement", **style)
    if f"{name}_curve_low" in own:
        ends = own[f"{name}_curve_low"], own[f"{name}_curve_high"]
        axis.fill_between(x, *ends, color=_FIT, alpha=0.3, linewidth=0, label="95% band of the curve")
    axis.plot(x, own[name], color=_FIT, label="fit" if dots else None)
    if len(dots.get("measured", ())):
        sides = dots.get("censored", np.full(len(dots["measured"]), ""))
        for side, marker, label in [
            ("", "o", "data"),
            ("below", "v", "below its limit"),
            ("above", "^", "above its limit"),
        ]:
            if np.any(kept := sides == side):
                axis.plot(along(dots)[kept], dots["measured"][kept], marker, color=_DATA, markersize=3.5, label=label)
    if x.dtype.kind == "M":
        dates = extra("matplotlib.dates", "plot")
        axis.xaxis.set_major_formatter(dates.ConciseDateFormatter(axis.xaxis.get_major_locator()))
    axis.set(xlabel=variable, ylabel=name)


def _map(axis: Any, name: str, variables: list[str], own: Table, dots: Table) -> None:
    """Over the first two variables, at the middle of any further one. The measurements are dots in the same colours."""
    kept = np.ones(len(own[name]), dtype=bool)
    held = []
    for variable in variables[2:]:
        levels = np.unique(own[variable])
        kept &= own[variable] == levels[len(levels) // 2]
        held.append(f" at {variable} = {levels[len(levels) // 2]:g}")
    (xs, i), (ys, j) = (np.unique(own[variable][kept], return_inverse=True) for variable in variables[:2])
    values = np.full((len(ys), len(xs)), np.nan)
    values[j, i] = own[name][kept]
    mesh = axis.pcolormesh(xs, ys, values, shading="nearest", rasterized=True)
    if len(dots.get("measured", ())):
        colours = {"c": dots["measured"], "norm": mesh.norm} if not held else {"c": "white"}
        axis.scatter(dots[variables[0]], dots[variables[1]], s=14, edgecolors="black", linewidths=0.5, **colours)
    axis.figure.colorbar(mesh, ax=axis, label=name + ",".join(held))
    axis.set(xlabel=variables[0], ylabel=variables[1])
