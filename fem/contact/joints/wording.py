"""The findings on an assembly, as sentences and as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fem.contact.joints.records import Findings, Joint
from fem.core.arrays import place

_MOST_NAMED = 6
_KINDS = {"apart": "not joined", "merged": "shared nodes", "unjoined": "nothing joins them"}


def _listed(items: Sequence[str], separator: str = ", ") -> str:
    items = list(dict.fromkeys(items))
    if len(items) > _MOST_NAMED:
        items[_MOST_NAMED - 1 :] = [f"{len(items) - _MOST_NAMED + 1} more"]
    return (
        separator.join(items) if separator != ", " else " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
    )


def _names(names: Sequence[str]) -> str:
    return _listed([repr(name) for name in names])


def _area(value: float, dim: int) -> str:
    return f"{float(f'{value:.4g}'):g} {'mm^2' if dim == 3 else 'mm'}"


def gap_words(gap: Sequence[float]) -> str:
    """Return the least and the largest gap of a joint, in mm."""
    return f"{gap[0]:.3g}" if gap[0] == gap[1] else f"{gap[0]:.3g} to {gap[1]:.3g}"


def add_fault_words(findings: Findings) -> None:
    """Add the warnings of overlaps and seams. A loose body is one too where pairs were to be found, else a note."""
    about_loose = findings.warnings if findings.connect else findings.notes
    for loose in findings.loose[:_MOST_NAMED]:
        bodies = loose["bodies"]
        subject = f"{_names(bodies)} is loose" if len(bodies) == 1 else f"{_names(bodies)} are loose"
        words = f"{subject}, with no joint to the other bodies."
        if loose["distance"] > findings.within:
            words += f" The nearest is {loose['nearest']!r}, about {loose['distance']:.2g} mm away. To pair them, raise"
            words += f" `within` in [assembly] from {findings.within:g} mm."
        else:
            words += f" The nearest is {loose['nearest']!r}, which reaches it, but on no face that could be paired."
        about_loose.append(words)
    if others := [body for loose in findings.loose[_MOST_NAMED:] for body in loose["bodies"]]:
        about_loose.append(f"Also loose: {_names(others)}.")
    if findings.overlaps:
        cases = [
            f"{_names(each['bodies'])} by {each['depth']:.2g} mm or more at {place(np.array(each['place']))}"
            for each in findings.overlaps
        ]
        findings.warnings.append(
            f"Bodies overlap: {_listed(cases, '; ')}. Nothing joins them there, and that volume counts twice. Mend the "
            "geometry; for an interference fit, raise `within` in [assembly]; for a thread, list the bolt in [[bolts]]."
        )
    cases = [
        f"{_names(each['bodies'])} over {_area(each['area'], findings.dim)} round {place(np.array(each['place']))}"
        for each in findings.seams
        if len(each["bodies"]) > 1
    ]
    if cases:
        findings.warnings.append(
            f"A seam of unmerged nodes lies between {_listed(cases, '; between ')}. The faces touch, but no force "
            "passes between them. Join them with [assembly] or a pair, or merge the nodes."
        )
    findings.warnings += [
        f"A seam of unmerged nodes lies within {each['bodies'][0]!r}, over {_area(each['area'], findings.dim)}, as at "
        f"{place(np.array(each['place']))}. It acts as a crack. Unless it is meant as one, merge the nodes or tie "
        "its faces."
        for each in findings.seams
        if len(each["bodies"]) == 1
    ]


def _is_doubtful(doubt: float, within: float) -> bool:
    return doubt > min(0.05 * within, 0.005)


def _gaps_of(joints: Sequence[Joint]) -> str:
    by_gap: dict[str, list[str]] = {}
    for joint in joints:
        by_gap.setdefault(
            gap_words(np.abs(joint.gap).tolist() if joint.gap[0] == joint.gap[1] else joint.gap), []
        ).append(joint.name)
    return _listed([f"{gap} mm in {_names(names)}" for gap, names in by_gap.items()], "; ")


def add_choice_words(findings: Findings, threadless: Sequence[str]) -> None:
    """Add the notes on what was made of the joints. The `threadless` bolts are those in which no thread was found."""
    joints = findings.joints
    notes = findings.notes
    bonded, in_contact = (sum(joint.kind == kind for joint in joints) for kind in ("bonded", "contact"))
    notes.append(
        f"Faces within {findings.within:g} mm of each other were paired: {bonded} bonded, {in_contact} in contact."
    )
    if threads := [joint.name for joint in joints if joint.role == "thread"]:
        notes.append(f"Taken as a bolt's thread, and bonded: {_names(threads)}.")
    if wide := [joint for joint in joints if joint.role == "thread" and joint.gap[0] > findings.within]:
        notes.append(f"The bolt is drawn thinner than the bore that was taken as its thread: by {_gaps_of(wide)}.")
    if shanks := [joint.name for joint in joints if joint.role == "shank" and joint.kind == "apart"]:
        notes.append(
            f"Taken as a bolt's shank in its hole, and not bonded, so that the bolt can stretch: {_names(shanks)}."
        )
    if threadless:
        notes.append(f"No thread was found on {_names(threadless)}. If there is one, tie its faces in [[contacts]].")
    if doubtful := [
        joint for joint in joints if joint.kind == "contact" and _is_doubtful(joint.gap_doubt, findings.within)
    ]:
        doubt = max(joint.gap_doubt for joint in doubtful)
        notes.append(
            f"The faceting of free-form faces leaves the gap uncertain by {doubt:.1g} mm "
            f"in {_names([each.name for each in doubtful])}. If a fit there matters, mesh them more finely."
        )
    with_gap = [joint for joint in joints if any(joint.gap) and joint.role != "thread"]
    contacts = [joint for joint in with_gap if joint.kind == "contact" and joint.role != "given"]
    for words, chosen in (
        ("An interference is modelled, and kept", [each for each in contacts if each.gap[0] == each.gap[1] < 0]),
        ("A clearance is modelled, and kept", [each for each in contacts if each.gap[0] == each.gap[1] > 0]),
        (
            "A gap varies, and is kept",
            [each for each in contacts if each.gap[0] != each.gap[1]],
        ),
        (
            "A bond bridges a gap, as if it were filled with something rigid",
            [each for each in with_gap if each.kind == "bonded" and each.gap[1] > 0],
        ),
        (
            "A bond leaves out the stress of an interference",
            [each for each in with_gap if each.kind == "bonded" and each.gap[1] <= 0],
        ),
    ):
        if chosen:
            notes.append(f"{words}: {_gaps_of(chosen)}.")


def _how(joint: dict[str, Any]) -> str:
    words = _KINDS.get(joint["kind"], joint["kind"])
    if joint["friction"] is not None:
        words += f", friction {joint['friction']:g}"
    return f"{words} ({'as given' if joint['role'] == 'given' else joint['role']})" if joint["role"] else words


def joint_table(record: dict[str, Any]) -> tuple[list[str], list[list[Any]], str]:
    """Return the header, the rows and the note of the table of a stored assembly's joints."""
    area = "area, mm^2" if record["dim"] == 3 else "length, mm"
    header = ["joint", "slave", "master", "joined by", "shape", area, "gap, mm", "round"]
    rows = []
    for joint in record["joints"]:
        gap = gap_words(joint["gap"])
        if _is_doubtful(joint["gap_doubt"], record["within"]):
            gap += f" +/- {joint['gap_doubt']:.1g}"
        shape = "line" if joint["shape"] == "plane" and record["dim"] == 2 else joint["shape"]
        centre = place(np.round(joint["centre"], 1 - int(np.floor(np.log10(10 * record["within"])))) + 0.0)
        rows.append([joint["name"], *joint["bodies"], _how(joint), shape, joint["area"], gap, centre])
    note = (
        f"Faces count as touching within {record['within']:g} mm. A gap is that between the true surfaces, without the "
        "faceting of the mesh, and is negative for an interference."
    )
    return header, rows, note
