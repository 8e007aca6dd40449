"""Velocity models and images."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator, make_interp_spline
from scipy.ndimage import gaussian_filter, map_coordinates

from marchops.core.errors import InputError, require_number, warn
from marchops.core.files import PathLike
from marchops.core.store import write_store
from marchops.data import checks
from marchops.data.records import Records
from marchops.data.survey import Survey
from marchops.data.wavefields import Wavefields
from marchops.geometry.frame import Frame, from_store, to_store
from marchops.geometry.points import span_of

WATER_DENSITY = 1000.0  # In kg/m³.
PARALLEL = 0.9  # The cosine of the widest angle between two versions of one line.
BESIDE = 0.1  # Of a line's length: how far off its model may lie.
WIDEST_SMOOTHING = 10  # Times the size of the model.


class Model:
    """An acoustic medium on a regular grid.

    Parameters
    ----------
    velocity : array, (x, z) or (x, y, z)
        In m/s.
    x, z : array
        Evenly spaced and rising, in metres. The surface is at z = 0. With a single x the model is
        a log: it holds at every position, and its values may be given as (z,).
    density : array, optional
        In kg/m³. Only finite differences and the scale of virtual sources use it.
    y : array, optional
        As ``x``, for an areal survey.

    Examples
    --------
    >>> Model(np.full((3, 2), 2000), x=[0, 10, 20], z=[0, 5])
    Model(x 0 to 20 m, z 0 to 5 m, 3 × 2 cells, 2000 to 2000 m/s)
    """

    def __init__(
        self,
        velocity: ArrayLike,
        x: ArrayLike,
        z: ArrayLike,
        density: ArrayLike | None = None,
        *,
        y: ArrayLike | None = None,
    ) -> None:
        self.x = checks.as_stations("x", x) if y is None else checks.as_grid("x", x)
        self.z = checks.as_grid("z", z)
        self.y = None if y is None else checks.as_grid("y", y)
        if any(axis[0] > axis[-1] for axis in self._axes):
            raise InputError("The model's x, y or z falls: flip it, with depth positive downwards.")
        self.velocity = self._on_grid("velocity", velocity)
        self.density = None if density is None else self._on_grid("density", density)
        self.origin: tuple[Path, ...] = ()
        self.frame: Frame | None = None
        checks.require_material(self.velocity, self.density)

    def smoothed(self, length: float) -> "Model":
        """The slowness and the density under a Gaussian whose deviation is ``length`` metres."""
        steps = np.array([*map(checks.spacing, self._axes)])
        widths = np.nan_to_num(require_number("length", length) / steps)  # A log has no step in x.
        if length > WIDEST_SMOOTHING * max(map(np.ptp, self._axes)):
            raise InputError(f"length is {length:g}, far more than the model's size: give metres.")
        velocity = 1 / gaussian_filter(1 / self.velocity, widths, mode="nearest")
        density = self.density
        density = None if density is None else gaussian_filter(density, widths, mode="nearest")
        smooth = Model(velocity, self.x, self.z, density, y=self.y)
        smooth.origin, smooth.frame = self.origin, self.frame
        return smooth

    def along(self, survey: Survey | Records | Wavefields) -> "Model":
        """The same model in the survey's x, where the files of both had map coordinates.

        On an oblique line each file's x starts at its own first trace. Functions that take a
        survey and a model do this themselves.
        """
        if (self.y is None) != (getattr(survey, "y", None) is None):
            raise InputError(
                "The model is 2-D, and the survey is areal: give a model with a y axis."
                if self.y is None
                else "The model is 3-D, and the survey is a line: give a slice of it along that."
            )
        if self.y is not None:  # Its own frame turns the stations' map coordinates.
            return self
        own, theirs = self.frame, survey.frame
        if own and not theirs and own.starts_at_own_end:
            warn(
                "The model's x starts at its first trace, and the survey has no map coordinates "
                "to match it with: give x0 (--model-x0), that trace's position on the line."
            )
        if not own or not theirs or own == theirs:
            return self
        aside = np.abs(own.across(theirs.on_map(survey.x))).max()
        if abs(own.direction @ theirs.direction) < PARALLEL:
            raise InputError(
                "On the map, the model runs across the survey's line: give a model along it, or "
                "place this one with x0 (--model-x0)."
            )
        if aside > BESIDE * np.ptp(survey.x):
            warn(
                f"On the map, the model lies up to {aside:.4g} m beside the survey: check that it "
                "is of this line, or place it with x0 (--model-x0)."
            )
        x = theirs.along(own.on_map(self.x))
        rising = np.argsort(x)
        density = None if self.density is None else self.density[rising]
        placed = Model(self.velocity[rising], x[rising], self.z, density)
        placed.origin, placed.frame = self.origin, theirs
        return placed

    def slowness(self, x: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The mean slowness between successive depths, (interval, point). The edges continue.

        For a 3-D model ``x`` is (point, 2).
        """
        return self.slabs(edges)(x)

    def velocity_at(self, x: np.ndarray, depth: ArrayLike) -> np.ndarray:
        """At points that each have their own depth. ``x`` is as in :meth:`slowness`."""
        return 1 / self._at(1 / self.velocity, x, depth)

    def density_at(self, x: np.ndarray, depth: ArrayLike) -> np.ndarray:
        """Likewise. A model without a density has that of water."""
        return (
            np.full(len(x), WATER_DENSITY)
            if self.density is None
            else self._at(self.density, x, depth)
        )

    def require_covers(self, x: np.ndarray, *depths: float) -> None:
        """Refuse points, or levels, that the model does not hold."""
        if self.y is not None and np.shape(x)[1:] != (2,):
            raise InputError("The model is 3-D, and this is 2-D only: give a slice of it.")
        own, corners = self._own(x), np.array([axis[[0, -1]] for axis in self._axes[:-1]]).T
        *slack, slack_z = map(checks.spacing, self._axes)
        if len(self.x) > 1 and np.any((own < corners[0] - slack) | (own > corners[1] + slack)):
            what = "line" if self.y is None else "area"
            raise InputError(
                f"The model does not cover the {what}: it spans {span_of(corners)}, and the {what} "
                f"{span_of(own)}. Extend the model, or check its origin and that both are in "
                "metres."
            )
        for depth in depths:
            if not self.z[0] - slack_z <= depth < self.z[-1]:
                raise InputError(
                    f"The {'focal level' if depth else 'surface'} at {depth:g} m is outside the "
                    f"model, which spans {self.z[0]:g} to {self.z[-1]:g} m: choose a depth "
                    "within it, or extend the model."
                )

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        arrays = {name: getattr(self, name) for name in ("velocity", "x", "y", "z", "density")}
        write_store(path, "model", to_store(self.frame), arrays, self.origin)

    @property
    def _axes(self) -> list[np.ndarray]:
        return [axis for axis in (self.x, self.y, self.z) if axis is not None]

    def _own(self, points: np.ndarray) -> np.ndarray:
        """As (point, axis) on the model's own axes."""
        points = np.reshape(points, (len(points), -1))
        return points if self.y is None or self.frame is None else self.frame.to_own(points)

    def slabs(self, edges: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """:meth:`slowness` between these ``edges``, as a function of the points."""
        within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(8) + 0.5) / 8
        hats = make_interp_spline(self.z, np.eye(len(self.z)), k=1)(within.clip(*self.z[[0, -1]]))
        return self._logs(1 / self.velocity @ hats.mean(axis=1).T)

    def _at(self, values: np.ndarray, x: np.ndarray, depth: ArrayLike) -> np.ndarray:
        places = np.interp(np.broadcast_to(depth, len(x)), self.z, np.arange(len(self.z)))
        logs = self._logs(values.astype(float))(x)
        return np.asarray(map_coordinates(logs, [places, np.arange(len(x))], order=1))

    def _logs(self, logs: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From values for each position of the model to the (value, point) ones anywhere."""
        lateral = self._axes[:-1]
        if len(self.x) == 1:
            return lambda points: np.repeat(logs.T, len(points), axis=1)
        means = RegularGridInterpolator(lateral, logs)
        corners = np.array([axis[[0, -1]] for axis in lateral]).T
        return lambda points: means(self._own(points).clip(*corners)).T

    def _on_grid(self, name: str, values: ArrayLike) -> np.ndarray:
        array, shape = np.asarray(values, np.float32), tuple(map(len, self._axes))
        if (1, *array.shape) == shape:
            return array[None]
        if array.shape != shape:
            swapped = "its axes are swapped, so " * (sorted(array.shape) == sorted(shape))
            axes, positions = "x, z" if self.y is None else "x, y, z", map(str, shape[:-1])
            raise InputError(
                f"The {name} has shape {array.shape} for {' × '.join(positions)} positions and "
                f"{shape[-1]} depths: {swapped}give it as ({axes})"
                + (", or give y." if array.ndim > len(shape) else ".")
            )
        return array

    def __repr__(self) -> str:
        speeds = f"{self.velocity.min():.0f} to {self.velocity.max():.0f} m/s"
        return f"Model({_extent(self.x, self.y, self.z)}, {speeds})"


@dataclass(eq=False, repr=False)
class Image:
    """A depth image, with the sign of the reflection coefficients.

    Parameters
    ----------
    data : array, (x, z) or (x, y, z)
    x, z, y : array
        In metres. Only that of an areal survey has y.
    frame : object or None
        Where it lies on the map. ``frame.on_map(x)`` gives a line's coordinates. For a grid at a
        bearing, x and y run along it from a corner, and ``frame.from_own`` takes pairs of them.
    """

    data: np.ndarray
    x: np.ndarray
    z: np.ndarray
    origin: tuple[Path, ...] = ()
    y: np.ndarray | None = None
    frame: Frame | None = None

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        arrays = {name: getattr(self, name) for name in ("data", "x", "y", "z")}
        write_store(path, "image", to_store(self.frame), arrays, self.origin)

    def __repr__(self) -> str:
        return f"Image({_extent(self.x, self.y, self.z)})"


@dataclass(eq=False, repr=False)
class AngleGathers:
    """A depth image for each angle of incidence.

    Parameters
    ----------
    data : array, (x, angle, z)
    x, z : array
        In metres.
    angles : array
        In degrees.
    """

    data: np.ndarray
    x: np.ndarray
    angles: np.ndarray
    z: np.ndarray
    origin: tuple[Path, ...] = ()

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        arrays = {name: getattr(self, name) for name in ("data", "x", "angles", "z")}
        write_store(path, "angle gathers", {}, arrays, self.origin)

    def __repr__(self) -> str:
        angles = f"{len(self.angles)} angles of {self.angles[0]:g}° to {self.angles[-1]:g}°"
        return f"AngleGathers({_extent(self.x, None, self.z)}, {angles})"


def _extent(*axes: np.ndarray | None) -> str:
    named = {name: axis for name, axis in zip("xyz", axes, strict=True) if axis is not None}
    spans = (
        f"{name} {round(axis[0], 3):.10g} to {round(axis[-1], 3):.10g} m"
        for name, axis in named.items()
    )
    return f"{', '.join(spans)}, {' × '.join(str(len(axis)) for axis in named.values())} cells"


def stored_model(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    model = Model(**arrays)
    model.frame = from_store(header)
    return model
