import numpy as np
import pytest
from matplotlib import pyplot

import marchops as mo
from marchops import plotting
from marchops.schemes import Decomposed


@pytest.fixture(scope="module")
def scheme(tiny_gappy):
    scheme = Decomposed(*tiny_gappy)
    scheme.run(2)
    return scheme


def test_a_gather_shows_its_samples_and_the_window(scheme):
    fields, given = scheme.fields(), pyplot.subplots()[1]
    ax = plotting.gather(fields, "g_plus", 3, ax=given)
    assert ax is given and (ax.get_xlabel(), ax.get_ylabel()) == ("Position (m)", "Time (s)")
    np.testing.assert_allclose(
        ax.images[0].get_array().T, fields.g_plus[3][:, fields.t >= 0], atol=1e-8
    )
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), fields.window_edge[3])


def test_panels_share_one_scale_and_keep_labels_as_text(scheme, tiny):
    results = {r"$5 \frac$": scheme.fields(), "_reference": mo.standard(*tiny, 2)}
    left, right = plotting.panels(results)
    assert left.images[0].get_clim() == right.images[0].get_clim()
    left.figure.canvas.draw()
    for ax in (plotting.traces(results), plotting.convergence(results)):
        assert len(ax.lines) == len(ax.get_legend().texts) == 2
        ax.figure.canvas.draw()
    with pytest.raises(mo.InputError, match="1 axes for 2 panels"):
        plotting.panels(results, axes=[left])


def test_the_barcode_has_a_bar_for_each_live_source(tiny_gappy):
    survey = tiny_gappy[0]
    ax = plotting.model(mo.modelling.lens_model(600), survey, 500, quantity="density")
    bars = [bar.get_center()[0] for bar in ax.patches]
    np.testing.assert_allclose(bars, survey.x[survey.live_sources])
    assert plotting.shot(survey).images[0].get_array().any()


def test_psf_and_images(scheme):
    in_time, in_frequency = plotting.psf(scheme, "T")
    drawn = in_time.images[0].get_array()
    assert np.unravel_index(drawn.argmax(), drawn.shape)[0] == len(drawn) // 2
    assert "Hz" in in_frequency.get_ylabel()
    image = mo.Image(np.eye(4), np.arange(4.0), np.arange(4.0))
    axes = plotting.images({"a": image, "b": mo.Image(np.eye(4), image.x, image.z + 2)})
    assert [ax.images[0].get_array().shape for ax in axes] == [(2, 4), (2, 4)]
