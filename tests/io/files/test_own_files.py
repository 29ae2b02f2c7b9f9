"""partfem replaces or removes only the files that it wrote."""

import json
import os
import shutil
import zlib
from pathlib import Path

import pytest
from PIL import Image

import fem
from fem.cli import main
from fem.io.files.ownership import own_files
from tests.bar_job import contents, draw_stand_ins, names, record_of, write_job
from tests.sweeps.test_sweep import formula  # noqa: F401

SAMPLES = Path(__file__).parents[2] / "samples"
POINTS = "strain rate,stress\n0.0001,2.14\n0.0005,4.74\n0.002,9.41\n0.01,20.9\n0.05,46.3\n"
pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw_stand_ins(monkeypatch)
    write_job(increments=3)


def put(folder, *files):
    for name in files:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(f"my {name}")
    return {name: f"my {name}".encode() for name in files}


def solve(*more):
    return main(["solve", "job.toml", "--out", "o", *more])


def as_the_release_wrote(record):
    """It kept no list of files."""
    values = json.loads(record.read_bytes())
    del values["partfem_files"]
    record.write_text(json.dumps(values))


def test_files_with_names_like_ours_stay():
    mine = put(".", "report.html", "figure_1_setup.png", "result_2024.vtu", "modes/notes.txt", ".partfem-settings/a")
    for _ in range(2):
        assert main(["solve", "job.toml", "--no-report", "--out", "."]) == 0
        assert mine.items() <= contents(".").items()


@pytest.mark.parametrize("name", ["result.json", "result.vtu", "result.pvd", "report.html", "result.vtu/inside"])
def test_a_taken_name_is_refused_before_the_solve(name):
    mine = put("o", name)
    with pytest.raises(fem.InputError, match="so it is not replaced"):
        fem.Study("never", lambda _: pytest.fail("It solved.")).run(out="o")
    assert contents("o") == mine


@pytest.mark.parametrize(
    "text", ['{"format": 1}', '{"format": 1, "history": [], "versions": {}}', "[]", '{"format": 9}']
)
def test_another_programs_result_json_is_no_record(text):
    Path("result.json").write_text(text)
    with pytest.raises(fem.InputError, match="not a record"):
        fem.read_job("job.toml").run().result.save(".")
    assert Path("result.json").read_text() == text


def test_a_record_cannot_claim_a_file_outside_its_folder():
    mine = put(".", "notes.txt")
    assert solve("--no-report") == 0
    claim = {"../notes.txt": zlib.crc32(mine["notes.txt"])}
    Path("o/result.json").write_text(json.dumps(record_of("o") | {"partfem_files": claim}))
    assert "../notes.txt" not in own_files(Path("o"), "result.json")


def test_names_that_only_the_solve_reveals_go_round_a_strangers():
    mine = put("o", "result_0002.vtu", "figure_1_von_mises_stress.png", "modes/result.vtu")
    result = fem.read_job("job.toml").run().result
    for _ in range(2):
        fem.Study("shapes", lambda _: fem.Outcome(result, modes=result)).run(out="o")
    record = record_of("o")
    assert mine.items() <= contents("o").items()
    assert [row["file"] for row in record["history"]] == ["result_0001.vtu", "result_0002_2.vtu", "result.vtu"]
    assert record["report"]["figures"][0]["file"] == "figure_1_von_mises_stress_2.png"
    assert "whose own is modes_2" in " ".join(record["report"]["notes"])
    assert len(fem.Result.load("o").history) == len(fem.Result.load("o/modes_2").history) == 3


def test_what_the_user_has_changed_is_theirs(capsys):
    assert solve() == 0
    mine = put("o", "report.html", "figure_2_the_hot_spot.png")
    assert solve() == 2
    assert "report.html has been changed since partfem wrote it" in capsys.readouterr().err
    write_job()
    assert solve("--no-report") == 0
    assert names("o") == sorted([*mine, "result.json", "result.vtu"])


def test_a_name_taken_during_the_solve_costs_neither_file_nor_result():
    def solve_slowly(_):
        put("o", "result.vtu")
        return fem.read_job("job.toml").run()

    with pytest.raises(fem.InputError, match=r"saved in o.rescued"):
        fem.Study("bar", solve_slowly).run(out="o", report=False)
    assert Path("o/result.vtu").read_text() == "my result.vtu"
    assert fem.Result.load("o/rescued").peak().value == pytest.approx(100)


def test_the_releases_folders_are_recognised():
    shutil.copytree(SAMPLES / "format_1", "o")
    write_job()
    assert solve("--no-report") == 0
    assert names("o") == ["result.json", "result.vtu"]

    result = fem.Result.load("o")
    fem.Study("shapes", lambda _: fem.Outcome(result, modes=result)).run(out="o")
    as_the_release_wrote(Path("o/result.json"))
    for figure in Path("o").glob("figure_*"):
        Image.new("RGB", (2, 2)).save(figure)
    put("o", "figure_9_mine.png", "modes/mine.txt")
    assert solve("--no-report") == 0
    assert sorted(contents("o")) == ["figure_9_mine.png", "modes/mine.txt", "result.json", "result.vtu"]


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.json", "report.html"])
def test_a_sweep_refuses_a_taken_name(formula, name):  # noqa: F811
    mine = put("s", name)
    with pytest.raises(fem.InputError, match="not replaced"):
        fem.sweep("rod.py", {"d": [1]}, out="s")
    assert contents("s") == mine
    assert not formula.orders


def test_a_sweep_keeps_its_table_of_cases(formula):  # noqa: F811
    Path("sweep.csv").write_text("materials.1.young,note\n200000,measured\n")
    put(".", "report.html")
    before = contents(".")
    assert main(["sweep", "job.toml", "--cases", "sweep.csv", "--no-report", "--out", "."]) == 2
    assert contents(".") == before


def test_a_sweep_keeps_what_the_user_added_or_changed(formula):  # noqa: F811
    (case,) = fem.sweep("rod.py", {"d": [1]}, out="s", report=False).cases
    mine = put("s", "report.html", f"{case.folder.name}/figure_mine.png", f"{case.folder.name}/result_2024.vtu")
    fem.sweep("rod.py", {"d": [1]}, fixed={"force": 2}, out="s", report=False)
    assert len(formula.orders) == 2
    assert mine.items() <= contents("s").items()
    Path("s/sweep.csv").write_text(Path("s/sweep.csv").read_text() + "my remark\n")
    with pytest.raises(fem.InputError, match="has been changed"):
        fem.sweep("rod.py", {"d": [1]}, out="s", report=False)


def test_a_case_with_a_damaged_record_is_solved_again(formula):  # noqa: F811
    (case,) = fem.sweep("rod.py", {"d": [1]}, out="s", report=False).cases
    (case.folder / "result.json").write_text('{"format": 1, "quan')
    assert fem.sweep("rod.py", {"d": [1]}, out="s", report=False).column("stress") == [1000]


def test_a_fit_replaces_only_a_fit():
    Path("points.csv").write_text(POINTS)
    shutil.copytree(SAMPLES / "fit_1", "f")
    mine = put("f", "fit.png")
    assert main(["fit", "points.csv", "--out", "f"]) == 2
    assert contents("f") == contents(SAMPLES / "fit_1") | mine
    Path("f/fit.png").unlink()
    assert main(["fit", "points.csv", "--out", "f"]) == 0
    assert sorted(own_files(Path("f"), "fit.json")) == ["fit.json", "fit.png"]
    as_the_release_wrote(Path("f/fit.json"))
    assert sorted(own_files(Path("f"), "fit.json")) == ["fit.json", "fit.png"]


def test_a_deck_is_not_written_over_an_input(capsys):
    assert solve("--no-report", "--deck", "deck.inp") == solve("--no-report", "--deck", "deck.inp") == 0
    Path("main.inp").write_text("*INCLUDE, INPUT=deck.inp\n")
    before = contents(".")
    for deck in ("deck.inp", "main.inp"):
        assert main(["solve", deck, "--no-report", "--deck", os.path.abspath("deck.inp")]) == 2
        assert "is an input of this run" in capsys.readouterr().err
    assert contents(".") == before


def test_inspects_own_picture_is_replaced_and_no_other(monkeypatch, capsys):
    def inspect(colour, *more):
        monkeypatch.setattr("fem.cli.inspection._draw", lambda _, path: Image.new("L", (1600, 1200), colour).save(path))
        return main(["inspect", "bar.inp", *more])

    picture = Path("results/bar_faces.png")
    put("results", picture.name)
    assert inspect(1) == 2
    assert "partfem did not write it" in capsys.readouterr().err
    assert inspect(1, "--picture", str(picture)) == 0  # which leaves it unmarked, as the release did
    assert inspect(1) == inspect(2) == 0
    assert names("results") == [picture.name]
    annotated = Image.open(picture)
    assert annotated.getpixel((0, 0)) == 2
    annotated.putpixel((0, 0), 9)
    annotated.save(picture)
    assert inspect(3) == 0
    assert "bar_faces_2.png" in capsys.readouterr().out
    assert Image.open(picture).getpixel((0, 0)) == 9


def test_a_plot_without_a_name_keeps_a_strangers_file(monkeypatch):
    monkeypatch.setattr("fem.view.viewer.open_window", lambda *_: False)
    put(".", "von_mises.png")
    with pytest.raises(fem.InputError, match="did not write it"):
        fem.read_job("job.toml").run().result.plot()


@pytest.mark.parametrize(
    "out", ["x" * 300, "/".join(["x" * 200] * 30), "/".join(["x" * 202] * 20), "bar.inp/o", "a\0b"]
)
@pytest.mark.parametrize("command", ["solve job.toml", "sweep job.toml --vary materials.young=1,2"])
def test_an_impossible_folder_is_refused_before_the_solve(command, out, capsys):
    assert main([*command.split(), "--out", out]) == 2
    said = capsys.readouterr().err
    assert "Choose a" in said and "Solving" not in said
    assert names(".") == ["bar.inp", "job.toml"]


def test_a_picture_of_the_release_that_was_changed_later_stays():
    Path("points.csv").write_text(POINTS)
    assert main(["fit", "points.csv", "--out", "f"]) == 0
    as_the_release_wrote(Path("f/fit.json"))
    an_hour_ago = Path("f/fit.json").stat().st_mtime - 3600
    os.utime("f/fit.json", (an_hour_ago, an_hour_ago))
    before = contents("f")
    assert main(["fit", "points.csv", "--out", "f"]) == 2
    assert contents("f") == before


def test_a_refused_fit_or_sweep_says_that_the_folder_holds_an_earlier_one(formula, capsys):  # noqa: F811
    Path("points.csv").write_text(POINTS)
    assert main(["fit", "points.csv", "--out", "f"]) == 0
    assert main(["fit", "missing.csv", "--out", "f"]) == 2
    assert "fit.json is that of an earlier run" in capsys.readouterr().err
    fem.sweep("rod.py", {"d": [1]}, out="s", report=False)
    assert main(["sweep", "rod.py", "--vary", "mistyped=1,2", "--out", "s"]) == 2
    assert "sweep.json is that of an earlier run" in capsys.readouterr().err
