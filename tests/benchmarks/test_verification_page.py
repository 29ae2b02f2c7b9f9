import pytest

import fem
from benchmarks.misprints import misprints
from benchmarks.page.command import PAGE, main
from benchmarks.page.rows import FAIL, rows_of
from benchmarks.page.text import read_rows
from fem.cli import registry
from fem.study.verification import CaseRun, save_runs


def check(computed, tolerance, name="it", **more):
    return fem.Check(name, computed, 1, tolerance, "exact", "a | book", **more)


def miss(computed):
    return check(computed, None, "centre", target=0.01, note="The print is uncertain")


def rows(*checks):
    return rows_of(CaseRun("case", checks))


@pytest.fixture
def cases(monkeypatch):
    registered = {}
    monkeypatch.setattr(registry, "names", lambda _: list(registered))
    monkeypatch.setattr(registry, "benchmark", registered.get)
    return registered


def test_the_page_has_a_row_for_every_benchmark():
    written = {row.case for row in read_rows(PAGE.read_text(encoding="utf-8"))}
    assert written == set(registry.names(registry.BENCHMARKS)), "Run python -m benchmarks.page NAME"


def test_the_page_s_words_counts_and_misprints_are_current():
    assert main(["--no-run", "--check"]) == 0


def test_the_right_values_are_the_exact_ones():
    right = " ".join(found.right for found in misprints())
    for exact in ("1678.0", "0.031", "48.48 and 139.6", "5.26, 102.82, 231.49, 804.82", "4.1e7", "5.8e5"):
        assert exact in right


def test_a_row_shows_the_check_that_is_nearest_its_tolerance():
    (row,) = rows(check(1.02, 0.1), check(0.991, 0.01, "nearest"), check(1, 0))
    assert row.cells == ("a &#124; book", "3 of 3", "nearest", "-0.90 %", "1 %", "pass")
    assert rows(check(1.5, 1, absolute=True, unit="mm"))[0].cells[3:5] == ("+0.5 mm", "1 mm")


@pytest.mark.parametrize("bad", [check(1.02, 0.01), check(float("nan"), 0.01), check(1 + 1e-9, 0)])
def test_one_failed_check_fails_the_row(bad):
    (row,) = rows(check(1.5, 0.6), bad, check(1.5, 0.6))
    assert (row.cells[1], row.cells[-1]) == ("2 of 3", FAIL)


def test_the_kinds_are_counted_apart_and_a_known_miss_is_shown(tmp_path, cases):
    settled = fem.Check("mesh", 1, 1, 0.03, "partfem", "a finer mesh", kind="self")
    fits = [check(1, 0.01, kind="fit")] * 3
    cases["all"] = lambda: [check(1, 0.01), check(1, 0.01), *fits, settled, miss(1.024), check(2, None, note="Unlike")]
    file = tmp_path / "page.md"
    assert main(["--page", str(file)]) == 0
    text = file.read_text(encoding="utf-8")
    counts = [line.split(" | ")[2:] for line in text.splitlines() if "`) |" in line]
    assert counts == [["2 of 2", "1 |"], ["0 of 0", "0 |"], ["3 of 3", "0 |"], ["1 of 1", "0 |"]]
    assert "| centre | model | 1.024 | 1 | a &#124; book | +2.40 % | 1 % | **miss** | The print is uncertain |" in text
    assert "| +100.00 % | Unlike |" in text


def test_named_cases_are_run_and_the_other_rows_are_kept(tmp_path, cases, capsys):
    def good():
        """A good case.

        Its explanation.
        """
        return [check(1.001, 0.01)]

    def stuck():
        raise fem.ConvergenceError("No equilibrium.")

    cases.update(good=good, stuck=stuck, waiting=good)
    file = tmp_path / "page.md"
    assert [main([name, "--page", str(file)]) for name in ("good", "stuck", "god")] == [0, 1, 2]
    assert "Did you mean 'good'?" in capsys.readouterr().err
    text = file.read_text(encoding="utf-8")
    assert "| `good` | a &#124; book | 1 of 1 | it | +0.10 % | 1 % | pass |" in text
    assert "| `good` | A good case. Its explanation. |" in text
    assert "| `stuck` | **FAIL** | No equilibrium. |" in text
    assert "Not yet run: `waiting`." in text
    assert main(["--no-run", "--page", str(file)]) == 0
    assert file.read_text(encoding="utf-8") == text


def test_another_file_is_not_taken_for_the_page(tmp_path, cases):
    cases["case"] = lambda: [check(1, 0.01)]
    file = tmp_path / "notes.md"
    file.write_text("Mine")
    assert main(["--page", str(file)]) == 2
    assert file.read_text() == "Mine"


LOW, HIGH = check(0.9926, 0.01, "low"), check(1.0073, 0.01, "high")
RERUNS = {
    "the same": ([LOW, HIGH, miss(1.024)], 0),
    "last digits": ([check(0.9924, 0.01, "low"), HIGH, miss(1.0243)], 0),
    "a rival takes the lead": ([LOW, check(1.0075, 0.01, "high"), miss(1.024)], 0),
    "a figure has moved": ([check(0.9915, 0.01, "low"), HIGH, miss(1.024)], 1),
    "another check has got worse": ([LOW, check(1.009, 0.01, "high"), miss(1.024)], 1),
    "a miss has grown": ([LOW, HIGH, miss(1.026)], 1),
    "a miss has gone": ([LOW, HIGH], 1),
    "a check has gone": ([LOW, miss(1.024)], 1),
    "a check has become context": ([LOW, check(1.0073, None, "high"), miss(1.024)], 1),
    "a tolerance has changed": ([check(0.9926, 0.0101, "low"), HIGH, miss(1.024)], 1),
    "a kind has changed": ([LOW, check(1.0073, 0.01, "high", kind="fit"), miss(1.024)], 1),
}


@pytest.fixture
def written(tmp_path, cases):
    """The page, the saved run that it was written from, and the arguments that check the one against the other."""
    cases["case"] = lambda: pytest.fail("A saved run is not solved again")
    file = tmp_path / "page.md"
    saved = tmp_path / "run.json"
    save_runs(saved, [CaseRun("case", RERUNS["the same"][0])])
    arguments = ["--page", str(file), "--from", str(saved)]
    assert main(arguments) == 0
    return file, saved, [*arguments, "--check"]


@pytest.mark.parametrize("rerun", RERUNS)
def test_the_page_is_checked_against_a_saved_run(written, rerun):
    file, saved, arguments = written
    text = file.read_text(encoding="utf-8")
    checks, status = RERUNS[rerun]
    save_runs(saved, [CaseRun("case", checks)])
    assert main(arguments) == status
    assert file.read_text(encoding="utf-8") == text


@pytest.mark.parametrize("runs", [[], [CaseRun("case", skipped="No ccx.")], [CaseRun("case", error="Stuck.")]])
def test_a_run_that_lacks_a_case_does_not_confirm_the_page(written, runs):
    _, saved, arguments = written
    save_runs(saved, runs)
    assert main(arguments) == 1


@pytest.mark.parametrize(("old", "new"), [("-0.74 %", "-0.07 %"), ("**miss**", "within"), ("0 of 0", "9 of 9")])
def test_a_page_that_was_edited_disagrees(written, capsys, old, new):
    file, _, arguments = written
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    assert main(arguments) == 1
    assert new in capsys.readouterr().out
