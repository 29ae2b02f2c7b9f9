"""The membrane study, and fitting its constants."""

import json
from pathlib import Path

import numpy as np
import pytest

import fem
from fem.cli import main
from fem.io.results.constants import read_constants
from fem.io.tables.flow_points import read_flow_points
from fem.materials.superplastic import SUPERPLASTIC_ALLOYS
from studies.membrane import study

RATES = np.geomspace(1e-5, 1e-2, 12)


def run(**settings):
    outcome = study.run(settings)
    assert outcome.passed, [check for check in outcome.checks if check.passed is False]
    return {name: quantity.value for name, quantity in outcome.quantities.items()}


def test_the_thin_strip_forms_in_the_published_time():
    # The closed form's time depends on the pressure over the thickness.
    assert run(law="perzyna", thickness=0.2, pressure=0.06, alloy="SUPRAL")["forming_time"] == pytest.approx(
        396, rel=0.02
    )


def test_a_schedule_holds_the_rate():
    assert run(target_rate=2e-3, mesh_scale=2)["forming_time"] == pytest.approx(
        2 / np.sqrt(3) * np.log(np.pi / 2) / 2e-3, rel=0.06
    )


def test_a_dome_thins_most_at_its_pole_and_more_for_a_smaller_exponent():
    soft, even = (run(shape="dome", rate_exponent=m, mesh_scale=2, accuracy=4e-3) for m in (0.4, 0.7))
    assert soft["pole_thickness"] / soft["edge_thickness"] < even["pole_thickness"] / even["edge_thickness"] < 1


@pytest.mark.slow
def test_without_friction_a_die_leaves_an_even_thickness():
    found = run(edge="clamped", die_depth=10, mesh_scale=2, accuracy=0.01)
    assert found["filling_time"] > found["forming_time"]
    assert found["edge_thickness"] == pytest.approx(found["pole_thickness"], rel=0.03)


@pytest.mark.parametrize("alloy", SUPERPLASTIC_ALLOYS, ids=lambda row: f"{row.name}-{row.temperature}")
def test_the_fits_recover_the_table(alloy):
    power = fem.fit_flow_laws(RATES, alloy.power[0] * RATES ** alloy.power[1])["power"]
    assert [found.value for found in power.constants.values()] == pytest.approx(alloy.power, rel=1e-5)
    threshold, consistency, exponent = alloy.perzyna
    perzyna = fem.fit_flow_laws(RATES, threshold + consistency * RATES**exponent)["perzyna"]
    assert [found.value for found in perzyna.constants.values()] == pytest.approx(
        (consistency, exponent, threshold), rel=1e-4
    )


def test_the_intervals_hold_the_truth_about_19_times_in_20():
    rng, truth = np.random.default_rng(0), (487.2, 0.635, 0.76)
    fits = [
        fem.fit_flow_laws(RATES, 0.76 + 487.2 * RATES**0.635 + rng.normal(0, 0.1, 12))["perzyna"] for _ in range(200)
    ]
    held = [
        [found.low <= value <= found.high for found, value in zip(fit.constants.values(), truth, strict=True)]
        for fit in fits
    ]
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.035)


POINTS = [(1e-4, 2.14), (5e-4, 4.74), (2e-3, 9.41), (1e-2, 20.9), (5e-2, 46.3)]


def table(heading, row, points=POINTS):
    return heading + "".join("\r\n" + row(*point) for point in points) + "\r\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (table("strain_rate,stress", lambda r, s: f"{r},{s}"), "utf-8-sig"),
        (
            table(
                "Supral, 763 K, batch 12\r\n\r\nFlow stress [kPa]\tRate [1/min]",
                lambda r, s: f"{s * 1e3:g}\t{60 * r:g}\r\n",
            ),
            "utf-16",
        ),
        (table("Dehnrate (s⁻¹);Fließspannung (N/mm²)", lambda r, s: f"{r:.2E};{s}".replace(".", ",")), "utf-16-le"),
        (table("No;Contrainte;Vitesse de déformation\r\n;MPa;%/s", lambda r, s: f"1;{s};{100 * r:g}"), "cp1252"),
        (
            table("Скорость деформации, 1/мин;Напряжение, МПа", lambda r, s: f"{60 * r:g};{s}".replace(".", ",")),
            "cp1251",
        ),
        (
            table('"rate, 1/s","stress, MPa",', lambda r, s: f'"{r}";"{s}";'.replace(".", ",").replace(";", ",")),
            "utf-8",
        ),
    ],
)
def test_a_laboratory_s_file_reads_like_a_clean_one(tmp_path, text, encoding):
    (tmp_path / "points.csv").write_bytes(text.encode(encoding))
    found = read_flow_points(tmp_path / "points.csv")
    assert np.column_stack([found.rates, found.stresses]) == pytest.approx(np.array(POINTS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate,stress\n0.1,2\n-0.2,3\n0.3,4\n0.4,5", "line 3: the strain rate is -0.2"),
        ("rate,stress\n0.1,2\n0.2,n/a\n0.3,4\n0.4,5", "line 3: 'n/a' is not a number"),
        ("rate,stress\n0.1,2\n0.2,3", "line 3: the table ends with too few"),
        ("rate;stress\n0.1;2\n0.2;1,234\n0.3;4\n0.4;5", "line 3: '1,234' could be"),
        ("rate,stress\n0,1,2,5\n0,2,3,5\n0,3,4,5\n0,4,5,5", "line 2 has more values"),
        ("a,b\n1,2\n2,3\n3,4\n4,5", "line 1: cannot tell which columns"),
        ("log rate,stress\n1,2\n2,3\n3,4\n4,5", "line 1: cannot tell the unit"),
        ("rate (10^-3 1/s),stress\n1,2\n2,3\n3,4\n4,5", "line 1: cannot tell the unit"),
        ("T,rate,stress\n763,1,2\n763,2,3\n743,3,4\n743,4,5", "line 4: the temperature changes"),
        ("", "is empty"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(fem.InputError, match=message):
        read_flow_points(tmp_path / "points.csv")


def test_fitted_constants_reach_the_study(tmp_path):
    (tmp_path / "points.csv").write_text(table("rate,stress", lambda r, s: f"{r},{s}"))
    assert main(["fit", str(tmp_path / "points.csv"), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "fit.png").is_file()
    assert json.loads((tmp_path / "fit.json").read_text())["power"]["rate_exponent"]["value"] == pytest.approx(
        0.495, abs=0.002
    )
    assert run(constants=str(tmp_path / "fit.json"), mesh_scale=2)["forming_time"] == pytest.approx(365, rel=0.06)


def test_the_stored_sample_of_constants_opens():
    assert read_constants(Path(__file__).parents[1] / "samples" / "fit_1", "power")["consistency"] == pytest.approx(
        204, rel=0.01
    )
