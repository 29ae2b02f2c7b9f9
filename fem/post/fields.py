"""The fields that follow from the stored ones. Tensors are rows of (xx, yy, zz, xy, yz, xz)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError, unknown
from fem.core.tensors import principal_values, von_mises

Data = Mapping[str, Floats]
COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
LARGEST_SAFETY = 1e6
LONGEST_LIFE = 1e20
LEAST_IS_WORST = ("safety_factor", "fatigue_safety", "fatigue_life")
_CONTACT = {
    "contact_pressure": "MPa",
    "contact_shear": "MPa",
    "contact_gap": "mm",
    "contact_slip": "mm",
    "contact_state": "",
}
_NEEDS = {
    **dict.fromkeys(("plastic_strain", "equivalent_plastic_strain"), "a Plastic material"),
    **dict.fromkeys(("elastic_stress", "residual_stress"), "a shakedown analysis"),
    "stress_error": "elastic materials at small strain",
    "strain_rate": "a material that creeps",
    **dict.fromkeys(("fatigue_usage", "fatigue_amplitude", "fatigue_mean"), "fem.Fatigue, or [fatigue] in a job"),
    "fatigue_damage": "fem.Fatigue, or [fatigue] in a job, with an S-N curve",
    **dict.fromkeys(_CONTACT, "a Contact or a Tie"),
}


def _safety_factor(data: Data) -> Floats:
    if "yield_stress" not in data:
        raise InputError(
            "The safety factor needs a yield stress for every material, as in Elastic(..., yield_stress=355)."
        )
    return np.asarray(
        data["yield_stress"] / np.maximum(von_mises(data["stress"]), data["yield_stress"] / LARGEST_SAFETY)
    )


@dataclass(frozen=True)
class Field:
    title: str
    unit: str
    compute: Callable[[Data], Floats]


def _stored(name: str, index: int | None = None) -> Callable[[Data], Floats]:
    def compute(data: Data) -> Floats:
        if name not in data:
            raise InputError(f"This result has no {name.replace('_', ' ')}. That needs {_NEEDS[name]}.")
        return data[name] if index is None else data[name][..., index]

    return compute


def _von_mises(name: str) -> Callable[[Data], Floats]:
    return lambda data: von_mises(_stored(name)(data))


def _size(name: str) -> Callable[[Data], Floats]:
    """Interpolation can take a steep field below zero."""
    return lambda data: np.maximum(_stored(name)(data), 0)


def _inverse(name: str, largest: float) -> Callable[[Data], Floats]:
    """A safety or a life has no bound where there is no stress, so it is its inverse that is interpolated."""
    return lambda data: 1 / np.maximum(_stored(name)(data), 1 / largest)


def _principal(name: str, index: int) -> Callable[[Data], Floats]:
    return lambda data: principal_values(_stored(name)(data))[..., index]


FIELDS = {
    "von_mises": Field("von Mises stress", "MPa", _von_mises("stress")),
    "elastic_von_mises": Field("elastic von Mises stress", "MPa", _von_mises("elastic_stress")),
    "residual_von_mises": Field("residual von Mises stress", "MPa", _von_mises("residual_stress")),
    "equivalent_plastic_strain": Field("equivalent plastic strain", "", _stored("equivalent_plastic_strain")),
    "strain_rate": Field("equivalent creep rate", "1/s", _stored("strain_rate")),
    "stress_error": Field("estimated error of the stress", "MPa", _stored("stress_error")),
    "max_shear": Field(
        "largest shear stress", "MPa", lambda data: np.ptp(principal_values(data["stress"]), axis=-1) / 2
    ),
    "safety_factor": Field("safety factor against yield", "", _safety_factor),
    "fatigue_safety": Field("safety factor against fatigue", "", _inverse("fatigue_usage", LARGEST_SAFETY)),
    "fatigue_usage": Field("share of the fatigue strength used", "", _size("fatigue_usage")),
    "fatigue_amplitude": Field("equivalent stress amplitude", "MPa", _size("fatigue_amplitude")),
    "fatigue_mean": Field("equivalent mean stress", "MPa", _size("fatigue_mean")),
    "fatigue_life": Field("fatigue life in repeats of the load", "", _inverse("fatigue_damage", LONGEST_LIFE)),
    "fatigue_damage": Field("fatigue damage of one repeat", "", _size("fatigue_damage")),
    **{name: Field(name.replace("_", " "), unit, _stored(name)) for name, unit in _CONTACT.items()},
    "displacement": Field("displacement", "mm", _stored("displacement")),
    **{
        f"displacement_{axis}": Field(f"displacement {axis}", "mm", _stored("displacement", k))
        for k, axis in enumerate("xyz")
    },
}
for _name in ("stress", "strain", "plastic_strain", "elastic_stress", "residual_stress"):
    _title = _name.replace("_", " ")
    _unit = "MPa" if _name.endswith("stress") else ""
    FIELDS[_name] = Field(_title, _unit, _stored(_name))
    for _k, _part in enumerate(COMPONENTS):
        FIELDS[f"{_name}_{_part}"] = Field(f"{_title} {_part}", _unit, _stored(_name, _k))
    for _k in range(3 if "_" not in _name else 0):
        FIELDS[f"principal_{_name}_{_k + 1}"] = Field(f"principal {_name} {_k + 1}", _unit, _principal(_name, _k))


def follows_stress(name: str) -> bool:
    """Whether "stress_error" is this field's error."""
    return name.startswith(("von_mises", "max_shear", "principal_stress", "stress")) and name != "stress_error"


def severity(name: str, data: Data) -> tuple[Floats, Floats | None]:
    """The measure of stress that drives a field, and that measure's estimated error if the field has one."""
    if name.startswith("fatigue_"):
        return data["fatigue_usage"], data.get("fatigue_usage_error")
    known = follows_stress(name) or name == "safety_factor"
    return von_mises(data["stress"]), data.get("stress_error") if known else None


def peak_errors(name: str, data: Data, best: int) -> Floats:
    """The errors of a field whose `severity` has them, as they bear on its peak at the point `best`."""
    sizes, errors = severity(name, data)
    assert errors is not None
    if follows_stress(name) or name == "fatigue_usage":
        return errors
    if name == "fatigue_damage":
        return data["fatigue_damage_error"]
    values = scalar(name, data)
    shares = errors / np.maximum(sizes, max(sizes[best], 1e-300))
    if name != "fatigue_life":
        return shares * values[best] if name in LEAST_IS_WORST else shares * values.max()
    damage = max(data["fatigue_damage"][best], 1 / LONGEST_LIFE)
    more = data["fatigue_damage_error"]
    return values[best] * np.maximum(more / (damage + more), shares)


def field_named(name: str) -> Field:
    if name not in FIELDS:
        raise unknown("field", name, FIELDS)
    return FIELDS[name]


def scalar(name: str, data: Data) -> Floats:
    """One number a point: the field itself, or a vector's length."""
    values = field_named(name).compute(data)
    if values.ndim > 1 and values.shape[1] != 3:
        raise InputError(f"{name!r} has six components. Choose one, such as '{name}_xx', or 'von_mises'.")
    return values if values.ndim == 1 else np.linalg.norm(values, axis=1)
