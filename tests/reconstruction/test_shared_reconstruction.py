"""The accuracy floors of the reconstruction, on the shared line."""

import numpy as np
import pytest

pytestmark = [
    pytest.mark.shared_line,
    pytest.mark.filterwarnings("ignore:The wavelet of R peaks"),  # The line was recorded late.
]


@pytest.mark.parametrize(
    ("case", "floors"),
    [
        ("reconstructed", (0.06, 0.015, 0.02)),
        ("reconstructed_75", (0.12, 0.04, 0.05)),
        ("reconstructed_both", (0.06, 0.015, 0.02)),
    ],
)
def test_reconstruction(case, floors, score, syncline, scorer, target):
    fields = score.run(case, syncline)
    errors = scorer.errors(fields)
    image = score.misfit(score.target_image(syncline, fields)[0], target[0])
    np.testing.assert_array_less((errors["g_minus"], errors["g_plus"], image), floors)
