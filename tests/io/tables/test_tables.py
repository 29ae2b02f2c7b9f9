"""The table reader, through its three uses: load histories, test points and a sweep's cases."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fem
from fem.cli import main
from fem.io.tables import Remarks
from fem.io.tables.flow_points import read_flow_points
from fem.io.tables.load_history import read_history
from fem.sweeps.values import listed
from tests.sweeps.test_sweep_input import cases_of

ONE, TWO = ["pull"], ["pull", "light"]


def written(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize(
    "text",
    [
        "light (-),pull (-)\n1,3\n-1,-3\n",
        "Light, kN;Pull, kN\n1;3,0\n-1;-3\n",
        "time_s,light_kN,pull_kN\n0,1,3\n1,-1,-3\n",
        "# light pull\n1 3\n-1 -3\n",
        "light [kN] pull [kN]\n1,0 3\n-1 -3\n",
        "pull (%)\tlight\n300\t1\n-300\t-1\n",
        "Samples,2\nFx,Fy\n3,1\n-3,-1\nEnd of data\n",
        "| pull | light |\n|---|---|\n| 3 | 1 |\n| -3 | -1 |\n",
        "time,pull,light\n0,3,1\n1,-3,-1\nTotal,0,0\nMax,3,1\nStd,4.2,1.4\n",
        'state,pull,light,note\nmax,3,1,"two\nlines"\nmin,-3,-1,\n',
    ],
)
def test_a_history_s_columns_go_by_their_headings(tmp_path, text):
    assert read_history(written(tmp_path, text), TWO) == [[3, -3], [1, -1]]


@pytest.mark.parametrize(
    ("text", "loads"),
    [
        ("time pull\n0 100\n1 200\n2 100\n", [100, 200, 100]),
        ("pull\n1 200\n2 500\n1 100\n", [1200, 2500, 1100]),
        ("pull, kN\n1,5\n2,5\n", [1.5, 2.5]),
        ("time,pull\n0,2.500\n1,800\n", [2.5, 800]),
        ("time;pull\n0.5;2.500\n1;800\n", [2.5, 800]),
        ("time;pull\n0;1.234.567\n1;2.500\n", [1234567, 2500]),
        ("time;pull\n0;1.234,5\n1;2.500\n", [1234.5, 2500]),
        ("1.250\n-1.250\n", [1.25, -1.25]),
        ("1.125\n2\n-1\n", [1.125, 2, -1]),
        ("0\n0.5\n1\n", [0, 0.5, 1]),
        ("time,pull\n0,1\n1,2\n2,1\n3,2\n4,6\n", [1, 2, 1, 2, 6]),
        ("time,pull,note\n0,1,\n1,5,max\n2,-1,min\n3,5,sum of both rams\n4,0,\n", [1, 5, -1, 5, 0]),
        ("time,pull\n0,1\n1,2\nSum of block 1,3\n2,1\n3,2\nTotal (N),6\n", [1, 2, 1, 2]),
        ("state,pull\nidle,1\ntotal weight,3\nlift,2\nmax torque,5\n", [1, 3, 2, 5]),
        ("state,pull\na,1\nb,2\nc,1\nGesamtsumme,4\n", [1, 2, 1]),
        ("case,pull\n1,1\n2,2\nextra,-5\n3,1\n", [1, 2, -5, 1]),
        ("pull (B)\n1\n\N{EN DASH}1\n", [1, -1]),
        ("time,pull\nNaN,1\n1,2\n2,-1\n", [1, 2, -1]),
        ("load %\n100\n-50\n", [1, -0.5]),
        ("load%\n100\n-50\n", [1, -0.5]),
        ("time,pull (% of rated)\n0,100\n1,-50\n", [1, -0.5]),
        ("time,pull\ns,% FS\n0,100\n1,-50\n", [1, -0.5]),
        ("time,pull\n0,1\n1,2\n#2,50\n3,1\n", [1, 2, 1]),
        ("run,pull\n#1,1\n#2,2\n#3,1\n", [1, 2, 1]),
        ("state,pull\nidle,10\nlift,12\nidle,10\nlift,12\nStd Dev,1.15\n", [10, 12, 10, 12]),
        ("state,pull\nidle,1\nstd,7\nlift,3\nidle,1\n", [1, 7, 3, 1]),
        ("unit,pull\nA,1\nB,2\nA,1\n", [1, 2, 1]),
        ("Samples: 2\n1\n-1\n", [1, -1]),
        ("state,pull\nidle,0\nlift,3\nmin,-1\nmax,4\n", [0, 3, -1, 4]),
    ],
)
def test_what_has_one_reading_is_read(tmp_path, text, loads):
    assert read_history(written(tmp_path, text), ONE) == [loads]


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("time_s,load\n0,1\n100,-1\n200,1\n", TWO, "'time_s', does not look like the load"),
        ("Zeit;Kraft\n0;1\n100;-1\n", TWO, "'Zeit', does not look like"),
        (",load\n0,1\n1,-1\n", TWO, "column 1.* does not look like"),
        ("0,1\n100,-1\n200,1\n", TWO, "could be a time"),
        ("x,y\n1,0\n-1,0.1\n1,0.2\n", TWO, "column 2 only rises"),
        ("F_light,F_pull\n1,3\n-1,-3\n", TWO, "does not look like"),
        ("ligth,pul\n1,3\n-1,-3\n", TWO, "does not look like"),
        ("light kN pull kN\n1 3\n-1 -3\n", TWO, "another order"),
        ("time pull light\n0 1 2\n1 3\n2 4 5\n", TWO, "line 3 has fewer values"),
        ("time,pull,pull\n0,1,2\n1,2,3\n", ONE, "2 columns are headed 'pull'"),
        ("0 100\n1 200\n2 100\n3 250\n", ONE, "no time or count"),
        ("1 200\n2 100\n3 250\n", ONE, "thousands or part two columns"),
        ("Load history\n0,1\n10,2\n20,1\n30,2\n", ONE, "decimal mark or part two columns"),
        ("time;pull\n0;2.500\n1;-2.500\n2;800\n", ONE, "line 2: '2.500' could be a decimal or thousands"),
        ("time\tpull\n0\t812\n1\t-2.513\n", ONE, "line 3: '-2.513' could be"),
        ("pull\n2.500\n80\n", ONE, "line 2: '2.500' could be"),
        ("time,pull,\n0,1,5\n1,2,5\n", ONE, "line 2 has more values"),
        ("time,pull\n0,1\n1,2\n2,1\n,4\n", ONE, "line 5 .*totals"),
        ("time,pull\n0,1\n1,2\n2,1\nRMS,1.4\n", ONE, "line 5 .*totals"),
        ("time,pull\n0,1\n1,2\n2,1\nRange,1\nPeak,7\n", ONE, "line 5 .*totals"),
        ("time,pull\nRange,9\n0,1\n1,2\n2,1\n", ONE, "line 2 .*totals"),
        ("state,pull\ndead,1\nlive,2\ntotal load,3\n", ONE, "line 4: the row 'total ...' could be data"),
        ("pull\n1\n2\n1\n\n4\n", ONE, "line 6 is the sum"),
        ("pull\n1 100\n2 200\n4 100\n", ONE, "thousands or part two columns"),
        ("pull\n10,1\n11,2\n12,1\n13,3\n", ONE, "decimal mark or part two columns"),
        ("Load step,Force\n1,1\n2,-1\n3,1\n", TWO, "could be a time"),
        ("-1,1\n0,-1\n1,1\n2,1\n", TWO, "could be a time"),
        ("20,10\n1,3\n-1,-3\n", ["10", "20"], "the steps' names or their first factors"),
        ("pull\n1\n2\n1\n2\n6\n", ONE, "line 6 is the sum"),
        ("pull\n1\n2\nTotal\n3\n", ONE, "line 4: 'Total' is not a number"),
        ("state,pull\ndead,1\nlive,2\ntotal,4\n", ONE, "line 4: the row 'total' could be data"),
        ("time,pull\n0,1\n1,2\n2,\n", ONE, "line 4: a value is missing"),
        ('time,pull,note\n0,1,"5 inch\n1,2,x\n', ONE, "line 2: a quotation mark"),
        ('time,pull,note\n0,1,"\n1,2,"\n2,9,y\n', ONE, "line 2: a quotation mark"),
        ("pull\n1\n1e400\n", ONE, "line 3: a value is over"),
        ("pull\n" + "1\n-1\n" * 2000 + "1;2\n", ONE, "line 4002: '1;2' is not a number"),
        ("pull,light\n" + "1,2\n-1,0\n" * 2000 + "1,2,5\n", TWO, "line 4002 has more cells"),
        ("Zeit;pull\n12.30;1.200\n12.45;800\n13.00;2.500\n", ONE, "decimal or thousands"),
        ("Pos;pull\n1.1;1.200\n1.2;800\n1.3;2.500\n", ONE, "decimal or thousands"),
        ("state,pull\nidle,1\nlift,2\nidle,1\nlift,2\nidle,1\nCount,5\n", ONE, "line 7: the row 'count'"),
        ("state,pull\nidle,10\nlift,12\nidle,10\nlift,12\nRange,2\n", ONE, "line 6: the row 'range'"),
        ("pull\n1\n2\n1\n2\n1\n\n7\n1.4\n", ONE, "line 8: the rows from here on hold a sum"),
        ("Name,pull\nSerial,4711\n2024-01-01 12:00,1\n2024-01-01 12:01,2\n", ONE, "line 2: the row 'Serial'"),
        ("Channel,pull\nOffset,50\n12:00:00,1\n12:00:01,2\n12:00:02,1\n", ONE, "line 2 does not start"),
        ("time,pull,unit\n0,900,N\n1,1.2,kN\n2,800,N\n", ONE, "line 3: column 3 gives the unit 'kN'"),
        ("time,pull,light\n0,1,1\n1,2,1\n2,OVER,OVER\n", TWO, "line 4: 'OVER' is not a number"),
        ("1," * 3000 + "\n", TWO, "over 2000 columns"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_history_that_has_two_readings_is_refused(tmp_path, text, names, message):
    with pytest.raises(fem.InputError, match=message):
        read_history(written(tmp_path, text), names)


@pytest.mark.parametrize(
    ("text", "names", "warning"),
    [
        ("time\tpull\n0\t1.200\n1\t-1.200\n", ONE, "'1.200' on line 2, and was taken for a decimal point"),
        ("0,0\n0.1,10\n0.2,25\n", TWO, "could be a time"),
        ("case 2,case 1\n1,3\n-1,-3\n", TWO, "not by the numbers in their headings"),
        ("pull (x1000)\n1\n-1\n", ONE, "headed in x1000"),
        ("force_kN\n1\n-1\n", ONE, "applies 1 kN"),
        ("time,pull (kN peak)\n0,1\n1,-1\n", ONE, "applies 1 kN"),
        ("time,pull,unit\n0,1,kN\n1,-1,kN\n", ONE, "applies 1 kN"),
        ("Forces in kN\ntime,pull\n0,1\n1,-1\n", ONE, "line 1 speaks of kN"),
        ("time,pull [%FS]\n0,100\n1,-50\n", ONE, "divided by 100"),
        ("% load\n100\n-50\n", ONE, "not as percentages"),
        ("Rig with a 50 kN cell\ntime,pull\n0,1\n1,-1\n", ONE, None),
        ("time,pull\n0,1.200\n1,-1.200\n", ONE, None),
        ("time\tpull\n0.5\t1.200\n1\t-1.200\n", ONE, None),
        ("case 1,case 2\n1,3\n-1,-3\n", TWO, None),
        ("20 (-),10 (-)\n1,3\n-1,-3\n", ["10", "20"], None),
    ],
)
def test_a_guess_that_may_change_the_answer_has_a_warning(tmp_path, text, names, warning):
    remarks = Remarks()
    read_history(written(tmp_path, text), names, remarks)
    assert [warning in said for said in remarks.warnings] == ([True] if warning else [])


def test_the_reader_says_what_it_took(tmp_path):
    remarks = Remarks()
    read_history(written(tmp_path, "Rig 3\ntime;pull (kN)\n0;1,5\n1;2\nSumme;3,5\n"), ONE, remarks)
    assert remarks.notes == [
        "table.csv: lines 3 to 4 give 2 rows. Separator: semicolon. Decimal mark: comma.",
        "table.csv: pull is column 2 ('pull (kN)'), a factor on the step's loads. Columns not used: 'time'.",
        "table.csv: line 1 is a title, and was passed over.",
        "table.csv: line 5 is a total or a statistic, and was passed over.",
    ]
    assert "only if the step applies 1 kN" in remarks.warnings[0]


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(*[st.integers(-(10**7), 10**7)] * 2), min_size=2, max_size=8),
    separator=st.sampled_from([",", ";", "\t", "|", " ", "   "]),
    decimal_mark=st.sampled_from(".,"),
    order=st.permutations(range(3)),
    title=st.sampled_from(["", "Rig 3, left; run 2\n\n", "# pull test\n"]),
)
def test_any_dialect_gives_the_numbers_that_were_written(tmp_path_factory, rows, separator, decimal_mark, order, title):
    loads = np.array(rows) / 100
    cells = [["time", *TWO], *([str(k + 7), *(f"{value:.2f}" for value in row)] for k, row in enumerate(loads))]
    quote = '"' if separator == decimal_mark else ""
    lines = [separator.join(quote + row[k].replace(".", decimal_mark) + quote for k in order) for row in cells]
    path = written(tmp_path_factory.getbasetemp(), title + "\n".join(lines))
    assert read_history(path, TWO) == loads.T.tolist()


PIECES = [
    *'0159,;.\t "#-e(%',
    "\n",
    "\n",
    "\n",
    "pull",
    "Total",
    "max",
    "rate",
    "stress",
    "force",
    "kN",
    "---",
    "1.200",
]


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    folder = tmp_path_factory.getbasetemp()
    path = written(folder, text)
    for read in (
        lambda: read_history(path, ONE),
        lambda: read_history(path, TWO),
        lambda: read_flow_points(path),
        lambda: cases_of(folder, text),
    ):
        try:
            assert read()
        except fem.InputError as error:
            assert ".csv" in str(error)


POINTS = "\n1,2\n2,3\n3,5\n4,6\n"


@pytest.mark.parametrize(
    ("headings", "rate", "stress"),
    [
        ("strain rate (microstrain/s),stress (MPa)", 1e-6, 1),
        ("rate (µε/s),stress (kN/mm2)", 1e-6, 1e3),
        ("rate (1/ms),stress (kgf/mm2)", 1e3, 9.80665),
        ("rate (mm/mm/min),stress (KPa)", 1 / 60, 1e-3),
        ("strain rate per minute,stress at 5% strain (GPa)", 1 / 60, 1e3),
        ("rate_1_h,stress_n_mm2", 1 / 3600, 1),
        ("rate (%/s),stress_mpa", 0.01, 1),
        ("strainRatePerMin,stress:kPa", 1 / 60, 1e-3),
        ("(1/min),(bar)\nrate,stress", 1 / 60, 0.1),
    ],
)
def test_the_units_of_test_points(tmp_path, headings, rate, stress):
    points = read_flow_points(written(tmp_path, headings + POINTS))
    assert points.rates == pytest.approx(rate * np.array([1, 2, 3, 4]), rel=1e-12)
    assert points.stresses == pytest.approx(stress * np.array([2, 3, 5, 6]), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strain rate (mm/min),stress (MPa)" + POINTS, "gauge length"),
        ("rate_mm_per_min,stress" + POINTS, "gauge length"),
        ("rate in/min,stress" + POINTS, "gauge length"),
        ("rate,stress (ton/in2)" + POINTS, "short_ton"),
        ("rate,stress (MPa x 10)" + POINTS, "cannot tell the unit"),
        ("rate,stress kips" + POINTS, "cannot tell the unit"),
        ("hourly strain rate,stress" + POINTS, "cannot tell the unit"),
        ("rate,stress,Test temperature (C)\n1,2,850\n2,3,850\n3,5,900\n4,6,900", "line 4: the temperature changes"),
        ("rate,stress,heat\n1,2,850 °C\n2,3,900 °C\n3,5,900 °C\n4,6,900 °C", "line 3: the temperature changes"),
        ("rate,stress,unit\n1,2,ksi\n2,3,ksi\n3,5,ksi\n4,6,ksi", "line 2: column 3 gives the unit 'ksi'"),
        ("strain,stress" + POINTS, "cannot tell which columns"),
        ("rate,stress" + POINTS + "10,16", "line 6 is the sum"),
        ("n,rate,stress\na,1,2\nb,2,3\nc,3,5\nd,4,6\nMean,2.5,4", "line 6: the row 'mean'"),
        ("rate;stress\n1;2.500\n2;3.500\n3;5.000\n4;6.100", "decimal or thousands"),
    ],
)
def test_doubtful_test_points_are_refused(tmp_path, text, message):
    with pytest.raises(fem.InputError, match=message):
        read_flow_points(written(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "rate,stress,Temperature\n1,2,900.0\n2,3,900.2\n3,5,899.5\n4,6,900",
            "899.5 to 900.2, were taken for one",
        ),
        ("shear rate (1/s),shear stress (MPa)" + POINTS, "taken as uniaxial"),
        ("Stresses in ksi\nrate,stress" + POINTS, "line 1 speaks of ksi"),
        ("specimen,rate,stress\na,1,2\nb,2,3\nc,3,5\nd,4,6\nStd Dev,1.29,1.83", "line 6 is a total or a statistic"),
    ],
)
def test_what_is_assumed_of_test_points_is_said(tmp_path, text, words):
    points = read_flow_points(written(tmp_path, text))
    assert points.stresses.tolist() == [2, 3, 5, 6]
    assert words in " ".join(points.notes)


def test_a_fit_leaves_out_the_totals_and_says_so(tmp_path, capsys):
    text = (
        "specimen,strain rate (1/s),stress (MPa)\nfirst,0.0001,4.25\nsecond,0.0005,8.75\nthird,0.001,12.5\n"
        "fourth,0.005,26.25\nfifth,0.01,36.5\nsixth,0.05,75.75\nTotal,0.0666,164\n"
    )
    assert main(["fit", str(written(tmp_path, text)), "--out", str(tmp_path / "fit")]) == 0
    record = json.loads((tmp_path / "fit" / "fit.json").read_text())
    assert record["stresses"] == [4.25, 8.75, 12.5, 26.25, 36.5, 75.75]
    output = capsys.readouterr().out
    for words in ("Separator: comma. Decimal mark: point.", "column 3 ('stress (MPa)'), in MPa", "line 8 is a total"):
        assert words in output
        assert words in " ".join(record["notes"])


def test_cases_take_typed_units_and_leave_out_the_totals(tmp_path):
    said = []
    with fem.show_progress(said.append):
        cases = cases_of(tmp_path, "case;force (KN);neck size\na;1,5;2 in\nb;2;3 in\nTotal;3,5;5 in\n")
    assert cases == [{"force": "1.5 KN", "neck_size": "2 in"}, {"force": "2 KN", "neck_size": "3 in"}]
    assert "Separator: semicolon. Decimal mark: comma." in said[0]
    assert "force is column 2 ('force (KN)'), in KN" in said[1]
    assert "line 4 is a total" in said[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("force (ton)\n1\n", "short_ton"),
        ("case;force\n1.1;1.200\n1.2;800\n1.3;2.500\n", "decimal or thousands"),
        ("kN,mm\nforce (N),neck size\n1,2\n", "force has two units"),
        ('force (kN),design\n"[1,2,3]",a\n', "line 2: the heading's kN does not reach"),
        ("force\tdesign\n1.200\ta\n800\tb\n", "decimal or thousands"),
        ("case,force\n1,10\n2,20\n3,30\nmax,40\n", "line 5: the row 'max' could be data"),
    ],
)
def test_doubtful_cases_are_refused(tmp_path, text, message):
    with pytest.raises(fem.InputError, match=message):
        cases_of(tmp_path, text)


@pytest.mark.parametrize("text", ["1,200 N", "1,5 kN", "1,200.5 N", "2,000", "0,05", "1,5 kN:3 kN:4"])
def test_a_list_that_is_likelier_one_number_is_refused(text):
    with pytest.raises(fem.InputError, match="could be one number or two"):
        listed("force", text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1,200", "values 1; 200. A comma"),
        ("1,5,2,7", "values 1; 5; 2; 7. A comma"),
        ("0,5:2:4", "values 0; 5:2:4. A comma"),
        ("1.5,2 kN", "do not take their neighbours' unit"),
        ("1,200, 2,400", "values 1; 200; 2; 400. A comma"),
        ("35, 37,5, 40", "values 35; 37; 5; 40. A comma"),
        ("2,1E+05", "values 2; 1E+05. A comma"),
        ("1, 200", None),
        ("100,200,300", None),
        ("0.3,0.5", None),
        ("0, 5 kN,10 kN", None),
    ],
)
def test_a_list_that_may_be_meant_otherwise_has_a_warning(text, warning):
    remarks = Remarks()
    listed("force", text, remarks)
    assert [warning in said for said in remarks.warnings] == ([True] if warning else [])
