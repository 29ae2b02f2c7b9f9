"""What differs on Windows, simulated."""

import errno
import io
import ntpath
import os
import posixpath
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import fem
from fem.cli import main
from fem.core import compiled, guardian, memory
from fem.core.child import ending_of
from fem.io.files.paths import refusing_os_errors
from fem.sweeps.places import copy_name, name_from, original_path
from tests.bar_job import contents, names, write_job
from tests.sweeps.test_sweep import formula, rows_of  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
SOLVE = ["solve", "job.toml", "--no-report", "--out"]


@pytest.fixture(autouse=True)
def windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fem.io.files.paths.WINDOWS", True)
    monkeypatch.setattr("fem.io.files.staging.RETRY_SECONDS", (0, 0))
    for owner, name in ((os, "sysconf"), (os, "getuid"), (os, "killpg")):
        monkeypatch.delattr(owner, name, raising=False)
    write_job()


def hold_open(monkeypatch, name, is_open=lambda: True):
    """As another program does: the file can be neither moved nor replaced."""
    replace = os.replace

    def refusing(source, target):
        if any(Path(path) == Path(name) for path in (source, target)) and os.path.exists(name) and is_open():
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


def test_the_memory_has_a_limit():
    assert 0 < memory.available() <= psutil.virtual_memory().total
    with pytest.raises(fem.InputError, match="GB"):
        memory.require_memory(1e16, "The solve", "Use less.")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp1251", "ascii"])
def test_output_in_a_code_page(encoding, monkeypatch):
    write_job(more='[[probes]]\nname = "\u03b5_\u03c9"\nfield = "von_mises"\npoint = [50, 5, 5]\n')
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    assert main([*SOLVE, "\u8ef8"]) == 0
    assert b"_\\u03c9" in sys.stdout.buffer.getvalue()
    assert main(["solve", "\u8ef8.toml"]) == 2


def test_paths_on_two_drives():
    paths = [r"C:\work\bar.inp", r"D:\work\bar.inp", r"\\server\share\work\bar.inp"]
    copies = [copy_name(path, ntpath) for path in paths]
    assert copies == ["C_/work/bar.inp", "D_/work/bar.inp", "_SERVER_SHARE/work/bar.inp"]
    assert [original_path(copy, paths, ntpath) for copy in copies] == paths
    assert original_path("E_/work/bar.inp", paths, ntpath) is None
    assert [name_from(r"c:\work\jobs", path, ntpath) for path in paths[:2]] == ["../bar.inp", "D:/work/bar.inp"]
    assert original_path(copy_name("/work/bar.inp", posixpath), ["/home"], posixpath) == "/work/bar.inp"


@pytest.mark.parametrize("out", ["nul", "results/CON", "aux.1/o", "com1", "a?", "10:30", "o.", "o /a", 'o"'])
def test_a_name_that_windows_would_not_take_is_refused(out, capsys):
    assert main([*SOLVE, out]) == 2
    assert "Windows" in capsys.readouterr().err
    assert main([*SOLVE, "o", "--deck", f"{out}/deck.inp"]) == 2
    assert names(".") == ["bar.inp", "job.toml"]


def test_names_that_only_look_reserved_pass():
    assert main([*SOLVE, "./console/../com10/nul_1"]) == 0


def test_a_path_past_260_characters_is_called_too_long():
    with pytest.raises(fem.InputError, match="too long"), refusing_os_errors(Path("o")):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", "o/" * 140)


def test_results_are_not_staged_in_a_private_folder(monkeypatch):
    """A file that is moved keeps the permissions that it had from the folder where it was made."""
    modes, replace = set(), os.replace

    def noting(source, target):
        modes.update(stat.S_IMODE(folder.stat().st_mode) for folder in Path(source).parents[:2])
        replace(source, target)

    monkeypatch.setattr(os, "replace", noting)
    assert main([*SOLVE, "o", "--deck", "o/deck.inp"]) == 0
    assert modes == {stat.S_IMODE(Path("o").stat().st_mode)}


def test_a_result_that_another_program_holds_open_is_refused_before_the_solve(monkeypatch, capsys):
    assert main([*SOLVE, "o"]) == 0
    before = contents("o")
    hold_open(monkeypatch, "o/result.vtu")
    with pytest.raises(fem.InputError, match=r"result\.vtu: another program has it open"):
        fem.Study("never", lambda _: pytest.fail("It solved.")).run(out="o")
    assert contents("o") == before


def test_a_virus_scanners_moment_is_waited_out(monkeypatch):
    assert main([*SOLVE, "o"]) == 0
    moments = [False, True, True]
    hold_open(monkeypatch, "o/result.vtu", lambda: moments and moments.pop())
    assert main([*SOLVE, "o"]) == 0
    assert not moments


def test_a_table_that_excel_shows_does_not_stop_the_cases(formula, monkeypatch):  # noqa: F811
    with monkeypatch.context() as patch:
        hold_open(patch, "s/sweep.csv")
        with pytest.raises(fem.InputError, match="Close it there"):
            fem.sweep("rod.py", {"d": [1, 2, 3]}, out="s", report=False)
    fem.sweep("rod.py", {"d": [1, 2, 3]}, out="s", report=False)
    assert len(formula.orders) == len(rows_of("s")) == 3


def test_a_lock_file_that_is_open_cannot_be_removed(monkeypatch):
    unlink = Path.unlink

    def refusing(path, missing_ok=False):
        if str(path.resolve()) in [file.path for file in psutil.Process().open_files()]:
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", refusing)
    assert main([*SOLVE, "o"]) == 0
    assert names("o") == ["result.json", "result.vtu"]


def test_a_child_is_ended_without_process_groups(monkeypatch):
    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command))
    guardian.kill_tree(1234)
    assert commands == [["taskkill", "/F", "/T", "/PID", "1234"]]
    assert ending_of(3221225477) == "crashed with code 0xC0000005"


def test_kernels_have_a_cache_without_user_ids(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert compiled._private_folder().parent == tmp_path
