"""Plots of how the series and the solvers converge."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from marchops.core.errors import InputError
from marchops.data import Wavefields
from marchops.plotting.canvas import literal, new_axes
from marchops.solvers import Report


def convergence(results: Mapping[str, Wavefields], *, ax: Axes | None = None) -> Axes:
    """The size of each iteration's update.

    Parameters
    ----------
    results : dict of Wavefields, by label
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    (ax,) = new_axes(1, ax, (5.5, 3.5))
    lines = []
    for fields in results.values():
        steps = [(entry.iteration, entry.update) for entry in fields.history]
        lines += ax.semilogy(*zip(*steps, strict=True), "o-", markersize=4)
    ax.legend(lines, map(literal, results))
    ax.set(xlabel="Iteration", ylabel="Update, relative to $f_0$")
    return ax


def misfits(results: Any, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """‖b − A x‖ / ‖b‖ after each iteration of the solver, in a panel for each kind of solve.

    A kind that was solved several times has a curve for each, and the last is the boldest.

    Parameters
    ----------
    results : Wavefields, Survey or Solution; or a dict of them by label
    axes : sequence of Axes, optional
        One for each kind.

    Returns
    -------
    list of Axes
    """
    labelled = results if isinstance(results, Mapping) else {"": results}
    curves = {
        label: {"solve": [each.misfits]}
        if isinstance(each, Report)
        else getattr(each, "misfits", {})
        for label, each in labelled.items()
    }
    if not (kinds := list(dict.fromkeys(kind for each in curves.values() for kind in each))):
        raise InputError("No solve made these results, so they hold no misfits: plot another.")
    axes, lines = new_axes(len(kinds), axes, (3.8, 3.4), share=False), {}
    for ax, kind in zip(axes, kinds, strict=True):
        for number, (label, each) in enumerate(curves.items()):
            for curve in (of_kind := each.get(kind, [])):
                style = {"color": f"C{number}", "alpha": 1 if curve is of_kind[-1] else 0.3}
                steps = range(1, len(curve) + 1)
                (lines[label],) = ax.semilogy(steps, curve, "o-", markersize=3, **style)
        ax.set(title=literal(kind), xlabel="Solver iteration")
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes[0].set_ylabel("Misfit, relative to the data")
    if isinstance(results, Mapping):
        axes[-1].legend(lines.values(), map(literal, lines))
    return axes
