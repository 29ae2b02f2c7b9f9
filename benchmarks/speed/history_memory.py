"""The peak memory of a long load history, against that of a short one. Linux only.

    python -m benchmarks.speed.history_memory [--increments 10 1000] [--cases elastic plastic contact]

A plate is compressed in equal increments. Each run is a process of its own, which solves, writes the result folder,
loads it again and finds the governing increment. The folder takes up to 1 GB for a thousand increments.
"""

import resource
import tempfile
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import fem

CASES = ("elastic", "plastic", "contact")
_DIVISIONS = 25


def _plate() -> fem.Mesh:
    """Return a square of 10 mm, in eight-node quadrilaterals."""
    with fem.Cad() as cad:
        cad.occ.addRectangle(0, 0, 0, 10, 10)
        cad.name("left", "edge", x=0)
        cad.name("bottom", "edge", y=0)
        cad.name("top", "edge", y=10)
        return cad.mesh(10 / _DIVISIONS, quads=True, complete=False)


def _solve(case: str, increments: int) -> fem.Result:
    material = fem.Elastic(200e3, 0.3)
    if case == "plastic":
        material = fem.Plastic(200e3, 0.3, 250, fem.LinearHardening(2e4))
    conditions = [fem.Fixed("left", "x"), fem.Prescribed("top", y=-0.02)]
    contacts = []
    if case == "contact":
        contacts.append(fem.Contact("bottom", fem.RigidPlane((0, 0, 0), "y")))
    else:
        conditions.append(fem.Fixed("bottom", "y"))
    model = fem.Model(_plate(), material, formulation="plane_strain", contacts=contacts)
    return model.solve(fem.Static(*conditions, increments=increments))


def _run(case: str, increments: int) -> tuple[float, float]:
    """Return the process's peak resident memory, and the size of the history's nodal fields, both in MB."""
    with tempfile.TemporaryDirectory() as folder:
        study = fem.Study(case, lambda _: _solve(case, increments))
        study.run(out=folder, report=False)
        last = fem.Result.load(folder).governing()
    frame_bytes = sum(array.nbytes for array in last.frames[-1].data.values())
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, len(last.frames) * frame_bytes / 1e6


def _run_apart(case: str, increments: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run, case, increments).result()


def main() -> None:
    parser = ArgumentParser("python -m benchmarks.speed.history_memory", description=__doc__.partition("\n")[0])
    parser.add_argument("--increments", type=int, nargs=2, default=[10, 1000], metavar=("FEW", "MANY"))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    few, many = options.increments
    print(f"| case | peak of {few} increments, MB | of {many}, MB | ratio | fields of {many}, MB |")
    print("|---|---|---|---|---|")
    for case in options.cases:
        _run_apart(case, 2)  # compiling the kernels takes more memory than any history
        short_peak, _ = _run_apart(case, few)
        long_peak, history = _run_apart(case, many)
        print(
            f"| {case} | {short_peak:.0f} | {long_peak:.0f} | {long_peak / short_peak:.2f} | {history:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
