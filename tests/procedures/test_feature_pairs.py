"""Each load, support, constraint and kind of material, against each formulation and each analysis.

Every pair is held to the balance of reactions and to its twin (see pairs.py), or is refused by name. The usual run
meets each feature with each formulation and with each analysis once. The other combinations are marked slow.
"""

from functools import cache

import numpy as np
import pytest

import fem
from tests.pairs import (
    CONSTANTS,
    FEATURES,
    FORMULATIONS,
    POISSON,
    TIP,
    YIELD,
    YOUNG,
    Feature,
    Scene,
    tip_area,
)

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")

ANALYSES = ("static", "finite_strain", "modal", "buckling", "harmonic", "limit_load", "shakedown", "cycle")
YIELDING = ("limit_load", "shakedown", "cycle")
# How well a twin stands for its model: a sector has chords, and a sheet's thickness is interpolated between its nodes.
TWINS = {"plane_stress": 1e-5, "plane_strain": 1e-5, "axisymmetric": 2e-3, "solid": 1e-5}
SHEET = 2e-2
# On a coarse mesh that interpolation smears a jump in the thickness, as at a plastic hinge, over a whole cell.
JUMP_IN_THICKNESS = ("heated_region", "fixed_rigid_point", "tie")
# Of creep: a tenth of the accuracy of its time steps, which depend on the axes.
CREEP = 1e-4
# In eigenproblems a tie is a spring 10 000 times as stiff as the cells beside it, which differ between the twins.
TIE = 1e-4
# What each search promises of itself, twice over.
SEARCHES = {"limit_load": 4e-3, "shakedown": 4e-3}
WITH_POINTS = (
    *("force_on_an_arm", "force_on_a_flexible_arm", "moment_on_a_point", "fixed_rigid_point", "fixed_flexible_point"),
    *("equation", "spring", "point_mass", "curved_spring", "rigid_link"),
)


def refusal(feature, formulation, analysis):
    """The words with which the pair is refused, if it is."""
    rules = {
        "not axisymmetric": formulation == "axisymmetric" and feature in ("moment", "moment_on_a_point"),
        "cannot twist": formulation == "axisymmetric" and feature.startswith("torque"),
        "Cylindrical is for plane models": formulation == "axisymmetric" and feature == "cylindrical",
        "does not oscillate": (
            analysis == "harmonic"
            and feature in ("spin", "temperature", "heated_region", "directed_expansion", "bearing")
        ),
        "takes no inertia relief": analysis == "harmonic" and feature == "inertia_relief",
        "so it is not axisymmetric": formulation == "axisymmetric" and feature == "bearing",
        "Inertia relief .* is for small strain": analysis == "finite_strain" and feature == "inertia_relief",
        "No material of this model can yield": analysis in YIELDING
        and feature in ("rubber", "orthotropic", "thermoelastic", "directed_expansion", "users_law"),
        "spring that acts one way": analysis in YIELDING[:2] and feature == "curved_spring",
        "laws without creep": analysis in YIELDING and feature == "creep",
        "theorems do not hold with contact": analysis == "shakedown" and feature in ("contact", "compression_only"),
    }
    return "|".join(words for words, applies in rules.items() if applies)


def solve(scene, feature, analysis):
    """The analysis's answers, which are the same in any axes and for any depth; and a static result, if any."""
    elastic = fem.Elastic(YOUNG, POISSON, **CONSTANTS)
    usual = fem.Plastic(YOUNG, POISSON, YIELD, **CONSTANTS) if analysis in YIELDING else elastic
    model = scene.model(feature.material or usual, finite_strain=analysis == "finite_strain", **feature.options)
    held = [*scene.sides(), *(feature.root or [fem.Fixed("root", scene.clamped)]), *feature.supports]
    loads = [fem.Pressure("tip", 80, following=False), fem.Traction("tip", scene.vector(0, -1.5)), *feature.loads]
    loaded = fem.Static(*held, *loads)

    def fields(result):
        motions = [scene.probe(result, "displacement", x, 2) @ scene.vector(0, 1) for x in (35, TIP)]
        return [motions, [scene.probe(result, "von_mises", 35, 0), scene.probe(result, "von_mises", 42, 4)]]

    if analysis in ("static", "finite_strain"):
        result = model.solve(loaded)
        return fields(result), result
    if analysis == "modal":
        return model.modes(loaded, count=3 if scene.formulation == "solid" else 2).frequencies, None
    if analysis == "buckling":
        return model.buckling(loaded, count=1).factors, None
    if analysis == "harmonic":
        steady = [fem.Static(*held, *loads[:2])]
        response = model.harmonic(*steady, loaded, frequencies=[900, 3000], damping=0.02)
        place = scene.point(35, 2)
        return [np.abs(response.motion(place, scene.vector(0, 1)))], None
    if analysis == "limit_load":
        return [model.limit_load(fem.Static(*held), *loads).factor], None
    if analysis == "shakedown":
        answer = model.shakedown(fem.Static(*held), *loads, cycles=3, increments=1)
        return [answer.factor], None
    cycled = model.cycle(fem.Static(*held), *loads, factor=1.3, cycles=3, increments=1)
    return fields(cycled.result.history[-2]), None


def difference(answers, expected):
    """The largest, where each answer, or each list of like ones, is measured by its own size."""
    return max(np.abs(np.subtract(a, b)).max() / np.abs(b).max() for a, b in zip(answers, expected, strict=True))


@cache
def plain(formulation, analysis):
    return solve(Scene(formulation), Feature(), analysis)[0]


def combinations():
    for row, feature in enumerate(FEATURES):
        for column, analysis in enumerate(ANALYSES):
            usual = FORMULATIONS[(row + column) % len(FORMULATIONS)]
            for formulation in FORMULATIONS:
                marks = [] if formulation == usual else [pytest.mark.slow]
                yield pytest.param(feature, formulation, analysis, marks=marks)


@pytest.mark.parametrize(("name", "formulation", "analysis"), list(combinations()))
def test_a_pair_matches_its_twin_or_is_refused(name, formulation, analysis):
    scene, twin = Scene(formulation), Scene(formulation, twin=True, flat=formulation == "plane_stress")
    if words := refusal(name, formulation, analysis):
        with pytest.raises(fem.InputError, match=words):
            solve(scene, FEATURES[name](scene), analysis)
        return
    feature, twin_feature, twin_analysis = FEATURES[name](scene), FEATURES[name](twin), analysis
    if analysis == "finite_strain" and name in WITH_POINTS and formulation == "axisymmetric":
        # A ring's point cannot turn, but a sector's can. So the ring is held to the small-strain limit.
        feature.material = twin_feature.material = fem.Elastic(1000 * YOUNG, POISSON, **CONSTANTS)
        twin_analysis = "static"
    answers, _ = solve(scene, feature, analysis)
    expected, _ = solve(twin, twin_feature, twin_analysis)
    allowed = TWINS[formulation] + SEARCHES.get(analysis, 0) + CREEP * (name == "creep")
    allowed += TIE * (name == "tie" and analysis in ("modal", "buckling"))
    assert difference(answers, expected) < allowed
    if formulation == "plane_stress" and analysis not in YIELDING and name not in JUMP_IN_THICKNESS:
        sheet = Scene(formulation, twin=True)
        assert difference(answers, solve(sheet, FEATURES[name](sheet), analysis)[0]) < SHEET


@pytest.mark.parametrize(
    ("name", "formulation"), [(n, f) for n in FEATURES for f in FORMULATIONS if not refusal(n, f, "static")]
)
def test_a_feature_changes_the_answer_and_its_reactions_balance(name, formulation):
    scene = Scene(formulation)
    feature = FEATURES[name](scene)
    answers, result = solve(scene, feature, "static")
    assert difference(answers, plain(formulation, "static")) > 1e-3
    carried = sum(reaction.force[1] for label, reaction in result.frames[-1].reactions.items() if "joint" not in label)
    if name == "foundation":
        carried -= 2 * result.mean("displacement_y", "seat") * 10 * scene.depth(55)
    assert carried == pytest.approx(1.5 * tip_area(scene) - feature.resultant, rel=1e-6)
