"""Units as engineers type them. The factors are those of NIST Special Publication 811, appendix B."""

import subprocess
import sys
from math import pi

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fem
from fem.core.units import number

LBF, INCH, GRAVITY = 4.4482216152605, 25.4, 9.80665
# For each unit that is wanted and each factor, the spellings that have it, parted by semicolons.
SPELLINGS = [
    ("MPa", 1, "N/mm2; N/mm²; N/mm^2; N/mm**2; N mm-2; N·mm⁻²; N / mm2; n/mm2; N/MM2; Mpa; MPA; MN/m2; N/sq mm; МПа"),
    ("MPa", 1, "newton per square millimeter; N/mm squared"),
    ("MPa", 1e3, "GPa; Gpa; gpa; GPA; kN/mm2; KN/mm2"),
    ("MPa", 1e-3, "kPa; KPa; kpa; kN/m2"),
    ("MPa", 1e-6, "Pa; pa; PA; N/m2; Pascals"),
    ("MPa", 1e-9, "mPa"),
    ("MPa", 0.1, "bar; Bar; BAR; barg; daN/cm2"),
    ("MPa", LBF / INCH**2, "psi; PSI; psig; lbf/in2; lb/in2; lbs/sq in; lb/sq.in.; pounds per square inch"),
    ("MPa", 1e3 * LBF / INCH**2, "ksi; KSI; kpsi; kip/in2"),
    ("MPa", 1e6 * LBF / INCH**2, "Msi; Mpsi"),
    ("MPa", GRAVITY / 100, "kgf/cm2; kp/cm2"),
    ("N", 1e3, "kN; KN; kn; Kn; kilonewtons; кН"),
    ("N", 1e6, "MN"),
    ("N", 1e-3, "mN"),
    ("N", LBF, "lbf; LBF; pound-force; lb-f; lb_f"),
    ("N", 1e3 * GRAVITY, "tf; tonne-force"),
    ("N", 2000 * LBF, "short_ton_force"),
    ("N", 2240 * LBF, "long_ton_force"),
    ("N*mm", 1e3, "N-m; N.m; N m; N·m; N⋅m; Nm; NM; N-M; kNmm; newton metres; Newton-meter; J"),
    ("N*mm", 1e6, "kNm; KNm; knm; kN-m; KN.m"),
    ("N*mm", 1e9, "MNm"),
    ("N*mm", 10, "Ncm; N-cm"),
    ("N*mm", 1, "Nmm; N-mm; mNm"),
    ("N*mm", 12 * INCH * LBF, "ft-lbf; lbf-ft; ft-lb; lb-ft; ft.lbs.; ftlb; lbft; ft·lbf; ft lbs; foot-pounds"),
    ("N*mm", INCH * LBF, "in-lbf; in-lb; in.-lb; lb-in; inlb; lbf.in"),
    ("tonne/mm^3", 1e-12, "kg/m3; kg/m³; Kg/m3; KG/M3; kg m-3; kg per m3; kg/cubic meter; kg/cu m"),
    ("tonne/mm^3", 1e-9, "g/cm3; g/cc; g/CC; kg/dm3; t/m3; Mg/m3"),
    ("tonne/mm^3", 0.45359237e-3 / INCH**3, "lb/in3; lbm/in^3"),
    ("tonne", 1, "t; tonnes; Tonne; metric ton; metric_ton"),
    ("tonne", 0.90718474, "short_ton; short tons"),
    ("tonne*mm^2", 1e3, "kg m2; kgm2; kg-m^2; kg.m²"),
    ("mm/s^2", 1e3, "m/s2; m/s²; m/s/s; m s-2; ms-2; ms⁻²; m/sec2; meter per second squared"),
    ("mm/s^2", 1e3 * GRAVITY, "g0; gn"),
    ("rad/s", pi / 30, "rpm; RPM; Rpm; r.p.m.; rev/min; r/min; U/min; tr/min; revs per minute"),
    ("rad/s", 2 * pi, "rev/s; rps"),
    ("mm", INCH, 'in; in.; IN; Inches; "'),
    ("mm", 1e-3, "um; µm; μm; microns"),
    ("mm", 1, "MM; millimetres"),
    ("mm", 1e-6, "nm"),
    ("s", 3600, "h; hr; Hours; H"),
    ("1/s", 1, "/s; s-1; s^-1; s⁻¹; s^(-1); 1/sec; mm/mm/s; per second; strain/s"),
    ("1/s", 1e-6, "microstrain/s; µε/s; um/m/s"),
    ("N*s/mm", 1e-3, "Ns/m; N-s/m; N/(m/s)"),
    ("N*s/mm", 1, "kNs/m; N/mm*s"),
    ("N*mm/rad", 18e4 / pi, "Nm/deg; N-m/°"),
    ("K", 1, "celsius; Celsius; degC; °C; ºC; ℃; ° C; deg C; degrees Celsius; degree_Celsius; C; delta_degC; °K"),
    ("K", 5 / 9, "fahrenheit; degF; °F; deg F; F; degree_Fahrenheit; degR; rankine; Δ°F; F°; deg_F"),
    ("K", 1, "C°; deg_C; ΔK; ΔC; \N{CYRILLIC CAPITAL LETTER KA}"),
    ("K", 1.25, "reaumur"),
    ("1/K", 1e-6, "µm/(m·K); um/m/K; µm/m·K; µm/m-°C; µm/m°C; ppm/K; ppm/celsius; um/(m*degC)"),
    ("1/K", 1e-6, "µm/mK; um/(mK)"),
    ("1/K", 1, "m/mK"),
    ("1/s", 1e3, "1/ms; ms-1"),
    ("", 1e-3, "mm/m; ‰; millistrain"),
    ("1/K", 1.8, "/°F; 1/degF; in/in/°F; in/in°F; 1/fahrenheit; F-1"),
]


@pytest.mark.parametrize(("unit", "factor", "spellings"), SPELLINGS)
def test_each_spelling_has_its_factor(unit, factor, spellings):
    values = {typed: number(f"7 {typed}", unit, "it") for typed in spellings.split("; ")}
    assert values == pytest.approx(dict.fromkeys(values, 7 * factor), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "unit", "advice"),
    [
        ("7.85e-9 ton/mm^3", "tonne/mm^3", "tonne .*short_ton"),
        ("2 Tons", "tonne", "tonne .*short_ton"),
        ("1 ton_force", "N", "tf .*short_ton_force"),
        ("1 mton", "tonne", "tonne .*short_ton"),
        ("1 kton_force", "N", "tf .*short_ton_force"),
        ("5 Msec", "s", "ms .*megasecond"),
        ("5 1/ms", "mm/s", "not a unit for"),
        ("5 B", "", "Unknown unit"),
        ("5 alpha", "", "Unknown unit"),
        ("77 kN/m3", "tonne/mm^3", r"such as kg/m\^3"),
        ("1 mt", "tonne", "tonne .*kg"),
        ("355 mpa", "MPa", "MPa .*mPa"),
        ("1 mn", "N", "MN .*mN"),
        ("1 mnm", "N*mm", "MN .*mN"),
        ("5 Mm", "mm", "mm .*megameter"),
        ("5 mil", "mm", "thou .*mm"),
        ("5 mil", "deg", "mrad"),
        ("30 grad", "deg", "deg .*gon"),
        ("7.85 gr/cm3", "tonne/mm^3", "gram.*grain"),
        ("500 lb", "N", "write lbf"),
        ("500 kg", "N", "write kgf"),
        ("5 kg/cm2", "MPa", "write kgf"),
        ("3 g", "mm/s^2", "write g0"),
        ("50 nm", "N*mm", r"write N\*m"),
        ("50 Nm", "mm", "not a unit for"),
        ("50 Hz", "rad/s", "write rpm"),
        ("3000 1/min", "rad/s", "write rpm"),
        ("3000 rpm", "Hz", "write Hz"),
        ("60 deg", "K", "write degC"),
        ("1 sr", "rad", "not a unit for"),
        ("3 dB", "", "Unknown unit"),
        ("5 kNs/m", "N/mm", "not a unit for"),
        ("50 K", "degC", "a temperature or a difference"),
        ("2.1x10^5 MPa", "MPa", "2.1e5"),
        ("10² MPa", "MPa", "Cannot read"),
        ("1 1/2 in", "mm", "Cannot read"),
        ("1 Ym^9*Ym^9/ym^9/ym^8", "mm", "too large or too small"),
        ("1 ym^9*ym^9/Ym^9/Ym^8", "mm", "too large or too small"),
        ("1 ((m^9)^9)^9", "mm", "Cannot read"),
        ("1e999", "mm", "finite"),
        (10**400, "mm", "is the limit"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_doubtful_unit_is_refused_with_a_spelling_that_works(text, unit, advice):
    with pytest.raises(fem.InputError, match=advice):
        number(text, unit, "it")


def test_a_pint_quantity_means_what_pint_says():
    quantity = pint.UnitRegistry().Quantity
    assert number(quantity(1, "short_ton"), "tonne", "it") == pytest.approx(0.90718474)
    assert number(quantity(1, "short_ton_force"), "N", "it") == pytest.approx(2000 * LBF)
    assert number(quantity(3.6, "knot"), "mm/s", "it") == pytest.approx(1852)
    assert number(quantity(90, "degF"), "K", "it") == pytest.approx(50)
    assert number(quantity(2, "kN/mm**2"), "MPa", "it") == pytest.approx(2000)
    assert number(quantity(0.3, ""), "", "it") == pytest.approx(0.3)


PIECES = [*"Nmk/*^-.()129 °%_e", "**", "Pa", "degC", "dB", "Ym", "pi", "nan", "inf", "per", "delta_", "lambda", "²"]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=7), st.sampled_from(["", "mm", "K", "MPa"]))
def test_any_text_is_a_finite_number_or_a_refusal(pieces, unit):
    try:
        assert abs(number("1 " + "".join(pieces), unit, "it")) <= 1e100
    except fem.InputError as error:
        assert " it" in str(error) or "it " in str(error)


def test_pint_is_loaded_only_to_convert():
    script = "import sys; from fem.core.units import number; number('5 Mpa', 'MPa', ''); print('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
