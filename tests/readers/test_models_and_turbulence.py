"""The wakes that files name, and the turbulence that they hold."""

import numpy as np
import pytest
import yaml
from pytest import approx

import jaxwake
from jaxwake.core.report import Report, numbered_names
from jaxwake.storage.windio_export import as_windio
from tests.wakes.test_engineering import ROW, horns_rev


def exported(problem):
    count = len(problem.layout)
    report = object.__new__(Report)  # the export reads no energy
    vars(report).update(name="row", layout=problem.layout, count=count, turbine_names=numbered_names(count))
    return yaml.safe_load(as_windio(problem, report))


def loaded(system, folder):
    (folder / "system.yaml").write_text(yaml.safe_dump(system))
    return jaxwake.load(folder / "system.yaml")


@pytest.mark.parametrize("blockage", [None, "self-similar", "self-similar-mirrored"])
@pytest.mark.parametrize("wake", ["park2", "bastankhah", "niayifar", "turbopark", "park2+turbopark"])
def test_the_export_says_the_model(wake, blockage, tmp_path):
    problem = horns_rev(wake, blockage=blockage)
    again = loaded(exported(problem), tmp_path)
    assert again.wake_settings == problem.wake_settings and not again.warnings
    assert again.wake.numbers == problem.wake.numbers and again.turbulence.intensity == approx([0.07])


@pytest.mark.parametrize(
    ("model", "wake", "ignored"),
    [
        ({"name": "Jensen"}, "jensen", None),
        ({"name": "Jensen", "use_effective_ws": True}, "park2", None),
        ({"name": "Bastankhah2014"}, "bastankhah", None),
        ({"name": "Bastankhah2014", "ceps": 0.25}, "bastankhah", "ceps"),
        (
            {"name": "Bastankhah2014", "wake_expansion_coefficient": {"k_a": 0.3837, "k_b": 0.003678}},
            "niayifar",
            None,
        ),
        ({"name": "TurbOPark"}, "turbopark", None),
    ],
)
def test_a_system_gets_the_wake_that_it_names(model, wake, ignored, tmp_path):
    system = exported(horns_rev("jensen")) | {"attributes": {"analysis": {"wind_deficit_model": model}}}
    problem = loaded(system, tmp_path)
    assert problem.wake.name == wake and [ignored in text for text in problem.warnings] == [True] * bool(
        ignored
    )


def with_table(folder, heading, factor, **flags):
    rows = [
        f"{d},{u},{1 / 8},{factor * (0.05 + d / 9000 + 0.2 / u):.9f}"
        for d in (0, 90, 180, 270)
        for u in (8, 12.5)
    ]
    (folder / "wind.csv").write_text("\n".join([f"direction,wind_speed,frequency,{heading}", *rows]))
    return jaxwake.load(turbine="v80", wind=folder / "wind.csv", layout=ROW, **flags)


@pytest.mark.parametrize(("heading", "factor"), [("ti", 1), ("Turbulence intensity [%]", 100)])
def test_a_table_gives_it_by_speed_and_direction_and_so_does_the_export(heading, factor, tmp_path):
    problem = with_table(tmp_path, heading, factor, wake="niayifar")
    for one in (problem, loaded(exported(problem), tmp_path)):
        found = one.turbulence.at(np.array([8, 12.5, 20]), np.array([350.0, 260]))
        assert found == approx(np.array([[0.075, 0.105], [0.066, 0.096], [0.066, 0.096]]))
    assert with_table(tmp_path, heading, factor, turbulence="11%").turbulence.intensity == approx([0.11])


def test_per_cent_in_a_file_is_never_taken_for_a_fraction(tmp_path):
    with pytest.raises(jaxwake.InputError, match=r"0\.0855 stands for 8\.55%"):
        with_table(tmp_path, "ti", 100, wake="turbopark")
    assert any("no fraction" in text for text in with_table(tmp_path, "ti", 100).warnings)
