"""The keywords that the schemes share, for editors. Their owners hold the defaults and the text."""

from collections.abc import Callable
from typing import Any, TypedDict

from numpy.typing import ArrayLike, DTypeLike

from marchops.core.files import PathLike
from marchops.core.memory import Bytes
from marchops.schemes.setup.wavelet import WaveletLike
from marchops.solvers.choice import SolverLike


class RecordKeywords(TypedDict, total=False):
    """What a result's ``settings`` hold beside the settings, so that they can be passed back.

    Parameters
    ----------
    scheme : str, optional
        It sets nothing, and is taken so that ``**fields.settings`` repeats a run. The record of
        another scheme is refused. Parts of your own are not recorded, and must be given again.
    """

    scheme: str


class _AnyLevel(TypedDict, total=False):
    wavelet: WaveletLike
    band: tuple[float, float] | None
    solver: SolverLike
    dtype: DTypeLike
    window_offset: float | None
    taper: float | None
    source: str | None
    slowness: float | None
    focal_slowness: float | None
    focal_taper: tuple[float, float]
    direct_damping: float
    mute: bool | float
    continued: bool | None


class LevelKeywords(_AnyLevel, total=False):
    """Those that are the same for all levels of :func:`marchops.image_levels`."""

    memory_limit: Bytes
    weights: str
    recurrence: Any
    product: Any


class _OneLevel(_AnyLevel, total=False):
    initial: str | None
    upgoing_offset: float | None
    latest: float


class SettingsKeywords(_OneLevel, RecordKeywords, total=False):
    """The fields of :class:`Settings`."""


class SparseKeywords(SettingsKeywords, total=False):
    memory_limit: Bytes


class ProblemKeywords(SparseKeywords, total=False):
    reflection: Any


class RunKeywords(TypedDict, total=False):
    callback: Callable[[Any], bool | None] | None
    progress: bool | None
    checkpoint: PathLike | None
    preset: str | None


class DeblurKeywords(TypedDict, total=False):
    frozen: bool
    anchored: bool
    form: str
    damping: Any
    inverse_damping: float
    dip_filter: bool
    dip_weights: bool | None
    transmission: str


class PlainKeywords(RunKeywords, ProblemKeywords, total=False):
    weights: str


class StandardKeywords(PlainKeywords, total=False):
    recurrence: Any
    product: Any


class PSFKeywords(RunKeywords, DeblurKeywords, ProblemKeywords, total=False):
    pass


class AnyKeywords(PSFKeywords, total=False):
    weights: str


class FocusingKeywords(DeblurKeywords, ProblemKeywords, total=False):
    """Those of :func:`marchops.double_focus`."""

    weights: str
    recurrence: Any
    product: Any
    preset: str | None
    callback: Callable[[Any], bool | None] | None
    checkpoint: PathLike | None


class SchemeKeywords(DeblurKeywords, ProblemKeywords, total=False):
    """Those of a :class:`Scheme` that go on to its product or its problem.

    Parameters
    ----------
    tilts : float or array
        For the plane-wave recurrence, as in :func:`marchops.plane_wave`.
    """

    weights: str
    tilts: ArrayLike
