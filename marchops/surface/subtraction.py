"""Adaptive subtraction: a model of the multiples, matched to the data by short filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from marchops.core.errors import InputError, require_count, require_number
from marchops.geometry.line import spread
from marchops.kernels.blocks import fill
from marchops.operators import MDC
from marchops.operators.filters import LocalFilters, delayed
from marchops.solvers import Inverse
from marchops.solvers.choice import SolverLike
from marchops.solvers.lu import LU, for_square
from marchops.surface.events import fitted_by_events

# In periods of the model's centre frequency: the filters' length, the step between their lags,
# a patch's length, and the deviation over which a power is averaged into an envelope.
LENGTH, STEP, PATCH, ENVELOPE = 3.0, 0.23, 12.0, 1 / 3
GATHERS, TRACES = 2, 14  # Of a patch.
FLOOR = 0.1  # Of the model's envelope. A smaller residual gets no more weight.
BEST_SHARE = 0.3  # Of a model's energy, which is taken to stand clear of all primaries.
# On the least-squares scale, and added to its phase. A step is about a tenth.
FACTORS, TURNS = np.geomspace(0.5, 2, 15), np.linspace(-0.3, 0.3, 7)
NEARLY = 0.8  # A model stays as it was given, if it silences this share of what another scale does.
FAR_MORE = 3.0  # A free filter also silences primaries, so it must beat the others this much.
SAMPLED_GATHERS = 32  # To which the one filter is fitted.


def match_model(
    data: ArrayLike,
    model: ArrayLike | Sequence[ArrayLike],
    *,
    norm: int = 1,
    hold: float = 1.0,
    scaled: bool = False,
    noisy: bool = False,
    patch: tuple[int, int, int] | None = None,
    length: int | None = None,
    solver: SolverLike = None,
) -> np.ndarray:
    """A model of the multiples, matched to the data, so that ``data - result`` are the primaries.

    One filter for all traces comes first, and then a filter for each of many overlapping patches.
    Each is held to changing nothing, and the more so the louder the rest of its patch is beside the
    model. So a multiple that stands alone is matched closely, and one among primaries is hardly
    matched at all, since a filter would take a part of those.

    Parameters
    ----------
    data : array, (time,), (trace, time) or (gather, trace, time)
        Traces that are all zero stay so.
    model : array, or list of arrays
        Shaped as the data. The parts of a list get filters of their own, and are summed.
    norm : {1, 2}
        Of the residual. Under the L1 norm a primary that crosses a multiple hardly pulls at it.
    hold : float
        How firmly the filters are held. 0 gives the usual matching, which protects nothing.
    scaled : bool
        The model is known to have about the data's scale, polarity and timing. Otherwise another
        scale, phase and delay, and a free filter, are tried, and kept if they clearly cancel more.
    noisy : bool
        The model has the data's polarity and timing, but was predicted from noisy data and may be
        far too weak. Its events and its background then each get a factor of their own, in place of
        the one filter for all traces. In a list, that holds for the last part.
    patch : (int, int, int), optional
        Its gathers, traces and samples. The default is 2 by 14 by twelve periods of the model.
    length : int, optional
        Of the filters, in samples. The default is three periods.
    solver : Solver or callable, optional
        For the filters' normal equations. In a dict of solvers its key is ``"matching"``.

    Returns
    -------
    array
        Shaped as the data.

    Notes
    -----
    With L a :class:`~marchops.operators.LocalFilters`, the result is m + L c. In each patch c
    minimises ‖d − m − L c‖₁ + λ ‖L c‖² / ‖m‖, by reweighted least squares. λ grows as the square
    of the residual's mean power over the model's power at its events.

    References
    ----------
    Guitton & Verschuur (2004), Geophysical Prospecting 52, 27.

    Examples
    --------
    >>> pulse = lambda at: np.sin(t := (np.arange(400) - at) / 2) * np.exp(-(t**2) / 8)
    >>> primary, multiple = pulse(100), pulse(250)
    >>> matched = match_model(primary + multiple, -3 * pulse(251))
    >>> bool(np.abs(matched - multiple).max() < 0.05)
    True
    """
    given, models = _checked(data, model)
    size = float(np.abs(given).max())
    if not (size and models.any()):
        return np.zeros(np.shape(data), given.dtype)
    given, models = given / size, models / (size if scaled else np.abs(models).max())
    models *= given.any(axis=2)[:, None, :, None]
    rules = Rules.of(_period(models), norm, hold, patch, length, solver)
    if noisy:
        rest = given - models[:, :-1].sum(axis=1)
        models[:, -1] = fitted_by_events(rest, models[:, -1], rules.period)
    elif scaled:
        models = rules.overall(given, models)
    else:
        as_given = np.abs(np.asarray(model)).max() / size
        models = rules.overall(given, _to_scale(given, models, as_given, rules))
    return (size * rules.local(given, models)).reshape(np.shape(data))


@dataclass(frozen=True)
class Trust:
    """How far the filters may go. The defaults were set on the reservoir line, a measured plate
    and eight random earths. The plate needs them this loose.

    Attributes
    ----------
    silent, sharpness : float
        A sample's weight falls by this power as its residual exceeds this share of the model,
        since what cannot be silenced is no multiple.
    least_hold, loud_hold : float
        The weight of a filter's change is the first, plus the second times the squared ratio of
        the residual's mean power to the model's power at its events.
    ridge : float
        Frequencies at which the model has less than this share of its power stay as they are.
    rounds : int
        Of reweighting.
    usual_misfit : float
        The relative error of the model that all this is meant for.
    """

    silent: float = 1.0
    sharpness: float = 0.5
    least_hold: float = 0.003
    loud_hold: float = 0.35
    ridge: float = 0.01
    rounds: int = 3
    usual_misfit: float = 0.5

    def for_misfit(self, predicted: np.ndarray, left: np.ndarray) -> "Trust":
        """Firmer for a model that fits well where it stands alone, given the two powers.

        A large residual elsewhere is then no error of the model, but a primary.
        """
        some = slice(None, None, 1 + predicted.size // 100_000)
        predicted, left = predicted.ravel()[some], left.ravel()[some]
        ratio = np.quantile(left / predicted, BEST_SHARE, weights=predicted, method="inverted_cdf")
        closer = max(self.usual_misfit / np.sqrt(ratio + FLOOR**2), 1)
        return replace(self, silent=self.silent / closer, least_hold=self.least_hold * closer**4)

    def times(self, hold: float) -> "Trust":
        sharpness, least = (self.sharpness, max(hold, 1)) if hold else (0.0, 1)
        return replace(
            self,
            sharpness=sharpness,
            least_hold=least * self.least_hold,
            loud_hold=hold * self.loud_hold,
            usual_misfit=self.usual_misfit * bool(hold),
        )


@dataclass(frozen=True)
class Rules:
    """The matching's settings in samples. Models are (gather, model, trace, time)."""

    period: float
    lags: tuple[int, ...]
    cell: tuple[int, ...]
    norm: int
    trust: Trust
    solver: SolverLike

    @classmethod
    def of(
        cls,
        period: float,
        norm: int = 1,
        hold: float = 1.0,
        patch: Sequence[Any] | None = None,
        length: int | None = None,
        solver: SolverLike = None,
    ) -> "Rules":
        if norm not in (1, 2):
            raise InputError(f"norm is {norm!r}: give 1 or 2.")
        step = max(round(STEP * period), 1)
        length = round(LENGTH * period) if length is None else require_count("length", length)
        lags = step * np.arange(-(reach := length // (2 * step)), reach + 1)
        patch = [None] * 3 if patch is None else patch
        if np.shape(np.asarray(patch)) != (3,):
            raise InputError(f"patch is {patch!r}: give its gathers, traces and samples.")
        usual = GATHERS, TRACES, round(PATCH * period)
        sides = (
            default if side is None else side for side, default in zip(patch, usual, strict=True)
        )
        cell = tuple(-(-require_count("A side of patch", side) // 2) for side in sides)
        trust = Trust().times(require_number("hold", hold, zero=True))
        return cls(period, tuple(lags), cell, norm, trust, solver)

    def overall(self, data: np.ndarray, models: np.ndarray, free: bool = False) -> np.ndarray:
        """The models, each through one filter for all of its traces."""
        some = _some_gathers(data)
        found = self._filters(data[some], models[some], overall=True, free=free)
        parts = np.split(found, models.shape[1], axis=3)
        for index, own in enumerate(parts):
            filtered = LocalFilters(models[:, index, None], self.lags, data.shape) @ own
            models[:, index] = filtered if free else models[:, index] + filtered
        return models

    def local(self, data: np.ndarray, models: np.ndarray) -> np.ndarray:
        """The sum of the models, through a filter for each patch."""
        change = LocalFilters(models, self.lags, self.cell) @ self._filters(data, models)
        return np.asarray(models.sum(axis=1) + change)

    def _filters(
        self, data: np.ndarray, models: np.ndarray, overall: bool = False, free: bool = False
    ) -> np.ndarray:
        """What they add to the models. ``free`` ones replace the models, and are not held."""
        L, model = LocalFilters(models, self.lags, self.cell), models.sum(axis=1)
        applied = LocalFilters(models, self.lags, data.shape) if overall else L
        trust = self.trust.times(0) if free else self.trust
        wanted = residual = data if free else data - model
        predicted = self._power(model)
        predicted += 1e-10 * predicted.max()
        held = L.products(predicted ** (self.norm / 2 - 1), wanted)
        held = (_summed(held) if overall else _in_patches(held))[..., :-1, :-1]
        _add_ridge(held, trust.ridge)

        def total(values: np.ndarray) -> np.ndarray:
            return _in_patches(L.in_cells(values).sum(axis=3, dtype=float))

        live = np.broadcast_to(data.any(axis=2, keepdims=True), data.shape)
        trust = trust.for_misfit(predicted, self._power(residual))
        at_events = total(predicted**2) / total(predicted) * total(live).clip(1)
        for finished in range(1, trust.rounds + 1):
            left = self._power(residual)
            loud = (total(left) / at_events.clip(1e-300)).clip(max=1e3)[..., None, None]
            freedom = (1 / (trust.least_hold + trust.loud_hold * loud**2)).astype(data.dtype)
            left += FLOOR**2 * predicted
            silence = predicted / (predicted + left / trust.silent**2)
            products = L.products(left ** (self.norm / 2 - 1) * silence**trust.sharpness, wanted)
            products = _summed(products * freedom) if overall else _in_patches(products, freedom)
            products[..., :-1, :-1] += held
            filters = self._solve(products[..., :-1, :-1], products[..., :-1, -1:])
            del products
            if finished < trust.rounds:
                residual = wanted - applied @ filters
        return filters

    def _solve(self, matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
        count = matrices.shape[-1]
        A = MDC(matrices.reshape(-1, count, count))
        solver = for_square(self.solver, "matching")
        if not isinstance(solver, LU):  # Others may square the condition, which is already squared.
            A = MDC(A.kernel.astype(float))
        found = Inverse(A, solver, name="matching") @ sides.reshape(-1, count, 1)
        return np.asarray(found).reshape(matrices.shape[:-1])

    def _power(self, traces: np.ndarray) -> np.ndarray:
        def smooth(out: np.ndarray, block: np.ndarray) -> None:
            gaussian_filter1d(block**2, ENVELOPE * self.period, output=out)

        return np.asarray(fill(smooth, traces, shape=traces.shape, dtype=traces.dtype))


def _to_scale(data: np.ndarray, models: np.ndarray, as_given: float, rules: Rules) -> np.ndarray:
    """As they were given; scaled, turned and delayed; or filtered: the simplest that will do."""
    some = _some_gathers(data)
    recorded, model = hilbert(data[some]), hilbert(models[some].sum(axis=1))
    before = _sparsity_norm(recorded.ravel())

    def silenced(prediction: np.ndarray) -> float:
        return float(before - _sparsity_norm((recorded - prediction).ravel()))

    def fitted(lag: int, late: np.ndarray) -> tuple[float, complex, int]:
        """Primaries pull the least-squares factor either way, so it only tells where to look."""
        usual = complex(np.vdot(late, recorded)) / (np.vdot(late, late).real or 1)
        turn = max((np.exp(1j * TURNS) * usual).tolist(), key=lambda each: silenced(each * late))
        factor = max((FACTORS * turn).tolist(), key=lambda each: silenced(each * late))
        return silenced(factor * late), factor, lag

    near = [lag for lag in rules.lags if abs(lag) <= rules.period / 2]  # Beyond lie primaries.
    gain, factor, lag = max(map(fitted, near, delayed(model, near)), key=lambda found: found[0])
    given, free = silenced(as_given * model), rules.overall(data, models.copy(), free=True)
    by_filter = silenced(hilbert(free[some].sum(axis=1)))
    if by_filter > FAR_MORE * max(gain, given):
        return free
    if given >= NEARLY * gain:
        return models * models.dtype.type(as_given)
    return delayed((factor * hilbert(models)).real.astype(models.dtype), [lag])[0]


def _sparsity_norm(analytic: np.ndarray) -> float:
    """The sum of the envelope's square roots, which rewards silence far more than energy does."""
    return float(np.sqrt(np.abs(analytic)).sum(dtype=float))


def _period(models: np.ndarray) -> float:
    """Of their centre frequency, in samples."""
    model = models.sum(axis=1)
    power = np.sum(np.abs(fft.rfft(model[_some_gathers(model)])) ** 2, axis=(0, 1), dtype=float)
    cycles = power @ fft.rfftfreq(model.shape[2]) / (power.sum() or 1)
    return float(1 / max(cycles, 1 / model.shape[2]))


def _some_gathers(traces: np.ndarray) -> np.ndarray:
    return spread(np.asarray(traces.any(axis=(1, 2))), SAMPLED_GATHERS)


def _add_ridge(matrices: np.ndarray, share: float) -> None:
    diagonals = np.einsum("...ii->...i", matrices)
    sizes = diagonals.mean(axis=-1, keepdims=True)
    diagonals += share * sizes + 1e-9 * sizes.max()


def _in_patches(cells: np.ndarray, factors: np.ndarray | None = None) -> np.ndarray:
    """Half of each cell and a quarter of either neighbour, along each of the first three axes.

    It overwrites them, one row at a time, which stays in the cache.
    """
    before = np.zeros_like(cells[0])
    for row, own in enumerate(cells):
        total = before + own
        before = own.copy()
        total += own
        total += cells[row + 1] if row + 1 < len(cells) else 0
        for source, target in ((total, own), (own.swapaxes(0, 1), total.swapaxes(0, 1))):
            np.add(source, source, out=target)
            target[1:] += source[:-1]
            target[:-1] += source[1:]
        np.multiply(total, (1 if factors is None else factors[row]) / 4**3, out=own)
    return cells


def _summed(cells: np.ndarray) -> np.ndarray:
    return np.asarray(cells.sum(axis=(0, 1, 2), keepdims=True, dtype=float))


def _checked(data: ArrayLike, model: ArrayLike | Sequence) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(model, list | tuple) and len({np.shape(part) for part in model}) > 1:
        raise InputError("The parts of the model differ in shape: give each that of the data.")
    given, models = np.asarray(data), np.asarray(model)
    if not 1 <= given.ndim <= 3 or given.shape not in (models.shape, models.shape[1:]):
        raise InputError(
            f"The data have shape {given.shape}, and the model {models.shape}: give both as "
            "(time,), (trace, time) or (gather, trace, time) arrays of one shape."
        )
    for name, each in (("data", given), ("model", models)):
        if each.dtype.kind not in "fiu" or not np.isfinite(each).all():
            raise InputError(f"{name} is not real and finite: give traces, with zeros if dead.")
    dtype = np.float64 if given.dtype == np.float64 else np.float32
    shape = (1, 1, *given.shape)[-3:]
    models = models.reshape(-1, *shape).swapaxes(0, 1)
    return given.reshape(shape).astype(dtype, copy=False), models.astype(dtype, copy=False)
