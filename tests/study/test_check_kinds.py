"""A check says what its agreement proves, and every summary keeps the kinds and the known misses apart."""

import json
import math
from pathlib import Path

import pytest

import fem
from benchmarks import drives, half_axle
from fem.core.errors import MissingProgramError
from fem.post.report_items import KINDS
from fem.study.verification import CaseRun, load_runs, run_case, save_runs, summary, verified
from fem.view.formatting import KIND_TITLES, counts_by_kind, result_of
from fem.view.report import page
from studies.mesh_checks import mesh_convergence

SAMPLE = Path(__file__).parents[1] / "samples" / "format_1"
PASSES = fem.Check("bending", 100.5, 100, 0.01, "exact", "M/W")
FAILS = fem.Check("shear", 110, 100, 0.01, "published", "a book", kind="formula")
MISSES = fem.Check("<b>centre</b>", 1.024, 1, None, "published", "a book", target=0.01, note="It is uncertain")
FITS = fem.Check("frequency", 1, 1, 0.01, "published", "a paper", kind="fit")


def report(checks, context):
    record = json.loads((SAMPLE / "result.json").read_text(encoding="utf-8"))
    record.update(checks=checks, context=context, report={**record["report"], "figures": []})
    return " ".join(page(record, fem.Result.load(SAMPLE).mesh, [], SAMPLE, None, {}).split())


@pytest.mark.parametrize(
    ("tolerance", "origin", "more", "message"),
    [
        (0.01, "exact", {"kind": "self"}, "its reference is not exact"),
        (0.01, "partfem", {}, "kind='self'"),
        (0.01, "exact", {"kind": "fitt"}, "Did you mean 'fit'"),
        (0.01, "exact", {"target": 0.01, "note": "Why"}, "a tolerance and a target"),
        (None, "exact", {"target": 0.01}, "Give a note"),
    ],
)
def test_a_check_that_contradicts_itself_is_refused(tolerance, origin, more, message):
    with pytest.raises(fem.InputError, match=message):
        fem.Check("it", 1, 1, tolerance, origin, "a book", **more)


@pytest.mark.parametrize(("computed", "result"), [(1.005, "context"), (0.98, "known miss"), (math.nan, "known miss")])
def test_context_beyond_its_target_is_a_known_miss_and_never_a_pass(computed, result):
    check = fem.Check("it", computed, 1, None, "exact", "a book", target=0.01, note="Why")
    assert check.passed is None
    assert result_of(check.record()) == result


def test_the_kinds_are_counted_apart():
    checks = [PASSES, PASSES, FAILS, MISSES, FITS, mesh_convergence("peak", 0.4, 3)]
    assert counts_by_kind(check.record() for check in checks) == [
        "Models against outside references: 2 of 2 within tolerance, and 1 known miss.",
        "Formulas against print: 0 of 1 within tolerance.",
        "Fits: 1 of 1 within tolerance.",
        "The solver against itself: 1 of 1 within tolerance.",
    ]


def test_the_report_counts_the_kinds_apart_and_shows_the_known_misses():
    checks = [PASSES, FAILS, FITS, mesh_convergence("peak", 0.4, 3)]
    text = report([check.record() for check in checks], [MISSES.record()])
    for kind, count in zip(KINDS, ("1 of 1", "0 of 1", "1 of 1", "1 of 1"), strict=True):
        assert f"{KIND_TITLES[kind]}: {count}." in text
    assert "Failed checks: shear." in text
    assert "Known misses</a>: &lt;b&gt;centre&lt;/b&gt;." in text
    assert "+2.40 %" in text


def test_a_result_stored_without_kinds_is_given_none():
    def as_released(check):
        return {key: value for key, value in check.record().items() if key not in ("kind", "target", "known_miss")}

    assert counts_by_kind([as_released(PASSES)]) == ["Checks of no stated kind: 1 of 1 within tolerance."]
    text = report([as_released(PASSES)], [as_released(MISSES)])
    assert "Checks of no stated kind: 1 of 1." in text
    assert "+2.40 %" in text
    assert "Known misses" not in text


def test_figures_that_their_inputs_were_inferred_from_are_fits():
    printed = [check for check in drives.gear_housing() if check.origin == "published" and check.passed]
    assert [check.kind for check in printed] == ["fit"] * 6
    free = [check.name for check in half_axle.formulas() if check.kind != "fit"]
    assert free == ["neck 35: shear by formula", "neck 40: shear by formula"]


def raising(error):
    def case():
        raise error

    return case


@pytest.mark.parametrize(
    "case",
    [
        lambda: [PASSES, FAILS],
        list,
        lambda: [MISSES],
        lambda: None,
        raising(fem.ConvergenceError("")),
        raising(KeyError("root")),
    ],
)
def test_a_case_that_fails_stops_or_judges_nothing_fails_the_run(case):
    assert not verified([run_case("good", lambda: [PASSES]), run_case("bad", case)], may_skip=True)


def test_a_skip_passes_only_where_it_is_allowed():
    good = run_case("good", lambda: [PASSES, MISSES])
    skipped = run_case("ccx", raising(MissingProgramError("No ccx.")))
    assert verified([good], may_skip=False)
    assert verified([good, skipped], may_skip=True)
    assert not verified([good, skipped], may_skip=False)
    assert not verified([], may_skip=True)
    assert summary([good, skipped])[1:] == ["Known misses are in: good.", "Skipped: ccx."]


def test_a_saved_run_is_read_back(tmp_path):
    endless = fem.Check("endless", math.inf, 1, 0.01, "exact", "a book")
    runs = [CaseRun("one", [PASSES, MISSES, FITS, endless], cpu_seconds=2.5), CaseRun("two", [], skipped="No ccx.")]
    save_runs(tmp_path / "new" / "run.json", [])
    save_runs(tmp_path / "new" / "run.json", runs)
    assert load_runs(tmp_path / "new" / "run.json") == runs


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": 1}', b"\xff\xfe"])
def test_saving_a_run_replaces_no_other_file(tmp_path, content):
    file = tmp_path / "mine.json"
    file.write_bytes(content)
    with pytest.raises(fem.InputError, match="not saved by partfem verify"):
        save_runs(file, [])
    assert file.read_bytes() == content
