"""A scheme: a recurrence times a product, with its history, callbacks and warnings."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import fields, replace
from functools import partial
from math import prod
from typing import Any, TypeAlias

import numpy as np

from marchops.checks.timing import warn_of_timing
from marchops.checks.verdicts import cause_of_divergence, warn_of_survey
from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.diagnosis import reciprocity_error
from marchops.errors import InputError, require_choice, require_count
from marchops.files import PathLike
from marchops.kernels.blocks import Array, is_distributed, norm
from marchops.operators.base import ANY_OPERATOR
from marchops.progress import track
from marchops.schemes import lean
from marchops.schemes.checkpoint import Checkpoints
from marchops.schemes.deblurring import INVERSES, Deblurring
from marchops.schemes.defaults import PRESETS, Settings, as_record
from marchops.schemes.history import MOST, has_settled, record, warn_of_divergence
from marchops.schemes.period import with_full_period
from marchops.schemes.problem import REPLACEABLE, Problem
from marchops.schemes.products import Applied, PlainProduct, PSFProduct, without_psf
from marchops.schemes.recurrences import Recurrence, StandardRecurrence
from marchops.solvers.choice import KINDS
from marchops.solvers.report import Misfits, Report, gathered, warn_of_solver, with_misfits

Callback: TypeAlias = Callable[["Scheme"], bool | None]


class _OfRecurrence:
    """An attribute that is the recurrence's, unless a subclass or an instance sets its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, scheme: Any, owner: Any) -> Any:
        return getattr((owner if scheme is None else scheme).recurrence, self.name)


class Scheme:
    """An iterative scheme that can be run whole or a step at a time.

    Parameters
    ----------
    survey, direct
        As in :class:`Problem`.
    recurrence : Recurrence, optional
        What is done with A(F). The default is ``StandardRecurrence()``.
    product : callable, optional
        What A is: a function of the problem that returns a PyLops operator, or a function
        ``A(F, inverse)`` that returns a new array. The default is ``PlainProduct()``.
    preset : {"paper"}, optional
        As in :func:`marchops.standard`.
    iterations : int, optional
        What :meth:`run` does by default, in place of going on until the series has settled.
    **options
        The keywords of :class:`Problem`, and the fields of a product of ours.

    Attributes
    ----------
    problem : Problem
        The band, the settings and the operators.
    A : callable
        ``A(F, inverse)`` returns R F. ``inverse`` is the paper's name for the inverse of F.
    theta, theta_minus, reverse, f0
        Those of ``problem``. Each of them, ``A`` and ``reflection`` may be replaced. A new f0
        before the first step starts the scheme anew.
    history : list of Iteration
        One entry a finished iteration.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> from marchops.schemes import FullWavefieldRecurrence
    >>> scheme = Scheme(*example_line(stations=21), recurrence=FullWavefieldRecurrence())
    >>> scheme.step().iteration, scheme.f2.shape[1:]
    (1, (21, 21))
    """

    recurrence: Recurrence = StandardRecurrence()
    product: Any = PlainProduct()
    name: Any = _OfRecurrence()
    state: Any = _OfRecurrence()
    default_iterations: Any = _OfRecurrence()
    fields_held: Any = _OfRecurrence()
    problem_type: Any = _OfRecurrence()
    surface_multiples: Any = _OfRecurrence()
    _unwatched = False  # Only its result will be seen.

    def __init__(
        self,
        survey: Survey,
        direct: DirectArrival,
        *,
        recurrence: Recurrence | None = None,
        product: Any = None,
        preset: str | None = None,
        iterations: int | None = None,
        **options: Any,
    ) -> None:
        self.recurrence = self.recurrence if recurrence is None else recurrence
        product = type(self).product if product is None else product
        usable = callable(product) and not isinstance(product, type)
        if not (usable and isinstance(self.recurrence, Recurrence)):
            raise InputError("Give instances, such as StandardRecurrence() and PSFProduct().")
        if iterations is not None:
            self.default_iterations = iterations
        self.product, options = _routed(product, preset, options)
        if self.surface_multiples:
            options = with_full_period(survey, direct, options)
        self.problem: Problem = self.problem_type(survey, direct, **options)
        self.problem.settings |= {"preset": preset}
        self._as_published = preset is not None
        self.problem._name(self._title())
        size = prod(self.problem.dims) * self.problem.dtype.itemsize
        self._lean = self._unwatched and size > lean.LARGE and not is_distributed(survey.data)
        saved = lean.SAVED * self._lean * self.recurrence._can_be_lean
        self.problem.require_fields(self.fields_held + self.problem.resolved.continued - saved)
        self.history: list[Iteration] = []
        warn_of_survey(self.problem.survey, self.surface_multiples)
        warn_of_timing(self.problem.survey, self.problem.direct)
        with gathered() as self._unreported:
            self.A: Any = self.product(self.problem)
            self._restart()
        self.misfits: Misfits = with_misfits({}, self._unreported)
        if isinstance(self.product, PlainProduct | PSFProduct):
            self.problem.settings |= as_record(getattr(self.A, "settings", self.product))
        else:
            self.problem.replaced |= {"A"}

    def __getattr__(self, name: str) -> Any:
        if name in REPLACEABLE:
            return getattr(self.problem, name)
        if name == "reflection":
            return getattr(self.A, name, None) or self.problem.reflection()
        if name == "f1_plus" and hasattr(self.recurrence, name):  # It follows from the state.
            return getattr(self.recurrence, name)(self)
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "reflection" and "A" in vars(self):
            self.problem.given_reflection = value
            name, value = "A", self.product(self.problem)
        if name == "A":
            if isinstance(value, ANY_OPERATOR):
                value = Applied(self.problem.on_spectra(value, "A"))
            self.problem.replaced |= {"A"} & vars(self).keys()
        if name not in REPLACEABLE or "problem" not in vars(self):
            return super().__setattr__(name, value)
        setattr(self.problem, name, value)
        if name == "f0" and vars(self).get("_started"):
            self._restart()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *REPLACEABLE]

    def __copy__(self) -> "Scheme":
        """A scheme that goes on by itself. The two share only arrays that neither will change."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), history=list(self.history), problem=copy(self.problem))
        twin.problem.settings = dict(self.problem.settings)
        if isinstance(self.A, Deblurring):
            vars(twin)["A"] = copy(self.A)
            twin.A.problem = twin.problem
        return twin

    def start(self) -> None:
        """Set the state that does not start from zero."""
        self.recurrence.start(self)

    def advance(self, k: int) -> float:
        """Do iteration ``k``, counted from 1, and return the norm of its update."""
        return self.recurrence.advance(self, k)

    def spectra(self) -> dict[str, Array]:
        """``g_minus``, ``g_plus``, ``f1_minus`` and ``f1_plus``, from the state."""
        return self.recurrence.spectra(self)

    @property
    def iteration(self) -> int:
        """How many iterations are finished."""
        return len(self.history)

    def step(self) -> Iteration:
        """Do one iteration."""
        if self._started and self._started["f0"] is not self.f0:  # Replaced on the problem.
            self._restart()
        self._started: dict[str, Array] = {}
        if self._lean and self.recurrence._can_be_lean:
            self.problem._forget_f0()
        k = self.iteration + 1
        with gathered(eager=False) as reports, np.errstate(over="ignore", invalid="ignore"):
            update = self.advance(k) / self._size  # record() reports an overflow.
        solves = [*self._unreported.values(), *reports.values()]
        self.history.append(record(k, update, solves, self._cause))
        self.misfits, self._unreported = with_misfits(self.misfits, reports), {}
        return self.history[-1]

    def fields(self) -> Wavefields:
        """The wavefields as they now stand."""
        missing = self.problem._beyond_edges(partial(without_psf, self.A)) if self.history else None
        self._release("A")
        spectra = self.spectra()
        if missing is not None:
            missing += spectra["g_minus"]
            spectra["g_minus"] = missing
        found = self.problem.wavefields(self.history, **spectra)
        found.misfits = dict(self.misfits)
        return found

    def run(
        self,
        iterations: int | None = None,
        callback: Callback | None = None,
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
    ) -> Wavefields:
        """Step until ``iterations`` are finished in all, or ``callback(self)`` returns True.

        Parameters
        ----------
        iterations : int, optional
            The default is the scheme's; see :func:`marchops.standard`.
        callback : callable, optional
            Called with this scheme after every iteration.
        progress : bool, optional
            By default a bar shows on a terminal and in notebooks.
        checkpoint : path, optional
            A folder in which each iteration is saved. If it holds one, the run resumes there,
            provided that the inputs and the settings are the same.

        Returns
        -------
        Wavefields
        """
        least = self._least() if iterations is None else None
        usual = self.default_iterations if iterations is None else iterations
        total = MOST if least else require_count("iterations", usual, least=0)
        saved = None if checkpoint is None else Checkpoints(checkpoint, self.problem, self.A)
        history, misfits, state = (saved and saved.restore(total)) or ([], {}, {})
        if state:
            self.history, self.misfits, self._unreported = list(history), misfits, {}
            vars(self).update({name: state.pop(name) for name in self.state}, _started={})
        error = reciprocity_error(self.problem.survey) if least else 0.0
        steps_left = range(self.iteration, total)
        for _ in track(iter(steps_left) if least else steps_left, self._title(), progress):
            if least and has_settled(self.history, least, usual, error):
                break
            self.step()
            if self.iteration <= len(history):  # Done again, for an outdated checkpoint.
                continue
            if saved:
                state = {name: getattr(self, name) for name in self.state}
                saved.save(self.history, self.misfits, state)
                state.clear()
            if callback is not None and _asks_to_stop(callback(self)):
                break
        warn_of_divergence(self.history, self._cause, self._other_causes())
        steps = [Report(each.status, 0, each.residual) for each in self.history]
        warn_of_solver([*steps, *self._unreported.values()])
        return self.fields()

    def focusing(self, inverse: str) -> Array:
        """The function that ``inverse`` (T, Y1 or Y2) inverts, as it now stands."""
        f1_plus, f1_minus = (self.spectra()[name] for name in ("f1_plus", "f1_minus"))
        if require_choice("inverse", inverse, INVERSES) == "T":
            return f1_plus
        return self.reverse @ f1_minus if inverse == "Y1" else f1_plus - self.reverse @ f1_minus

    def psf(self, inverse: str = "T") -> Array:
        """The PSF of the current iteration, (frequency, focal, focal), on ``problem.band``.

        ``inverse`` is T for the paper's Γ1⁺, Y1 for Γ1⁻, and Y2 for Γ2.
        """
        if not hasattr(self.A, "psf"):
            raise InputError("This scheme does not deblur: give it product=PSFProduct().")
        return self.A.psf(self.focusing(inverse), inverse)

    def _restart(self) -> None:
        """Start from f0, and keep what the user has set of the state since the last start."""
        started, self._started = vars(self).get("_started", {}), {}
        kept = {
            name: vars(self)[name]
            for name in self.state
            if started and vars(self)[name] is not started[name]
        }
        vars(self).update({name: _zeros_like(self.f0) for name in self.state})
        self.start()
        self._size, self._started = norm(self.f0), {name: vars(self)[name] for name in self.state}
        self._started["f0"] = self.f0
        vars(self).update(kept)

    def _least(self) -> int | None:
        """After which it may stop by itself, unless its iterations or their number are a user's."""
        kinds = type(self.recurrence).__mro__
        tuned = vars(next(kind for kind in kinds if "least_iterations" in vars(kind)))
        own_count = "default_iterations" in vars(self) or self.default_iterations != tuned.get(
            "default_iterations", Recurrence.default_iterations
        )
        own_steps = type(self).advance is not Scheme.advance
        return None if own_count or own_steps or self._as_published else tuned["least_iterations"]

    def _release(self, *names: str) -> None:
        if self._lean:
            vars(self).update(dict.fromkeys(names))

    def _sample(self, field: Array) -> lean.Sample:
        return lean.Sample.of(field, self._lean)

    def _title(self) -> str:
        deblurs = isinstance(self.product, PSFProduct)
        return "decomposed" if deblurs and self.name == "standard" else self.name

    def _cause(self) -> str:
        return cause_of_divergence(self.problem.survey, self.problem.band.f[-1])

    def _other_causes(self) -> str:
        if self.surface_multiples:
            return " Surface multiples can also do it: use inversion(..., free_surface=True)."
        if isinstance(self.A, Deblurring):
            return " If R is right, raise damping, or reconstruct the survey first."
        return ""


def _routed(product: Any, preset: str | None, options: dict[str, Any]) -> tuple[Any, dict]:
    """The product with its keywords, and the problem's. A preset fills what neither sets."""
    usual = {} if preset is None else PRESETS[require_choice("preset", preset, PRESETS)]
    if usual and isinstance(options.get("solver"), Mapping):
        options["solver"] = dict.fromkeys(KINDS, usual["solver"]) | dict(options["solver"])
    if isinstance(product, PlainProduct | PSFProduct):
        own = {each.name: getattr(product, each.name) is each.default for each in fields(product)}
        changes = {name: usual[name] for name, free in own.items() if free and name in usual}
        product = replace(
            product, **changes | {key: options.pop(key) for key in own & options.keys()}
        )
    shared = {each.name: usual[each.name] for each in fields(Settings) if each.name in usual}
    return product, shared | options


def _zeros_like(field: Array) -> Array:
    """Zeros that take no memory until they are written."""
    if isinstance(field, np.ndarray):
        return np.zeros(field.shape, field.dtype)
    return np.zeros_like(field)


def _asks_to_stop(answer: object) -> bool:
    # A callback that ends in a plotting call returns something true without meaning to.
    return isinstance(answer, bool | np.bool_) and bool(answer)
