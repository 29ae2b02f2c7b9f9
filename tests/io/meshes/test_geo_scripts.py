"""A .geo script builds a shape, and touches no other file."""

import pytest

import fem
from fem.io.meshes import geo_vocabulary
from tests.meshes import read_here

START = 'SetFactory("OpenCASCADE");\nw = 20;\n'
END = "\nRectangle(1) = {0, 0, 0, w, 10};\n"
# KEPT stands for the path of a file, and WRITE for a statement that would overwrite it.
WRITE = 'Printf("lost") > "KEPT";'
REFUSED = [
    WRITE,
    'Printf("width;%g", w) > "KEPT";',
    'Printf("%g", (w)) >> "KEPT";',
    "Printf('a') /* ; */ >\n'KEPT';",
    "a = '\"'; WRITE b = '\"';",
    "a = '//'; WRITE",
    "a = '/*'; WRITE b = '*/';",
    'd() = ListFromFile("KEPT"); w = d(0);',
    'If (0)\nListFromFile = 1;\nEndIf\nd() = ListFromFile["KEPT"];',
    'w = 20 + FileExists("KEPT");',
    'Include "KEPT";',
    'Merge "KEPT";',
    'Merge StrCat("KEPT", "");',
    'MergeWithBoundingBox "KEPT";',
    'v() = ShapeFromFile("KEPT");',
    'v() = ShapeFromFile(StrCat("KEPT", ".step"));',
    'Save Sprintf("KEPT");',
    'Print "KEPT";',
    'CreateDir "KEPT.folder";',
    'SystemCall "echo lost > KEPT";',
    'StringToName[StrCat("Inc", "lude")] "KEPT";',
    'name = "Include"; S2N[name] "KEPT";',
    'View "v" { SP(0, 0, 0){1}; }; name = "KEPT"; Save View[0] name;',
    'General.LogFileName = "KEPT";',
    'General[0] . LogFileName = "KEPT";',
    'S2N["General"].LogFileName = "KEPT";',
    'Field[1] = Structured; Field[1].FileName = "KEPT";',
    'Field[1] = ExternalProcess; Field[1].CommandLine = "echo lost > KEPT";',
    "Field[1] = AutomaticMeshSizeField;",
    "Plugin(Scal2Vec).Run;",
    'OnelabRun("a", "echo lost > KEPT");',
    "Sleep 1;",
    "Sleep (1);",
    "ACommandOfALaterVersion 1;",
    # Places from which gmsh carries on, although no statement seems to start there.
    'If (0)\nx = a1EndIf Include "KEPT";',
    'ThruSections{1} , Include "KEPT";',
    'For i In {1:2} x =\n"KEPT";\nEndFor Include\n= 1;',
    'a = "' + "x" * 1024 + ";Include 'KEPT';\";",
    "For i In {1:2}" + " x = 1;" * 2000 + "\nEndFor",
    'a = "never closed;',
    "/* never closed",
    "$MeshFormat",
]


def run(folder, lines, name="part.geo"):
    kept = folder / "kept.txt"
    kept.write_text("w = 30;\n")
    (folder / name).write_text(lines.replace("WRITE", WRITE).replace("KEPT", kept.as_posix()), encoding="utf-8")
    before = sorted(folder.iterdir())
    try:
        return read_here(folder / name, size=10, order=1) if name.endswith(".geo") else read_here(folder / name)
    finally:
        assert kept.read_text() == "w = 30;\n" and sorted(folder.iterdir()) == before


@pytest.mark.parametrize("lines", REFUSED, ids=lambda lines: lines[:40])
def test_what_is_not_known_to_be_harmless_is_refused_with_its_line(tmp_path, lines):
    with pytest.raises(fem.InputError, match=r"part.geo: line [3-6]: "):
        run(tmp_path, START + lines + END)


HARMLESS = [
    'Physical Curve("Cooling System; Save") = {1};',
    "System = 2; Merge = 3; Include[] = {1, 2}; Print~{1} = 4; Save = 5;",
    "Sleep = 1; Sleep++; flowReturn = 2; Mesh = 3; View = 4; General = 5; x = Sleep > 1 ? Mesh : View;",
    '// Include "KEPT"; don\'t\n/* WRITE **/',
    'Printf("w > %g; Save", (w > 2) + (w >> 1)); Warning("Plugin");',
    "note = 'a \"quoted\" // WRITE';",
    'note = "two\nlines, é 部品";',
    'DefineConstant[ n = {2, Name "A/n", Min 1, Step 1, Choices{1 = "a", 2 = "b"}}, s = {"a", Name "s", Macro "b"} ];',
    'n = DefineNumber[3, Name "n", Highlight Str("Red")]; Struct S::a [ Tag 1, Label "x" ]; n = S::a.Tag;',
    "w = 0;\nFor i In {1:4}\nIf (i == 1)\nw += 2;\nElseIf (i < 4)\nw += 4;\nElse\nw += 10;\nEndIf\nEndFor",
    "Macro Widen\nw += 5;\nReturn\nw = 10;\nCall Widen;\nCall Widen;",
    "If (0)\nx = DefineNumber[1, E\"EndIf Include 'KEPT';\"];\nEndIf",
    'S2N["w"] = 20; name = N2S[w]; w = StringToName[name];',
    "Mesh.CharacteristicLengthMax = 9; Mesh.Algorithm = 6; Geometry.OCCTargetUnit = 'MM'; Mesh.Color.Points = Red;",
    'General.Terminal = 1; General.Color.Background = {1, 2, 3}; General.AxesLabelX = "x"; Solver.AutoMesh = 2;',
    'Field[1] = MathEval; Field[1].F = "5 + x"; Field[2] = Min; Field[2].FieldsList = {1}; Background Field = 2;',
    'Mesh 2; Save "KEPT"; Exit;',
    "Delete All;\n" + START,
]


@pytest.mark.parametrize("lines", HARMLESS, ids=lambda lines: lines[:40])
def test_an_ordinary_script_runs_whatever_its_names_and_strings_hold(tmp_path, lines):
    text = START + END + lines if lines.startswith("Physical") else START + lines + END
    mesh, said = run(tmp_path, text)
    assert mesh.measure() == pytest.approx(200)
    assert ("Save in line 3 was passed over" in said) == ('Save "' in lines)
    assert not lines.startswith("Physical") or mesh.measure("Cooling System; Save") == pytest.approx(20)


def test_a_mapped_mesh_of_the_built_in_kernel(tmp_path):
    lines = """Point(1) = {0, 0, 0}; Point(2) = {20., 0, 0}; Point(3) = {2e1, 10, 0}; Point(4) = {0, .1e2, 0};
    For i In {1:4}
      Line(i) = {i, i % 4 + 1};
    EndFor
    Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; r = 1.2; n = 3;
    Transfinite Curve "*" = n Using Progression r; Transfinite Surface{1} Left; Recombine Surface{1};
    out[] = Extrude{0, 0, 5}{ Surface{1}; Layers{2}; Recombine; }; Color Red { Surface{ out[0] }; }
    Physical Surface(Sprintf("lid %g", n)) = {out[0]};"""
    mesh, _ = run(tmp_path, lines)
    assert (len(mesh.cells["hexahedron"]), mesh.measure("lid 3")) == pytest.approx((8, 200))


@pytest.fixture
def exported(tmp_path):
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 10, 10, 10)
        cad.mesh(10, order=1)
        for suffix in ("brep", "msh"):
            cad.gmsh.write(str(tmp_path / f"cube.{suffix}"))
    return tmp_path


@pytest.mark.parametrize(
    "lines", ['Merge "cube.brep";', START + "Merge 'cube.brep';", START + 'v() = ShapeFromFile("cube.brep");']
)
def test_a_script_may_import_a_shape_and_no_file_of_options_beside_it_runs(exported, lines):
    for name in ("part.geo.opt", "cube.brep.opt"):
        (exported / name).write_text(WRITE.replace("KEPT", (exported / "kept.txt").as_posix()) + "\n")
    assert run(exported, lines + '\nPhysical Volume("it") = {1};')[0].measure("it") == pytest.approx(1000)


def test_a_script_under_another_suffix_does_not_run(exported):
    script = WRITE.replace("KEPT", (exported / "kept.txt").as_posix()) + "\n"
    (exported / "shape.step").write_text(script)
    (exported / "part.msh.opt").write_text(script)
    with pytest.raises(fem.InputError, match="not a STEP"):
        run(exported, 'Merge "shape.step";')
    # With a blank before its first word, gmsh takes a mesh for a script.
    text = "\n $Comments\n;\nWRITE\n$EndComments\n" + (exported / "cube.msh").read_text()
    assert run(exported, text, "part.msh")[0].measure() == pytest.approx(1000)


def test_each_allowed_field_type_is_one_of_gmsh_s_and_has_no_file():
    with fem.Cad() as cad:
        fields = cad.gmsh.model.mesh.field
        for kind in geo_vocabulary.FIELD_TYPES:
            tag = fields.add(kind)
            assert tag in fields.list()
            for option in ("FileName", "CommandLine", "p4estFileToLoad"):
                with pytest.raises(Exception, match="Unknown option"):
                    fields.getString(tag, option)


@pytest.mark.parametrize("lines", ["Mesh 2; RefineMesh;", "Mesh 2; SetOrder 2;", "Mesh.ScalingFactor = 0.001;"])
def test_a_statement_without_effect_is_named(tmp_path, lines):
    mesh, said = run(tmp_path, START + END + lines)
    assert mesh.measure() == pytest.approx(200)
    assert "has no effect" in said
