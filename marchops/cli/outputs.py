"""A command's outputs: checked before the work, and written all together or not at all."""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from matplotlib.figure import Figure

import marchops as mo
from marchops.cli.options import (
    Options,
    OutputFolder,
    Role,
)
from marchops.core.errors import optional, tell, warn
from marchops.core.files import behind_links, local, require_writable
from marchops.core.replacing import atomic, together, withdraw
from marchops.core.store import FORMAT_VERSION, is_store
from marchops.data import edits
from marchops.data.wavefields import NAMES
from marchops.io.paths import expand, matching
from marchops.io.writing import SUFFIXES, require_sampling

WROTE = "Wrote"  # Once a line starts so, all outputs have their names.
EXPORTS = {"su": ".su", "segy": ".sgy"}
STORES = (".npz", ".zarr")
FIGURES = (".png", ".pdf", ".svg", ".jpg")


@dataclass(frozen=True, kw_only=True)
class FolderOptions(Options):
    output: OutputFolder
    """Where the results go."""
    export: Annotated[Literal["su", "segy"] | None, Role.OF_THE_RUN] = None
    """Also write the result in this format."""


def named_inputs(options: Options, paths: Iterable[str]) -> list[Path]:
    """Every file or store among these paths and the options, also in a folder or by a pattern."""
    values = options.given(*options.names(Role.INPUT)).values()
    others = [each for value in values for each in (value if isinstance(value, list) else [value])]
    found: list[Path] = []
    for path in (*paths, *others):
        with suppress(OSError, ValueError):  # Its reader says what is wrong with it.
            found += matching(local(path))
            found += expand(path) if local(path).is_dir() else []
    return [path for path in found if path.is_file() or is_store(path)]


class Outputs:
    """Each is named first, which refuses what could not be written, and written in the end."""

    def __init__(self, options: Any, *inputs: str) -> None:
        self.options, self.inputs = options, named_inputs(options, inputs)
        self._taken: set[Path] = set()
        self._folders: set[Path] = set()
        self._related: set[Path] = set()  # Those that other options of this command would write.
        self._written: list[str] = []

    def name(self, path: Path, suffixes: Collection[str] = ()) -> Path:
        path = require_writable(path, self.inputs)
        if suffixes and path.suffix.lower() not in suffixes:
            raise mo.InputError(f"{path} does not show a format: end it in {', '.join(suffixes)}.")
        if path.suffix == ".zarr":
            optional("zarr", "dask")
        target = behind_links(path)
        if target in self._folders or not self._taken.isdisjoint((target, *target.parents)):
            raise mo.InputError(f"Two outputs have one name, in {path}: give each its own.")
        self._taken.add(target)
        self._folders.update(target.parents)
        return path

    def name_result(self, stem: str, zarr: bool = False) -> Path:
        """In the output folder, with its exports beside it."""
        path = self.name(self.options.output / f"{stem}.{'zarr' if zarr else 'npz'}")
        for exported in self.exports(path).values():
            self.name(exported)
        self.watch(stem)
        return path

    def watch(self, stem: str) -> None:
        """Warn in the end of a result or an export of this name that stays from an earlier run."""
        folder = local(self.options.output)
        stems = (stem, *NAMES) if stem == "wavefields" else (stem,)
        self._related |= {folder / (each + end) for each in stems for end in (*STORES, *SUFFIXES)}

    def name_edits(self, path: Path) -> Path | None:
        """That of the list of edits, with its figure beside it; unless it is the user's own."""
        own = self.options.edits and local(self.options.edits)
        if own and own.exists() and local(path).exists() and local(path).samefile(own):
            return None
        self.name(path.with_suffix(".png"))
        return self.name(path)

    def exports(self, result: Path) -> dict[str | None, Path]:
        """The files of traces that go with a result: one, or one for each wavefield."""
        if not (kind := getattr(self.options, "export", None)):
            return {}
        fields: Any = NAMES if result.stem == "wavefields" else [None]
        return {each: result.with_name((each or result.stem) + EXPORTS[kind]) for each in fields}

    def require_sampling(self, result: Path, like: mo.Survey | mo.Records) -> None:
        """Refuse now a time axis that the headers of the result, or its exports, cannot hold."""
        for field, path in ({None: result} | self.exports(result)).items():
            if path.suffix.lower() in SUFFIXES:
                require_sampling(path, like.dt, len(like.t), field)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The files take their names on leaving. Until then the earlier ones stay."""
        with together():
            yield
        for line in self._written:
            tell(f"{WROTE} {line}")
        if stale := self._stale():
            warn(f"An earlier run left {', '.join(stale)}, which this one has not renewed.")

    def _stale(self) -> list[str]:
        used = self._taken | set(map(behind_links, self.inputs))
        present = (path for path in self._related if path.exists())
        return sorted(str(path) for path in present if behind_links(path) not in used)

    def note(self, path: Path, content: object = None) -> None:
        self._written.append(f"{path}: {content}" if content is not None else str(path))

    def write(self, result: Any, path: Path, **as_traces: Any) -> None:
        """As traces or as a store, by the suffix; and then its exports."""
        if path.suffix.lower() in SUFFIXES:
            mo.write_traces(path, result, **as_traces)
        else:
            result.save(path)
        self.note(path, result)
        for field, exported in self.exports(path).items():
            mo.write_traces(exported, result, field)
            self.note(exported)

    def write_figure(self, figure: Figure, path: Path) -> None:
        with atomic(path) as temporary:
            figure.savefig(temporary, dpi=110)
        self.note(path)

    def write_edits(self, data: mo.Survey | mo.Records, path: Path | None) -> None:
        if path is None:
            return
        if not data.edits:  # Those of an earlier run would now mislead.
            withdraw(path)
            withdraw(path.with_suffix(".png"))
            return
        listed = {"format_version": FORMAT_VERSION, **edits.to_store(data.edits)}
        with atomic(path) as temporary:
            temporary.write_text(json.dumps(listed, indent=1), "utf-8")
        self.note(path)
        figure = Figure((11, 6), layout="constrained")
        self.write_figure(mo.plotting.edits(data, figure=figure), path.with_suffix(".png"))
