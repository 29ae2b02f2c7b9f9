"""A deck's *HYPERELASTIC card as a law of rubber."""

from collections.abc import Callable
from typing import Any

from fem.core.arrays import Floats
from fem.io.abaqus.read.dialect import Dialect
from fem.io.meshes.cards import Card
from fem.io.meshes.fields import need
from fem.materials.hyperelastic import Hyperelastic
from fem.materials.rubber import MOST_OGDEN_TERMS, MooneyRivlin, NeoHookean, Ogden, Yeoh

# Each form's highest N, or None for one that has no N.
_FORMS = {
    "POLYNOMIAL": 1, "NEOHOOKE": None, "MOONEY-RIVLIN": None, "YEOH": None, "REDUCEDPOLYNOMIAL": 3,
    "OGDEN": MOST_OGDEN_TERMS,
}  # fmt: skip
OPTIONS = " ".join([*_FORMS, "N"])
# The bulk modulus over the shear modulus, where D1 is 0.
_INCOMPRESSIBLE = 1e5
_CALCULIX_DEFAULT = 20.0


def _form(card: Card) -> tuple[str, int]:
    forms = [form for form in _FORMS if form in card.options] or ["POLYNOMIAL"]
    need(len(forms) == 1, card.place, "this *HYPERELASTIC names several laws. Keep one.")
    form = forms[0]
    card.pass_over("it has no value", form)
    need(not card.options.get(form), card.place, f"{form} takes no value. Remove it.")
    most = _FORMS[form]
    if most is None:
        order = 3 if form == "YEOH" else 1
        need(card.real("N", order) == order, card.place, f"{form} has no other N than {order}. Remove it.")
        return form, order
    terms = card.real("N", 1)
    need(terms in range(1, most + 1), card.place, f"partfem reads this law up to N={most}. Fit another, such as OGDEN.")
    return form, int(terms)


def _law(form: str, constants: list[float], **options: Any) -> Hyperelastic:
    if form == "OGDEN":
        return Ogden(constants[::2], constants[1::2], **options)
    if form in ("POLYNOMIAL", "MOONEY-RIVLIN"):
        return MooneyRivlin(*constants, **options)
    return NeoHookean(*constants, **options) if len(constants) == 1 else Yeoh(*constants, **options)


def hyperelastic_law(card: Card, row_of: Callable[[int], Floats], dialect: Dialect, **options: Any) -> Hyperelastic:
    """Return the law, whose `notes` say where it is not quite the deck's. `row_of` reads so many constants."""
    form, order = _form(card)
    count = 2 * order if form in ("OGDEN", "POLYNOMIAL", "MOONEY-RIVLIN") else order
    row = row_of(count + order).tolist()
    constants = row[:count]
    first, *higher = row[count:]
    need(min(row[count:]) >= 0, card.place, "a compressibility D cannot be negative. Correct it.")
    shear = sum(constants[::2]) if form == "OGDEN" else 2 * sum(constants[: count // order])
    need(shear > 0, card.place, "these constants give no positive shear modulus. Correct them.")
    notes = []
    if first:
        bulk = 2 / first
    else:
        dialect.differs("a D1 of 0 in *HYPERELASTIC")
        ratio = _INCOMPRESSIBLE if dialect.abaqus else _CALCULIX_DEFAULT
        bulk = ratio * shear
        reason = "for an incompressible rubber" if dialect.abaqus else "as in CalculiX, which is too soft if confined"
        notes.append(f"D1 is 0, so its bulk modulus is {ratio:,.0f} times its shear modulus, {reason}.")
    if any(higher) or (higher and not dialect.abaqus):  # CalculiX replaces a 0
        notes.append("Its compressibility is that of D1 alone. The higher terms matter where the volume changes much.")
    law = _law(form, constants, bulk_modulus=bulk, **options)
    law.notes[:] = notes
    return law
