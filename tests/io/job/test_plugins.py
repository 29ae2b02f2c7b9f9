"""Types that an installed package, or the running script, adds to jobs."""

import os
import sys
from pathlib import Path

import pytest

import fem
from fem.io.job.schema import job_schema
from tests.bar_job import MESH

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")

JOB = """format = 1
part = { file = "bar.inp" }
materials = { young = 2e5, poisson = 0 }
supports = { type = "fixed", region = { plane = { x = 0 } } }
probes = { name = "wall", type = "reaction", region = { plane = { x = 0 } } }
loads = { region = { plane = { x = 100 } }, LOAD }
"""
WATER = '''
from __future__ import annotations
import fem

class NAME(fem.Traction):
    """The pressure under a column of water.

    Parameters
    ----------
    depth : float
        In mm.
    """

    def __init__(self, region: str, depth: float, *, gauge: NotImported = None):
        super().__init__(region, (-1e-5 * depth, 0, 0))
'''


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a module as a plug-in, by the files that pip would write."""
    monkeypatch.chdir(tmp_path)
    Path("bar.inp").write_text(MESH)
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")]))
    modules = []

    def install(module, source):
        (site / f"{module}.py").write_text(source)
        metadata = site / f"{module}-1.0.dist-info"
        metadata.mkdir(exist_ok=True)
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(f"[partfem.plugins]\n{module}-types = {module}\n")
        os.utime(site, (0, len(modules)))  # importlib.metadata lists a folder again only if its time changes
        monkeypatch.syspath_prepend(site)
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def wall_force(load):
    Path("job.toml").write_text(JOB.replace("LOAD", load))
    return fem.read_job("job.toml").run().quantities["wall_force"].value[0]


def test_a_plugin_is_imported_only_for_an_unknown_type(install):
    install("tanks", WATER.replace("NAME", "WaterHead"))
    assert wall_force('type = "pressure", value = 2') == pytest.approx(200)
    assert "tanks" not in sys.modules
    assert wall_force('type = "water_head", depth = 3000') == pytest.approx(3)
    with pytest.raises(fem.InputError, match=r"line 6.*Did you mean 'water_head'"):
        wall_force('type = "waterhead", depth = 3000')
    with pytest.raises(fem.InputError, match="depth must be a bare number without quotes, in mm"):
        wall_force('type = "water_head", depth = "3 m"')
    [table] = [table for table in job_schema() if table.type == "water_head"]
    assert (table.table, table.summary) == ("loads", "The pressure under a column of water.")
    assert [(key.name, key.unit) for key in table.keys if key.required] == [("region", ""), ("depth", "mm")]


def test_a_broken_plugin_is_named_and_spoils_no_other(install):
    install("cracked", WATER.replace("NAME", "HalfMade") + "import a_missing_module")
    install("sound", WATER.replace("NAME", "Sound"))
    with pytest.raises(fem.InputError, match=r"line 6.*plug-in 'cracked-types' \(cracked\) failed.*a_missing_module"):
        wall_force('type = "half_made", depth = 1')
    assert wall_force('type = "sound", depth = 1000') == pytest.approx(1)


def test_a_plugin_cannot_take_a_built_in_name(install):
    install("usurper", WATER.replace("NAME", "Pressure") + WATER.partition("import fem")[2].replace("NAME", "Beside"))
    with pytest.raises(fem.InputError, match=r"'usurper-types'.*takes the type 'pressure', which is built in"):
        wall_force('type = "beside", depth = 1')
    assert wall_force('type = "pressure", value = 2') == pytest.approx(200)


def test_two_plugins_cannot_share_a_name(install):
    install("one_twin", WATER.replace("NAME", "Twin"))
    install("other_twin", WATER.replace("NAME", "Twin"))
    with pytest.raises(fem.InputError, match=r"'twin' is refused.*one_twin.*other_twin"):
        wall_force('type = "twin", depth = 1')


@pytest.mark.parametrize("name", ["beside_job", "beside_job.Load", "beside_job:Load"])
def test_a_job_cannot_name_a_module_to_import(install, monkeypatch, name):
    Path("beside_job.py").write_text("open('ran', 'w').close()")
    monkeypatch.syspath_prepend(Path.cwd())
    with pytest.raises(fem.InputError, match="Unknown type"):
        wall_force(f'type = "{name}"')
    assert not Path("ran").exists()


def test_a_script_adds_types_and_changes_no_other(install):
    class Pressure(fem.Pressure):
        def __init__(self, *_):
            raise AssertionError

    class Hidden(fem.Traction):
        job_type = None

    class Doubled(Hidden):
        job_type = "twice"

        def __init__(self, pressure, **options):
            super().__init__(value=(-2 * pressure, 0, 0), **options)

    assert wall_force('type = "pressure", value = 2') == pytest.approx(200)
    assert wall_force('type = "twice", pressure = 2') == pytest.approx(400)
    with pytest.raises(fem.InputError, match="Unknown type 'hidden'"):
        wall_force('type = "hidden", value = 2')
    assert "twice" not in [table.type for table in job_schema()]


def test_a_sweep_uses_a_plugin_and_solves_again_when_it_changes(install):
    def swept():
        return fem.sweep("job.toml", {"loads.depth": [2000]}, out="out", report=False, workers=1)

    Path("job.toml").write_text(JOB.replace("LOAD", 'type = "dam"'))
    install("dams", WATER.replace("NAME", "Dam"))
    assert swept().column("wall_force.1") == pytest.approx([2])
    assert swept().cases[0].resumed
    install("dams", WATER.replace("NAME", "Dam").replace("1e-5", "3.0e-5"))
    assert swept().column("wall_force.1") == pytest.approx([6])
