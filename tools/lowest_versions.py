"""Installs the lowest version of each dependency that pyproject.toml allows, and runs tests there.

    python tools/lowest_versions.py          a few tests of each dependency
    python tools/lowest_versions.py tests    any arguments for pytest

It works on a copy of the project in a temporary folder, so that the kernels compiled there do not displace yours.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
QUICK = (
    "tests/test_packaging.py",  # lazy-loader
    "tests/linalg/test_simd.py",  # llvmlite
    # gmsh, numba, pint, rslab, rich, pyvista, vtk, pillow, jinja2
    "tests/cli/test_command.py::test_a_users_study_gets_a_report",
    "tests/io/results/test_results.py::test_other_programs_read_the_grid",  # meshio
    "tests/linalg/test_solvers.py::test_aggregation_gives_the_same_answer_on_any_threads[hexahedron]",  # pyamg
    "tests/loads/test_loads.py::test_a_form_may_be_unsymmetric",  # scikit-fem
    "tests/sweeps/test_sweep.py::test_the_table_and_the_page",  # matplotlib
    # cloudpickle
    "tests/sweeps/test_sweep.py::test_a_study_object_is_solved_again_when_a_module_that_it_imports_changes",
    "tests/sweeps/test_sweep_reads.py::test_a_history_travels_to_the_worker",  # dask, distributed
    "tests/io/files/test_held_folder.py::test_a_lock_and_a_scratch_folder_die_with_their_process",  # filelock
    "tests/core/test_as_on_windows.py::test_the_memory_has_a_limit",  # psutil
    # netgen-mesher
    "tests/io/meshes/test_geometry_changes.py::test_after_crashes_netgen_meshes_and_a_remesh_starts_there",
)


def floors() -> list[str]:
    """Return each dependency, pinned to its lowest version."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = []
    for requirement in project["dependencies"]:
        match = re.fullmatch(r"([\w.\[\]-]+)>=([\w.]+)[^;]*(;.*)?", requirement)
        if match is None:
            raise SystemExit(f"pyproject.toml gives no lowest version for {requirement!r}. Write NAME>=VERSION.")
        pins.append(f"{match[1]}=={match[2]}{match[3] or ''}")
    return pins


def _left_out(folder: str, names: list[str]) -> set[str]:
    """Return the names not to copy. Output folders count only at the top, since fem/io/results is source."""
    outputs = ["build", "results"] if Path(folder) == ROOT else []
    return shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", *outputs)(folder, names)


def main(arguments: list[str]) -> int:
    pins = floors()
    print("Testing with", *pins, flush=True)
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory(prefix="lowest-versions-") as folder:
        project = Path(folder, "project")
        shutil.copytree(ROOT, project, ignore=_left_out)
        environment = Path(folder, "environment")
        venv.create(environment, with_pip=True)
        python = str(environment / ("Scripts" if os.name == "nt" else "bin") / "python")
        install = ["pip", "install", "--quiet", "--no-compile", *pins, "pytest", "hypothesis", "--editable", "."]
        test = ["pytest", "--quiet", "--disable-warnings", *(arguments or QUICK)]
        for command in (install, test):
            if status := subprocess.run([python, "-m", *command], cwd=project, env=variables, check=False).returncode:
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
