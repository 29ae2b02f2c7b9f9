"""A job runs a user's own analysis, on a bar whose stress is 100 MPa."""

import pytest

import fem
from tests.bar_job import write_job

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


class LoadReserve(fem.Analysis):
    def __init__(self, allowable: float):
        self.allowable = allowable

    def run(self, model, *steps):
        result = model.solve(*steps)
        factor = self.allowable / result.peak("von_mises").value
        return fem.Outcome(result, verdict="It holds.", quantities={"reserve": fem.Quantity(factor)})


class Forgetful(fem.Analysis):
    def run(self, model, *steps):
        return model.solve(*steps)


class Clashing(LoadReserve):
    def __init__(self, thickness: float = 1):
        pass


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda tables: fem.read_job(write_job(more=tables)).run()


def test_it_takes_the_jobs_model_steps_keys_and_probes(run):
    probes = "".join(f'[[probes]]\nname = "{name}"\npoint = [50, 5, 5]\n' for name in ("middle", "reserve"))
    outcome = run(f'[analysis]\ntype = "load-reserve"\nallowable = 250\n{probes}')
    assert outcome.verdict == "It holds."
    assert outcome.quantities["reserve"].value == pytest.approx(2.5)
    assert outcome.quantities["middle"].value == pytest.approx(100)
    assert any("'reserve' was left out" in warning for warning in outcome.result.warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('type = "load_reserve"', "allowable"),
        ('type = "load_reserve"\nallowable = 250\nrepeat = 2', "repeat"),
        ('type = "load_reserv"', "load_reserve"),
        ('type = "bucling"', "buckling"),
        ('type = "forgetful"', "must return a fem.Outcome, not Result"),
        ('type = "clashing"', "parameter thickness"),
        ('type = "load_reserve"\nallowable = 250\n[fatigue]\nlimit = 200\nreversed = 1', "needs a static analysis"),
    ],
)
def test_a_mistake_is_refused_by_name(run, keys, words):
    with pytest.raises(fem.InputError, match=words):
        run(f"[analysis]\n{keys}\n")
