"""The words of the summary."""

import pytest

import jaxwake
from jaxwake.storage.summaries import model_rows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wake", "words"),
    [
        ("niayifar", "decay at no turbulence 0.003678, mean over the rotor, linear"),
        ("jensen+niayifar", "niayifar decay per unit of turbulence 0.3837"),
    ],
)
def test_the_wake_is_described_in_words(wake, words):
    problem = jaxwake.load("hornsrev1", layout=[[424000, 6149000]], wake=wake, directions=12)
    assert words in dict(model_rows(jaxwake.evaluate(problem).model))["Wake"]
