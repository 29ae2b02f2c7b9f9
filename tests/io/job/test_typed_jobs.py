"""Typed input through the command, on a bar of 10 x 10 x 100 mm: each gives its hand value or a refusal."""

import json
import tomllib
from pathlib import Path

import pytest

import fem
from fem.cli import main
from tests import mutations
from tests.bar_job import record_of, write_job

LIGHT = """
[[steps]]
name = "light"
loads = [{ type = "force", region = { plane = { x = 100 } }, value = [1000, 0, 0] }]
"""
ONE_CASE = '[fatigue]\nlimit = 200\ncorrection = "none"\nhistory = "loads.csv"\ncases = ["pull"]\n'
TWO_CASES = LIGHT + ONE_CASE.replace('"pull"', '"pull", "light"')
HELD_BAR = """format = 1
part = { file = "bar.inp" }
materials = { young = 200000, poisson = 0, expansion = 1e-5, density = "DENSITY" }
regions = { wall = { plane = { x = 0 } }, tip = { plane = { x = 100 } } }
probes = { name = "wall", type = "reaction", region = "wall" }
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(job="job.toml"):
    return main(["solve", job, "--no-report", "--out", "out"])


def value_of(name):
    return record_of("out")["quantities"][name]["value"]


def edit_job(old, new):
    text = Path("job.toml").read_text(encoding="utf-8")
    assert old in text
    Path("job.toml").write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("fatigue", "table", "amplitude", "said"),
    [
        (TWO_CASES, "light (-),pull (-)\n1,3\n-1,-3\n", 3 * 100 + 1 * 10, "pull is column 2 ('pull (-)')"),
        (ONE_CASE, "time,pull\n0,1\n1,2\n2,1\n3,2\nTotal,6\n", 50, "line 6 is a total"),
        (ONE_CASE, "time;pull (kN)\n0;0,5\n1;-0,5\n", 50, "Warning: loads.csv: the column of pull is headed in kN"),
    ],
    ids=["swapped headings", "total row", "unit"],
)
def test_a_history_gives_its_hand_value_and_says_how_it_was_read(fatigue, table, amplitude, said, capsys):
    write_job(more=fatigue)
    Path("loads.csv").write_text(table)
    assert solve() == 0
    assert value_of("fatigue_safety") == pytest.approx(200 / amplitude)
    output = capsys.readouterr().out
    assert said in output
    assert "Separator: " in output
    assert any("Decimal mark: " in note for note in record_of("out")["report"]["notes"])


@pytest.mark.parametrize(
    ("fatigue", "table", "message"),
    [
        (ONE_CASE, "0 100\n1 200\n2 100\n3 250\n", "no time or count"),
        (ONE_CASE, "time;pull\n0;2.500\n1;-2.500\n2;800\n", "'2.500' could be a decimal or thousands"),
        (TWO_CASES, "time_s,load\n0,1\n100,-1\n200,1\n", "'time_s', does not look like the load"),
    ],
    ids=["blank", "thousands", "time"],
)
def test_an_ambiguous_history_is_refused_before_solving(fatigue, table, message, capsys):
    write_job(more=fatigue)
    Path("loads.csv").write_text(table)
    assert solve() == 2
    errors = capsys.readouterr().err
    assert message in errors
    assert "Applying supports" not in errors


def held_bar(more, density="7850 kg/m3"):
    write_job()
    Path("job.toml").write_text(HELD_BAR.replace("DENSITY", density) + more, encoding="utf-8")


@pytest.mark.parametrize("rise", ["100 celsius", "180 fahrenheit", "100 °C"])
def test_a_rise_in_temperature_is_a_difference(rise):
    held_bar(
        'supports = [{ type = "fixed", region = "wall" }, { type = "fixed", region = "tip", components = "x" }]\n'
        f'loads = {{ type = "temperature", rise = "{rise}" }}\n'
    )
    assert solve() == 0
    assert value_of("wall_force")[0] == pytest.approx(200_000 * 100 * 1e-5 * 100)


def test_a_ton_is_refused_and_a_tonne_is_read(capsys):
    weight = 'supports = { type = "fixed", region = "wall" }\nloads = { type = "gravity", acceleration = [1e4, 0, 0] }'
    held_bar(weight, "7.85e-9 ton/mm^3")
    assert solve() == 2
    assert "Write tonne (1000 kg), short_ton" in capsys.readouterr().err
    held_bar(weight, "7.85e-9 tonne/mm^3")
    assert solve() == 0
    assert value_of("wall_force")[0] == pytest.approx(-0.785)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ('"pull"', "2024-01-01", 7, "put it in quotes"),
        ("bar.inp", "x" * 300 + ".inp", 2, "Check the path"),
        ("200000", "1" + "0" * 400, 3, "over 1e+100 in size"),
        ("200000", "1" + "0" * 5000, 3, "too many digits"),
        ("x = 100", 'x = "1 Ym^9*Ym^9/ym^9/ym^8"', 9, "too large or too small"),
        ("increments = 1", "increments = 1000000000", 8, "increments is 1000000000, and 10,000 is the limit"),
    ],
    ids=["date", "long path", "huge", "endless", "power", "increments"],
)
def test_a_value_that_cannot_be_used_is_refused_with_its_line(old, new, line, message, capsys):
    write_job()
    edit_job(old, new)
    assert solve() == 2
    errors = capsys.readouterr().err
    assert f"job.toml, line {line}" in errors
    assert message in errors


def test_a_no_break_space_from_a_web_page_is_named(capsys):
    write_job()
    edit_job("name = ", "name\N{NO-BREAK SPACE}= ")
    assert solve() == 2
    assert "Line 7 holds a no-break space" in capsys.readouterr().err


def test_a_folder_whose_name_is_too_long_is_refused(capsys):
    assert main(["solve", write_job(), "--no-report", "--out", "x" * 300]) == 2
    assert "too long" in capsys.readouterr().err


def test_repeats_of_many_increments_are_refused(capsys):
    write_job(increments=10_000, more="[analysis]\nrepeat = 10000\n")
    assert solve() == 2
    assert "100,000,000 increments in all, and 100,000 is the limit" in capsys.readouterr().err


def write_mutated(name, place, replacement):
    Path("bar.inp").write_text(mutations.BAR)
    Path("plate.geo").write_text(mutations.PLATE)
    text, line = mutations.mutated(name, place, replacement)
    Path("job.toml").write_text(text, encoding="utf-8")
    return line


@pytest.mark.parametrize("kind", ['"cycle"', '"shakedown"'])
@pytest.mark.parametrize(("cycles", "increments"), [(10**9, 1), (3, 10**9), (1000, 1000)])
def test_too_many_cycles_are_refused(kind, cycles, increments, capsys):
    write_mutated("cycle", ("analysis",), f"{{ type = {kind}, cycles = {cycles}, increments = {increments} }}")
    assert solve() == 2
    assert "is the limit" in capsys.readouterr().err


@pytest.mark.parametrize("name", mutations.JOBS)
def test_a_date_or_nan_in_any_place_is_refused_with_its_line(name):
    for index, place in enumerate(mutations.places(tomllib.loads(mutations.JOBS[name]))):
        line = write_mutated(name, place, ["2024-01-01", "nan", "1e300"][index % 3])
        with pytest.raises(fem.InputError, match=rf"job.toml, line {line} \({place[0]}"):
            fem.read_job("job.toml")


def test_a_list_that_is_likelier_one_force_solves_nothing(capsys):
    assert main(["sweep", write_job(), "--vary", "steps.1.loads.1.value.1=1,200 N", "--no-report", "--out", "o"]) == 2
    assert "'1,200 N' could be one number or two" in capsys.readouterr().err


def test_a_sweep_prints_and_records_how_its_values_were_read(capsys):
    """Each case lacks its mesh, so that no worker is needed."""
    Path("cases.csv").write_text("part.file;materials.young (GPa)\nnone.inp;210,5\n")
    arguments = ["--cases", "cases.csv", "--vary", "steps.1.loads.1.value.1=1,200", "--no-report", "--out", "out"]
    assert main(["sweep", write_job(), *arguments]) == 1
    output = capsys.readouterr().out
    record = json.loads(Path("out", "sweep.json").read_bytes())
    assert "Separator: semicolon. Decimal mark: comma." in record["notes"][0]
    assert "takes the values 1; 200" in record["warnings"][0]
    assert f"- {record['notes'][1]}" in output
    assert f"Warning: {record['warnings'][0]}" in output


def test_a_fit_converts_microstrain_and_refuses_a_crosshead_speed(capsys):
    points = ",stress (MPa)\n100,4.25\n500,8.75\n1000,12.5\n5000,26.25\n10000,36.5\n"
    Path("speed.csv").write_text("strain rate (mm/min)" + points)
    assert main(["fit", "speed.csv", "--out", "out"]) == 2
    assert "gauge length" in capsys.readouterr().err
    Path("micro.csv").write_text("strain rate (microstrain/s)" + points)
    assert main(["fit", "micro.csv", "--out", "out"]) == 0
    assert json.loads(Path("out", "fit.json").read_bytes())["rates"] == pytest.approx([1e-4, 5e-4, 1e-3, 5e-3, 1e-2])
