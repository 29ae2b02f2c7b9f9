"""The parts of gmsh's scripting language that are known to touch no file and to run no program."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ARITHMETIC = _words(
    """Abs Acos ArcCos ArcSin ArcTan ArcTan2 Asin Atan Atan2 Catenary Ceil Cos Cosh Exp Fabs Find Floor Fmod Hypot
    LinSpace List Log Log10 LogSpace Max Min Modulo Pi Rand Round Sin Sinh Sqrt Step Tan Tanh Unique
    newc newcl newf newl newll newp newreg news newsl newv"""
)
TEXT_FUNCTIONS = _words(
    """AbsolutePath CodeName CurrentDir CurrentDirectory CurrentFileName DefineString DirName FixRelativePath GetEnv
    GetForcedStr GetString GetStringValue GmshExecutableName LowerCase LowerCaseIn N2S NameStruct NameToString
    OnelabAction Sprintf Str StrCat StrChoice StrPrefix StrRelative StrReplace StrSub Today UpperCase"""
)
"""The functions whose value is a string."""
_VARIABLES = _words(
    """Append Cpu DefineConstant DefineNumber DimNameSpace Exists GetForced GetNumber GetValue GMSH_MAJOR_VERSION
    GMSH_MINOR_VERSION GMSH_PATCH_VERSION Memory MPI_Rank MPI_Size SetNumber SetString StrCmp StrFind StrLen Struct
    TestLevel TotalMemory UndefineConstant"""
)
RENUMBERING = _words(
    """BooleanCoherence BooleanCommon BooleanCut BooleanDifference BooleanFragments BooleanFuse BooleanIntersection
    BooleanSection BooleanUnion Chamfer Fillet HealShapes"""
)
"""The operations after which an entity's number may stand for something else."""
_SHAPES = RENUMBERING | _words(
    """Affine Bezier Block BoundingBox Box BSpline CatmullRom CenterOfMass Circle Closest Coherence Compound Cone
    Coordinates Curvature Curve Cylinder Degenerated Delete Dilate Disk Ellipse Ellipsis Ellipsoid Euclidean Euclidian
    Extrude GeoEntity Hole Intersect Knots Levelset Line Mass MatrixOfInertia NewModel Normal Nurbs Order Parametric
    Parent Physical Plane Point PolarSphere Quadric Rectangle Recursive Rotate Ruled SetFactory SetMaxTag SetTag Sewing
    Sphere Spline Split Surface Symmetry SyncModel ThickSolid ThruSections Torus Translate Using Volume Wedge Wire"""
)
_MESHING = _words(
    """AdaptMesh Betti Characteristic ClassifySurfaces Cohomology CreateGeometry CreateMeshEdges CreateMeshFaces
    CreateTopology Elliptic Field Homology Layers Length MeshAlgorithm MeshSize MeshSizeFromBoundary Periodic Recombine
    RecombineMesh RefineMesh RelocateMesh RenumberMeshElements RenumberMeshNodes ReorientMesh Reverse ReverseMesh
    ScaleLastLayer SetPartition Smoother Transfinite TransformMesh"""
)
ON_A_MESH = _words("AdaptMesh OptimizeMesh RecombineMesh RefineMesh SetOrder TransformMesh")
"""These change a mesh that exists, and there is none until the script has ended."""
_LAYER_OPTIONS = re.compile(r"Quad[tT]ri([aA]dd|[nN]o[nN]ew)[vV]erts|Recomb[lL]aterals|Transf[qQ]uad[tT]ri")
_DISPLAY = _words(
    """Alias AliasWithOptions Color ColorTable Combine CopyOptions Draw Error Hide INTERPOLATION_SCHEME Printf
    SetChanged Show T2 T3 TextAttributes TIME UnsplitWindow Warning"""
)

JUMPS = _words("Call EndFor For Function Macro Return")
"""At these, gmsh notes the start of the next line, or goes back to one that it has noted."""
_CONTROL = JUMPS | _words("Abort Else ElseIf EndIf If In")
COMPUTED_NAMES = _words("S2N StringToName")
"""These stand for any name, that of a command too."""
_KEYWORDS = _ARITHMETIC | TEXT_FUNCTIONS | _VARIABLES | _SHAPES | _MESHING | _DISPLAY | _CONTROL | COMPUTED_NAMES

COMMANDS = _words("Background BoundaryLayer CreateOverlaps Mesh OptimizeMesh PartitionMesh SetOrder View")
"""Statements that start with a word which gmsh does not reserve, and are not assignments."""
FIELD_TYPES = _words(
    """Attractor AttractorAnisoCurve Ball BoundaryLayer Box Constant Curvature Cylinder Distance Extend Frustum Gradient
    IntersectAniso Laplacian LonLat MathEval MathEvalAniso Max MaxEigenHessian Mean Min MinAniso Octree Param PostView
    Restrict Threshold"""
)

MODEL_OPTIONS = _words("Geometry Mesh")
"""The categories whose numbers and colours reach gmsh."""
MODEL_TEXT_OPTIONS = re.compile(r"OCCTargetUnit|PipeDefaultTrihedron|OCCSTEP\w+|DoubleClicked\w+")
WINDOW_OPTIONS = _words("General PostProcessing Print Solver View")
"""The categories that concern gmsh's window and its log. Setting them is passed over."""
GENERAL_TEXT_OPTIONS = re.compile(
    r"Axes\w+|Build\w+|Display|FltkTheme|GraphicsFont\w*|NumberFormat|RecentFile\d|ScriptingLanguages|Version"
)


def is_keyword(word: str) -> bool:
    """Whether `word` is one of gmsh's reserved words, and harmless."""
    return word in _KEYWORDS or bool(_LAYER_OPTIONS.fullmatch(word))
