"""Sizes a folder of real parts with default settings: `python -m benchmarks.part_survey FOLDER [NAME ...] [--confirm]`.

FOLDER holds NAME.step, and parts.tsv with the columns name, fixed and loaded (face numbers) and force (a list, in N).
Each part is of S355. With --confirm it is solved again to 1 %. The table is printed in Markdown.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

_HEADER = ["part", "stress to size by, MPa", "at a", "nodal peak, MPa", "degrees of freedom", "seconds"]


def _solve(folder: Path, row: dict[str, str], *flags: str) -> dict[str, Any]:
    """Run the command on one part, and return its result.json."""
    with tempfile.TemporaryDirectory() as scratch:
        job = Path(scratch, "job.toml")
        job.write_text(
            f"format = 1\npart.file = {json.dumps(str(folder.resolve() / row['name']) + '.step')}\n"
            f'materials.name = "S355"\nsupports = {{ type = "fixed", region = {row["fixed"]} }}\n'
            f'loads = {{ type = "force", region = {row["loaded"]}, value = {row["force"]} }}\n',
            encoding="utf-8",
        )
        out = Path(scratch, "out")
        command = [sys.executable, "-m", "fem", "solve", str(job), "--no-report", "--out", str(out), *flags]
        run = subprocess.run(command, capture_output=True, text=True)
        if not (out / "result.json").exists():
            sys.exit(f"{row['name']}: {run.stderr.strip().splitlines()[-1]}")
        record: dict[str, Any] = json.loads((out / "result.json").read_text(encoding="utf-8"))
        return record


def _stress(record: dict[str, Any]) -> str:
    stress = record["quantities"]["design_von_mises"]
    return f"{stress['value']:.4g} ± {100 * stress['error_estimate'] / stress['value']:.1f} %"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--confirm", action="store_true")
    options = parser.parse_args()
    with (options.folder / "parts.tsv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["name"] in (options.names or row.values())]
    header = [*_HEADER, *["asked for 1 %"] * options.confirm]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    times = []
    for row in rows:
        start = time.perf_counter()
        record = _solve(options.folder, row)
        times.append(time.perf_counter() - start)
        peak = record["quantities"]["peak_von_mises"]
        peak_words = "singular" if peak.get("singular") else f"{peak['value']:.4g}"
        cells = [row["name"], _stress(record), record["hot_spots"][0]["kind"], peak_words]
        cells += [f"{record['mesh']['dofs']:,}".replace(",", " "), f"{times[-1]:.0f}"]
        if options.confirm:
            cells.append(_stress(_solve(options.folder, row, "--accuracy", "1%")))
        print("| " + " | ".join(cells) + " |", flush=True)
    print(f"\nThe median time is {statistics.median(times):.0f} s.")


if __name__ == "__main__":
    main()
