"""A scheme: a recurrence times a product, with its history, callbacks and warnings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import fields, replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from marchops.checks.diagnosis import reciprocity_error
from marchops.checks.timing import warn_of_timing
from marchops.checks.verdicts import cause_of_divergence, warn_of_operator, warn_of_survey
from marchops.core.arrays import namespace
from marchops.core.checkpoints import Checkpoints
from marchops.core.errors import InputError, require_choice, require_count, warn
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.core.progress import progress_bar
from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.data.spectrum import measured
from marchops.data.wavefields import NAMES
from marchops.kernels.blocks import Array, add, norm
from marchops.operators.base import ANY_OPERATOR
from marchops.pieces.stage import within_piece
from marchops.psf.deblurring import INVERSES, Deblurring
from marchops.psf.settings import DeblurSettings
from marchops.schemes.keywords import DeblurKeywords, RecordKeywords, SchemeKeywords
from marchops.schemes.products import (
    PlainProduct,
    PSFProduct,
    as_step,
    linear_part,
    product_record,
    require_product,
)
from marchops.schemes.recurrences import Recurrence, StandardRecurrence
from marchops.schemes.running import resuming
from marchops.schemes.running.economy import is_lean
from marchops.schemes.running.history import (
    MOST,
    has_settled,
    over_relaxation,
    record,
    warn_of_divergence,
)
from marchops.schemes.setup.period import with_full_period
from marchops.schemes.setup.problem import Problem, beyond_edges, record_name
from marchops.schemes.setup.settings import PRESETS, Settings
from marchops.solvers.choice import AT_DEPTH, is_by_kind
from marchops.solvers.report import Misfits, Report, gathered, warn_of_solver, with_misfits

Callback: TypeAlias = Callable[["Scheme"], bool | None]

OWNERS = (Settings, DeblurSettings, PlainProduct, Problem, RecordKeywords)
"""Those whose docstrings describe the keywords that a scheme passes on."""


@keywords_from(SchemeKeywords, *OWNERS)
class Scheme:
    """An iterative scheme that can be run whole or a step at a time.

    Parameters
    ----------
    survey, direct
        As in :class:`Problem`.
    recurrence : Recurrence, optional
        What is done with A(F). The default is ``StandardRecurrence()``.
    product : callable, optional
        What A is: a function of the problem that returns a :class:`~marchops.operators.Product`,
        a PyLops operator, or a function ``A(F, inverse)`` that returns a new array. The default is
        ``PlainProduct()``.
    preset : {"paper"}, optional
        The method of van IJsseldijk & Wapenaar (2020) with none of our additions, and with our
        choice of what the paper leaves open. Keywords given beside it take precedence. It also
        sets those fields of a product of ours that are at their defaults.
    iterations : int, optional
        What :meth:`run` does by default, in place of going on until the series has settled.

    Attributes
    ----------
    problem : Problem
        The band, the settings and the operators.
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

    _takes_any_name = True  # Only while a recurrence or a callback runs.
    _last_use = False

    def __init__(
        self,
        survey: Survey,
        direct: DirectArrival,
        *,
        recurrence: Recurrence | None = None,
        product: Any = None,
        preset: str | None = None,
        iterations: int | None = None,
        **options: Unpack[SchemeKeywords],
    ) -> None:
        self.recurrence = StandardRecurrence() if recurrence is None else recurrence
        if not isinstance(self.recurrence, Recurrence):
            raise InputError("Give the recurrence as one of its instances: StandardRecurrence().")
        self._iterations = iterations
        require_product(product := PlainProduct() if product is None else product)
        self.product, settings = _routed(product, preset, dict(options))
        if self.recurrence.surface_multiples:
            settings = with_full_period(survey, direct, settings)
        self.problem = problem = self.recurrence.problem_type(survey, direct, **settings)
        problem.settings["preset"] = self._preset = preset
        record_name(problem, self._title())
        saved = self.recurrence.fields_saved * is_lean(self)
        problem.require_fields(self.recurrence.fields_held + problem.resolved.continued - saved)
        self._warn_of_input()

        self.history: list[Iteration] = []
        self._started: dict[str, Array] = {}
        with gathered() as self._unreported:
            self._A = as_step(self.product(problem), problem)
            self._restart()
        self.misfits: Misfits = with_misfits({}, self._unreported)
        problem.settings |= product_record(self.product, self.A, problem)
        self._takes_any_name = False

    @property
    def A(self) -> Any:
        """The :class:`~marchops.operators.Product`: ``A(F, inverse)`` returns R F.

        It may be replaced by anything that a ``product`` may return.
        """
        return self._A

    @A.setter
    def A(self, step: Any) -> None:
        if step is not self._A:
            self._A = as_step(step, self.problem)
            self.problem.replaced |= {"A"}

    @property
    def reflection(self) -> Any:
        """R M. If it is replaced as in :class:`Problem`, the product is made anew."""
        own = getattr(self.A, "reflection", None)
        return self.problem.reflection() if own is None else own

    @reflection.setter
    def reflection(self, given: Any) -> None:
        self.problem.given_reflection = given
        self.A = self.product(self.problem)

    @property
    def f0(self) -> Array:
        """The initial focusing function. A new one before the first step starts the scheme anew."""
        return self.problem.f0

    @f0.setter
    def f0(self, spectra: Array) -> None:
        self.problem.f0 = spectra
        if self._started:
            self._restart()

    @property
    def theta(self) -> Any:
        """The window θ, which may be replaced; see :attr:`Problem.theta`."""
        return self.problem.theta

    @theta.setter
    def theta(self, operator: Any) -> None:
        self.problem.theta = operator

    @property
    def theta_minus(self) -> Any:
        """The window of f1⁻, which may be replaced; see :attr:`Problem.theta_minus`."""
        return self.problem.theta_minus

    @theta_minus.setter
    def theta_minus(self, operator: Any) -> None:
        self.problem.theta_minus = operator

    @property
    def reverse(self) -> Any:
        """The time reversal."""
        return self.problem.reverse

    @reverse.setter
    def reverse(self, operator: Any) -> None:
        self.problem.reverse = operator

    @property
    def f1_plus(self) -> Array:
        """The downgoing focusing function: a part of the state, or what follows from it."""
        if "f1_plus" in vars(self):
            return vars(self)["f1_plus"]
        return self.recurrence.f1_plus(self)  # type: ignore[attr-defined]

    @f1_plus.setter
    def f1_plus(self, spectra: Array) -> None:
        if "f1_plus" not in self.recurrence.state and not self._takes_any_name:
            raise AttributeError(
                f"Here f1_plus follows from the state: set one of {self.recurrence.state}."
            )
        vars(self)["f1_plus"] = spectra

    @property
    def least_iterations(self) -> int | None:
        """After which :meth:`run` stops once the series has settled; or None for a fixed count.

        The count is fixed under a preset, and if the count is your own.
        """
        recurrence = self.recurrence
        own_count = recurrence.default_iterations != type(recurrence).default_iterations
        fixed = own_count or self._iterations is not None or self._preset
        return None if fixed else recurrence.least_iterations

    @property
    def update_factor(self) -> float:
        """How far the standard recurrence takes its next update: 1, or more where that is slow."""
        plain = self.recurrence.surface_multiples or self._preset is not None
        return 1.0 if plain else over_relaxation(self.history)

    def __setattr__(self, name: str, value: Any) -> None:
        """Object to a name that nothing reads."""
        known = name in vars(self) or hasattr(type(self), name)
        if not self._takes_any_name and (name == "product" or not known):
            _object_to(name, self.recurrence.state)
        super().__setattr__(name, value)

    def __copy__(self) -> "Scheme":
        """A scheme that goes on by itself. The two share only arrays that neither will change."""
        problem, A = copy(self.problem), self.A
        problem.settings = dict(problem.settings)
        if isinstance(A, Deblurring):
            A = copy(A)
            A.problem = problem
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), history=list(self.history), problem=problem, _A=A)
        return twin

    @property
    def iteration(self) -> int:
        """How many iterations are finished."""
        return len(self.history)

    def step(self) -> Iteration:
        """Do one iteration."""
        if self._started and self._started["f0"] is not self.f0:  # Replaced on the problem.
            self._restart()
        self._started, k = {}, self.iteration + 1
        quiet = np.errstate(over="ignore", invalid="ignore")  # record() reports an overflow.
        with gathered(eager=False) as reports, quiet, self._own_code():
            update = self.recurrence.advance(self, k)
        if update is None:
            raise InputError(
                "advance returned nothing: return the norm of its update, by distance."
            )
        update = float(update) / self._size
        solves = [*self._unreported.values(), *reports.values()]
        self.history.append(record(k, update, solves, self._cause))
        self.misfits, self._unreported = with_misfits(self.misfits, reports), {}
        return self.history[-1]

    def fields(self) -> Wavefields:
        """The wavefields as they now stand."""
        problem = self.problem
        missing = beyond_edges(problem, linear_part(self.A, problem)) if self.history else None
        if self._last_use:  # Its kernel makes room for the results.
            self._A = None
        with self._own_code():
            spectra = self.recurrence.spectra(self)
        if lacking := [name for name in NAMES if name not in spectra]:
            raise InputError(f"spectra gave no {lacking[0]}: return all of {', '.join(NAMES)}.")
        if missing is not None:
            spectra["g_minus"] = add(missing, spectra["g_minus"])
        found = problem.wavefields(self.history, **spectra)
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
            Called with the :class:`Scheme` after every iteration. Returning True ends the run.
        progress : bool, optional
            By default a bar shows on a terminal and in notebooks.
        checkpoint : path, optional
            A folder in which each iteration is saved. If it holds one, the run resumes there,
            provided that the inputs and the settings are the same.

        Returns
        -------
        Wavefields
        """
        counts = iterations, self._iterations, self.recurrence.default_iterations
        usual = next(count for count in counts if count is not None)
        least = self.least_iterations if iterations is None else None
        require_count("iterations", usual, least=0)
        if checkpoint is None or within_piece():  # A piece is saved as a whole.
            self._iterate(usual, least, callback, progress, None)
        else:
            with resuming.checkpoints(checkpoint, self.problem, self.recurrence, self.A) as saved:
                self._iterate(usual, least, callback, progress, saved)
        warn_of_divergence(self.history, self._cause, self._other_causes())
        steps = [Report(each.status, 0, each.residual) for each in self.history]
        warn_of_solver([*steps, *self._unreported.values()])
        return self.fields()

    def focusing(self, inverse: str) -> Array:
        """The function that ``inverse`` (T, Y1 or Y2) inverts, as it now stands."""
        spectra = self.recurrence.spectra(self)
        f1_plus, f1_minus = spectra["f1_plus"], spectra["f1_minus"]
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

    def _warn_of_input(self) -> None:
        problem, given = self.problem, self.problem.given_reflection
        survey = measured(problem.survey)
        warn_of_survey(survey, self.recurrence.surface_multiples)
        warn_of_timing(survey, problem.direct)
        if isinstance(given, ANY_OPERATOR) and not self.recurrence.surface_multiples:
            warn_of_operator(problem.on_spectra(given, "reflection"))

    def _state(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.recurrence.state}

    def _restart(self) -> None:
        """Start from f0, and keep what the user has set of the state since the last start."""
        started, self._started = self._started, {}
        state = self._state() if started else {}
        kept = {name: field for name, field in state.items() if field is not started[name]}
        vars(self).update({name: _zeros_like(self.f0) for name in self.recurrence.state})
        with self._own_code():
            self.recurrence.start(self)
        self._size, self._started = norm(self.f0), self._state() | {"f0": self.f0}
        vars(self).update(kept)

    def _iterate(
        self,
        usual: int,
        least: int | None,
        callback: Callback | None,
        progress: bool | None,
        saved: Checkpoints | None,
    ) -> None:
        """The ``usual`` number of times; or, given a ``least`` one, until the series settles."""
        settles = least is not None
        total = MOST if settles else int(usual)
        done_before = self._resume(saved, total) if saved else 0
        error = reciprocity_error(self.problem.survey) if settles else 0.0
        steps_left = range(self.iteration, total)
        with progress_bar(
            self._title(), progress, iter(steps_left) if settles else steps_left
        ) as bar:
            for _ in bar:
                if settles and has_settled(self.history, least or 0, usual, error):
                    break
                self.step()
                if self.iteration <= done_before:  # Done again, for an outdated checkpoint.
                    continue
                if saved:
                    resuming.save(saved, (self.history, self.misfits, self._state()))
                with self._own_code():
                    if callback is not None and _asks_to_stop(callback(self)):
                        break

    def _resume(self, saved: Checkpoints, total: int) -> int:
        """Go on from the latest checkpoint, and say how many iterations that had."""
        history, misfits, state = resuming.restore(saved, self.problem, total)
        if state:
            self.history, self.misfits, self._unreported = list(history), misfits, {}
            vars(self).update({name: state[name] for name in self.recurrence.state}, _started={})
        return len(history)

    @contextmanager
    def _own_code(self) -> Iterator[None]:
        """A recurrence or a callback may keep whatever it likes on the scheme."""
        before, self._takes_any_name = self._takes_any_name, True
        try:
            yield
        finally:
            self._takes_any_name = before

    def _title(self) -> str:
        deblurs, name = isinstance(self.product, PSFProduct), self.recurrence.name
        return "decomposed" if deblurs and name == "standard" else name

    def _cause(self) -> str:
        return cause_of_divergence(self.problem.survey, self.problem.band.f[-1])

    def _other_causes(self) -> str:
        if isinstance(self.A, Deblurring):
            anchor = "give anchored=True, " * (not self.A.settings.anchored)
            return (
                f" If R is right, the deblurring is the cause: {anchor}raise damping, or "
                "reconstruct the survey first."
            )
        if self.recurrence.surface_multiples:
            return " Surface multiples can also do it: use inversion(..., free_surface=True)."
        return ""


@keywords_from(SchemeKeywords, *OWNERS)
class Decomposed(Scheme):
    """The paper's decomposed scheme: a :class:`Scheme` with the :class:`PSFProduct`.

    Parameters
    ----------
    survey, direct, preset, iterations
        As in :class:`Scheme`.
    """

    def __init__(
        self,
        survey: Survey,
        direct: DirectArrival,
        *,
        preset: str | None = None,
        iterations: int | None = None,
        **options: Unpack[SchemeKeywords],
    ) -> None:
        super().__init__(
            survey, direct, product=PSFProduct(), preset=preset, iterations=iterations, **options
        )


def run_once(scheme: Scheme, *arguments: Any, **options: Any) -> Wavefields:
    """:meth:`Scheme.run`, for a scheme that nobody else will see."""
    vars(scheme)["_last_use"] = True
    return scheme.run(*arguments, **options)


def _object_to(name: str, state: tuple[str, ...]) -> None:
    parts = ["f0", "theta", "theta_minus", "reverse", "A", "reflection", *state]
    settings = [*SchemeKeywords.__annotations__, "iterations", "preset", "product", "window", "R"]
    message = (
        f"Setting {name!r} on a scheme changes no result. You may replace "
        f"{', '.join(parts)}; and give settings as keywords when you make the scheme."
    )
    if name in settings:  # Any other may be a note for the user's own code.
        raise AttributeError(message)
    warn(message)


def _routed(product: Any, preset: str | None, options: dict[str, Any]) -> tuple[Any, dict]:
    """The product with its keywords, and the problem's. A preset fills what neither sets."""
    usual = {} if preset is None else PRESETS[require_choice("preset", preset, PRESETS)]
    if usual and is_by_kind(options.get("solver")):
        options["solver"] = dict.fromkeys(AT_DEPTH, usual["solver"]) | dict(options["solver"])
    if isinstance(product, PlainProduct | PSFProduct):
        own = {each.name: getattr(product, each.name) is each.default for each in fields(product)}
        changes = {name: usual[name] for name, free in own.items() if free and name in usual}
        product = replace(
            product, **changes | {key: options.pop(key) for key in own & options.keys()}
        )
    if unused := sorted(options.keys() & DeblurKeywords.__annotations__):
        raise TypeError(
            f"This scheme takes no keyword {unused[0]!r}: that needs a PSF of ours (psf=True)."
        )
    if "weights" in options:
        raise TypeError("This scheme takes no keyword 'weights': that is for a sum with no PSF.")
    shared = {each.name: usual[each.name] for each in fields(Settings) if each.name in usual}
    if "scheme" in options:  # A record holds its taper, or is from before the preset had one.
        shared.pop("focal_taper", None)
    return product, shared | options


def _zeros_like(field: Array) -> Array:
    """Zeros that take no memory until they are written."""
    if isinstance(field, np.ndarray):
        return np.zeros(field.shape, field.dtype)
    return namespace(field).zeros_like(field)


def _asks_to_stop(answer: object) -> bool:
    # A callback that ends in a plotting call returns something true without meaning to.
    return isinstance(answer, bool | np.bool_) and bool(answer)
