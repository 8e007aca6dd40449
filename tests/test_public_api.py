"""The two promises: released names keep working, and stored files keep opening.

Run this file to record additions to the API. It never removes a line.
"""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import marchops as mo
from marchops.core import store
from marchops.schemes import DeblurSettings, Settings

RECORD = Path(__file__).with_name("public_api.txt")
STORED = Path(__file__).with_name("stored")
RECORDED = RECORD.read_text("utf-8").splitlines()
SCHEME_KEYWORDS = {
    **vars(Settings(taper=0.03, band=(0, 20))),
    **vars(DeblurSettings()),
    **dict.fromkeys(("callback", "checkpoint", "progress", "memory_limit")),
    "weights": "regular",
}
# Defaults that were a value, and now follow from the data. Any value is still taken.
FROM_THE_DATA = {
    f"marchops.{name}": ["iterations"]
    for name in ("standard", "decomposed", "full_wavefield", "plane_wave")
} | {"marchops.redatum": ["*:damping"], "marchops.prepare": ["spreading"]}
FROM_THE_DATA |= dict.fromkeys(("marchops.demultiple", "marchops.isolate"), ("*:spreading",))
MODULES = (
    "",
    ".schemes",
    ".operators",
    ".solvers",
    ".modelling",
    ".imaging",
    ".io",
    ".plotting",
    ".preparation",
)


def signature(function):
    parameters = [
        "*:" * (each.kind is each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
        for each in inspect.signature(function).parameters.values()
    ]
    return f"({', '.join(parameters)})"


def describe(name, item):
    if inspect.ismodule(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        yield name
        return
    yield name + signature(item)
    for base in inspect.getmro(item) if inspect.isclass(item) else ():
        # What a public base class offers is recorded under that class.
        if base is item or (base.__module__.startswith("marchops") and base not in exported()):
            for member, value in vars(base).items():
                if not member.startswith("_") and hasattr(value, "__get__"):
                    bound = getattr(item, member)
                    yield f"{name}.{member}{signature(bound) if callable(bound) else ''}"


def exported():
    modules = [importlib.import_module(f"marchops{suffix}") for suffix in reversed(MODULES)]
    return {getattr(m, name): f"{m.__name__}.{name}" for m in modules for name in m.__all__}


def public_api():
    lines = {line for item, name in exported().items() for line in describe(name, item)}
    modules = [importlib.import_module(f"marchops{suffix}") for suffix in MODULES]
    return sorted(lines) + [f"{m.__name__}: {' '.join(sorted(m.__all__))}" for m in modules]


def parameters(line):
    """The named parameters of a recorded line with their defaults, and its ``**`` keywords."""
    inside = line.partition("(")[2][:-1]
    keywords = re.search(r"\*\*\{(.*)\}", inside)
    named = re.findall(r"(?:^|, )((?:\*:)?\w+)(?:=(\(.*?\)|[^,]+))?", inside.partition("**")[0])
    return dict(named), set(keywords[1].split(", ")) if keywords else set()


def gone(line):
    """What a program written against a recorded line would miss today."""
    name, _, exports = line.partition("(")[0].partition(": ")
    item = pkgutil.resolve_name(name)
    if "(" not in line:
        return set(exports.split()) - set(item.__all__) if exports else set()
    (was, were_keywords), (now, _) = parameters(line), parameters(signature(item))
    keywords = {key.removeprefix("*:") for key in now}
    in_order = [[key for key in each if "*" not in key] for each in (was, now)]
    for key in was.keys() & FROM_THE_DATA.get(name, ()):
        was[key] = "" if now.get(key) == "None" else was[key]
    lost = {key for key, default in was.items() if key not in now or default not in ("", now[key])}
    lost |= {key for key, default in now.items() if key not in was and not default}
    return (
        lost
        | (were_keywords - keywords)
        | ({"order"} if in_order[0] != in_order[1][: len(in_order[0])] else set())
    )


def test_everything_released_is_still_there():
    assert {line: lost for line in RECORDED if (lost := gone(line))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "marchops.migrate(survey, model, *:bottom=0.5)",
        "marchops.redatum(fields, *:weights=None)",
        "marchops.migrate(model, survey)",
        "marchops.migrate(survey)",
        "marchops.standard(survey, direct, **{colour})",
        "marchops.solvers: LSQR LSMR",
    ],
)
def test_a_loss_would_be_seen(line):
    assert gone(line)


@pytest.mark.parametrize(
    "line",
    [line for line in RECORDED if re.search(r"\*\*\{.*wavelet", line)],
    ids=lambda line: line.partition("(")[0],
)
def test_released_keywords_are_taken(line, tiny):
    function = pkgutil.resolve_name(line.partition("(")[0])
    options = {key: SCHEME_KEYWORDS[key] for key in parameters(line)[1]}
    if function is mo.image_levels:
        model = mo.modelling.example_medium().model(tiny[0].x, [0, 700])
        assert function(tiny[0], model, [600], iterations=1, **options).data.any()
    else:
        count = 40 if "inversion" in line else 1
        options |= {"psf": True} if function is mo.surface_multiples else {}
        assert function(*tiny, iterations=count, **options).settings["taper"] == 0.03


def test_help_shows_every_keyword():
    """Only an adapter passes on keywords that it cannot know."""
    for item, name in exported().items():
        if (
            inspect.ismodule(item)
            or item is mo.solvers.Adapter
            or "Error" in name
            or "Warn" in name
        ):
            continue
        shown = inspect.signature(item).parameters.values()
        assert not [each for each in shown if each.kind is each.VAR_KEYWORD], name
    shown = inspect.signature(mo.full_wavefield).parameters
    for key, default in (vars(Settings()) | vars(DeblurSettings())).items():
        assert shown[key].default == default
        assert re.search(rf"^[\w, ]*\b{key}\b[\w, ]* : ", mo.full_wavefield.__doc__, re.M)
    preparing = inspect.signature(mo.prepare).parameters
    assert vars(mo.preparation.Settings()).keys() <= preparing.keys()


def test_nothing_is_exported_unrecorded():
    assert set(public_api()) <= set(RECORDED)


def test_every_format_version_has_samples():
    versions = {f"v{number + 1}" for number in range(store.FORMAT_VERSION)}
    assert {folder.name for folder in STORED.iterdir()} == versions


@pytest.mark.parametrize(
    ("name", "kind", "array", "shape", "norm"),
    [
        ("survey", mo.Survey, "data", (4, 4, 40), 1.02049),
        ("direct", mo.DirectArrival, "data", (1, 4, 40), 1.81469),
        ("wavefields", mo.Wavefields, "g_minus", (1, 4, 79), 0.00353106),
        ("model", mo.Model, "density", (4, 7), 8740.27),
        ("image", mo.Image, "data", (4, 37), 0.00473436),
        ("primaries", mo.Primaries, "data", (1, 4, 40), 0.00784731),
    ],
)
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_every_version_opens(version, name, kind, array, shape, norm):
    loaded = mo.load(STORED / version / f"{name}.npz")
    values = getattr(loaded, array)
    assert isinstance(loaded, kind) and values.shape == shape
    assert np.linalg.norm(values) == pytest.approx(norm, rel=1e-4)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_stored_checkpoint_resumes(version):
    survey, direct = (mo.load(STORED / "v1" / f"{name}.npz") for name in ("survey", "direct"))
    Path("saved").mkdir()
    Path("saved/iteration-0002.npz").write_bytes((STORED / version / "checkpoint.npz").read_bytes())
    steps = []
    resumed = mo.standard(survey, direct, 3, checkpoint="saved", callback=steps.append)
    assert len(steps) == 1
    np.testing.assert_allclose(resumed.g_minus, mo.standard(survey, direct, 3).g_minus, atol=1e-7)


def test_a_version_1_checkpoint_goes_on_under_its_own_window():
    survey, direct = (mo.load(STORED / "v1" / f"{name}.npz") for name in ("survey", "direct"))
    Path("saved").mkdir()
    Path("saved/iteration-0002.npz").write_bytes((STORED / "v1" / "checkpoint.npz").read_bytes())
    scheme, products = mo.schemes.Standard(survey, direct, upgoing_offset=None), []
    advance, scheme.advance = scheme.advance, lambda k: products.append(k) or advance(k)
    resumed, straight = (
        scheme.run(3, checkpoint="saved"),
        mo.standard(survey, direct, 3, upgoing_offset=None),
    )
    assert products == [3]
    np.testing.assert_allclose(resumed.g_minus, straight.g_minus, atol=1e-7)


def test_a_stored_compressed_area_opens():
    loaded, exact = mo.load(STORED / "v2" / "compressed.npz"), mo.modelling.example_area(4, 40)[1]
    assert loaded.stations == exact.stations
    assert np.linalg.norm(loaded.data[:] - exact.data) < 0.05 * np.linalg.norm(exact.data)


def test_stored_angle_gathers_open():
    loaded = mo.load(STORED / "v2" / "angles.npz")
    assert loaded.data.shape == (4, 2, 37) and loaded.angles.tolist() == [0, 10]
    assert np.linalg.norm(loaded.data) == pytest.approx(0.548541, rel=1e-4)


def test_version_3_keeps_edits_and_the_compensation_of_losses():
    loaded = mo.load(STORED / "v3" / "survey.npz")
    assert loaded.edits == (mo.Edit("statics", "shot", [1], [0.004], places=[20]),)
    assert loaded.compensation == {"quality": 80, "start": 0, "reference": 20, "max_gain": 10}
    assert np.linalg.norm(loaded.data) == pytest.approx(1.12454, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "attribute", "values"),
    [
        ("well", "depth", [100, 130]),
        ("shifts", "nrms", [10, 11]),
        ("virtual", "sources", [[4, 5]]),
        ("snapshots", "source", [4, 5]),
    ],
)
def test_version_3_keeps_depths_shifts_and_virtual_sources(name, attribute, values):
    assert getattr(mo.load(STORED / "v3" / f"{name}.npz"), attribute).tolist() == values


def test_version_3_keeps_a_calibration():
    loaded = mo.load(STORED / "v3" / "calibration.npz")
    assert (loaded.scale, loaded.quality, loaded.window) == (0.5, np.inf, (0.04, 0.03))
    assert loaded.drift.tolist() == [0.9, 1.1] and loaded.tie.shift == 0.02


def test_version_2_keeps_misfits():
    for name in ("survey", "wavefields"):
        assert mo.load(STORED / "v2" / f"{name}.npz").misfits == {"f0": [[0.5, 0.25]]}
        assert mo.load(STORED / "v1" / f"{name}.npz").misfits == {}


if __name__ == "__main__":
    RECORD.write_text("\n".join(dict.fromkeys([*RECORDED, *public_api()])) + "\n", "utf-8")
