"""Populations that are streamed from a file."""

import numpy as np
import pytest

import jaxwake
from jaxwake.storage import populations
from tests.support import exact_aep, run_json

LAYOUTS = np.random.default_rng(0).uniform(-400, 400, (7, 11, 4, 2))


@pytest.mark.parametrize(
    "array",
    [
        LAYOUTS,
        np.asfortranarray(LAYOUTS),
        np.asfortranarray(LAYOUTS[0]),
        LAYOUTS.astype(">f4"),
        LAYOUTS[0, 0],
    ],
)
def test_chunks_are_the_whole_array_however_it_was_saved(tmp_path, monkeypatch, array):
    monkeypatch.setattr(populations, "_CHUNK_VALUES", 64)
    np.save(tmp_path / "a.npy", array)
    chunks = list(populations.Population(tmp_path / "a.npy").chunks())
    assert max(map(len, chunks)) <= 8
    np.testing.assert_array_equal(np.concatenate(chunks), array.reshape(-1, 4, 2))


@pytest.mark.parametrize(
    "array", [np.zeros((3, 5)), np.array([{}]), np.zeros((0, 3, 2)), np.full((1, 2), "a")]
)
def test_other_arrays_are_refused(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(jaxwake.InputError, match=r"a\.npy.*numpy\.save"):
        populations.Population(tmp_path / "a.npy")


def test_a_cut_file_is_refused(tmp_path):
    np.save(path := tmp_path / "a.npy", LAYOUTS)
    for length in (0, 20, 2000):
        (cut := tmp_path / "cut.npy").write_bytes(path.read_bytes()[:length])
        with pytest.raises(jaxwake.InputError, match="not a whole"):
            populations.Population(cut)


@pytest.mark.slow
def test_the_command_scores_every_layout(tmp_path):
    layouts = LAYOUTS.copy()
    layouts[0, 0, 0, 0] = np.nan
    np.save(tmp_path / "a.npy", layouts)
    result = run_json("evaluate", "kusiak-b", "--layouts", tmp_path / "a.npy", "--out", tmp_path / "out")
    expected = exact_aep(jaxwake.load("kusiak-b"), layouts)
    np.testing.assert_allclose(np.load(tmp_path / "out" / "aep_gwh.npy"), expected, rtol=1e-4)
    assert (result["layouts"], result["best_index"]) == (77, np.nanargmax(expected))
    assert result["aep_gwh"] == pytest.approx(np.nanmax(expected))
    assert "score NaN" in result["warnings"][0]
