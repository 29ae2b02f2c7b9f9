"""What a sweep reads before it solves: values, tables of cases, paths in jobs, and the files that travel."""

from pathlib import Path

import pytest

import fem
from fem.cli import main
from fem.core.errors import choose
from fem.sweeps.files import Files
from fem.sweeps.jobs import JobSubject
from fem.sweeps.listing import read_cases
from fem.sweeps.values import listed

JOB = Path(__file__).parents[1] / "samples" / "sweep_1" / "cube.toml"


def cases_of(tmp_path, data):
    (tmp_path / "cases.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    names = ["force", "neck_size", "design"]
    return read_cases(tmp_path / "cases.csv", lambda name: choose("parameter", name, names), "design".__eq__)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2 kN,old", ["1", "2 kN", "old"]),
        ("-0.1:0.2:4,7", [-0.1, 0, 0.1, 0.2, "7"]),
        ("1 kN:2000 N:3", ["1000.0 N", "1500.0 N", "2000.0 N"]),
        ("[0,0,-1],[0,0,-2]", ["[0,0,-1]", "[0,0,-2]"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert listed("force", text) == values


@pytest.mark.parametrize(
    "data",
    [
        "force (kN),design\n1.5,old\n2,new\n",
        "\ufeffLoad cases;\r\n;\r\nForce [kN];Design;Note\r\n1,5;old;a, b\r\n;;\r\n2;new;\r\n",
        "force, kN\tdesign\r\n1,5\told\r\n2\tnew\r\n".encode("utf-16"),
        'sep=,\nforce / kN,design,\n"1,5",old,\n2,new,\n',
        "force;design\n(kN);\n1,5;old\n2;new\n",
        "kN;\nforce;design\n1,5;old\n2;new\n",
        "force (kN),design\n1.5,old\n#9,spare\n2,new\n",
        "force;design\n1,5 kN;old\n2kN;new\n",
        ",force (kN),design\n0,1.5,old\n1,2.0,new\n",
    ],
)
def test_cases_as_spreadsheets_save_them(tmp_path, data):
    assert cases_of(tmp_path, data) == [{"force": "1.5 kN", "design": "old"}, {"force": "2 kN", "design": "new"}]


def test_text_that_looks_like_a_number_stays_as_it_is(tmp_path):
    assert cases_of(tmp_path, 'design;force\n1.4510;"1\n5"\n') == [{"design": "1.4510", "force": "1 5"}]


def test_one_column_with_decimal_commas(tmp_path):
    assert cases_of(tmp_path, "Neck size\n1,5\n2\n") == [{"neck_size": 1.5}, {"neck_size": 2}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("force,neck_sise\n1,2\n", "line 1: Unknown parameter 'neck_sise'. Did you mean 'neck_size'"),
        ("1,2\n3,4\n", "line 1: Unknown parameter '1'"),
        ("force,force\n1,2\n", "two columns"),
        ("force (heavy)\n1\n", "not a unit"),
        ("force,neck_size\n1,5,2\n", "line 2 has a value under no heading"),
        ("force,neck_size\n1,\n", "line 2: neck_size has no value"),
        ("force;neck_size\n1.200;2\n", "decimal or thousands"),
        ("force;neck_size\n1,5;2.5\n", "another decimal mark"),
        ("force\n", "no case"),
        (",,\n", "only empty cells"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, data, message):
    with pytest.raises(fem.InputError, match=message):
        cases_of(tmp_path, data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("half-axle", "nothing to vary"),
        ("half-axle --vary tork=1,2", "Did you mean 'torque'"),
        ("half-axle --vary torque=1,2 --set teeth=-1", "teeth must be a whole number"),
        ("half-axle --vary torque=1,2 --set torque=3", "both set and varied"),
        ("half-axle --vary torque=1 --vary torque=2", "names torque twice"),
        ("half-axle --vary torque=1,5,2,5", "decimals take a point"),
        ("half-axle --vary torque=1:2", "FIRST:LAST:COUNT"),
        ("half-axle --vary torque=1:2:1e12", "is the limit"),
        ("half-axle --vary torque=1:2:999 --vary young=1:2:999", "998,001 cases"),
        ("half-axle --vary neck_diameter=35,40", "no effect unless part=shaft"),
        ("half-axle --vary torque=1,2 --workers 0", "workers must be"),
        ("half-axle --vary torque=1,2 --accuracy 5", "accuracy must be"),
        ("half-axle --vary torque=1,2 --with lost.step", "Cannot read lost.step"),
        ("half-axle --size torque=1:2", "needs one limit"),
        ("half-axle --size torque=1:1 --at-most a=1", "is empty"),
        ("half-axle --size teeth=6:12 --at-most a=1 --step 0.5", "whole number"),
        ("JOB --vary loads.0.value=1,2", "Count from 1"),
        ("JOB --vary lods.1.value=1,2", "Did you mean 'loads'"),
        ("JOB --vary materials.1.yung=1,2", "Did you mean 'young'"),
        ("JOB --vary loads.1.value.2=1,2", "single value"),
        ("JOB --vary probes.1.point.1=1,2 --set probes.1.point=[1,1,1]", "set the same value"),
        ("JOB --vary loads.1.value=1,2 --set part.file=lost.inp", "There is no file"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["sweep", *(str(JOB) if word == "JOB" else word for word in arguments.split())]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "text", "read"),
    [
        ("loads.1.value", "2 kbar", ("2 kbar", 200, "MPa")),
        ("part.join", "false", (False, False, "")),
        ("materials.1.name", "304", ("304", "304", "")),
        ("probes.1.point", '[1, "1 cm"]', ([1, "1 cm"], [1, "1 cm"], "")),
        ("analysis.thickness", "2.5", (2.5, 2.5, "")),
    ],
)
def test_a_jobs_values(name, text, read):
    job = JobSubject(JOB)
    assert job.read(job.find(name), text) == read


def test_a_script_takes_its_modules_and_data_with_it(tmp_path):
    texts = {
        "study.py": "import numpy, parts.shaft\nHERE / 'cad' / 'a.geo'\nopen('loads.txt')",
        "parts/__init__.py": "",
        "parts/shaft.py": "from . import sizes",
        "parts/sizes.py": "",
        "cad/a.geo": 'Merge "b.step";',
        "cad/b.step": "",
        "loads.txt": "",
    }
    for name, text in {**texts, "other.py": "", "cad/other.step": ""}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert set(Files([tmp_path]).gather([tmp_path / "study.py"])) == {tmp_path / name for name in texts}
