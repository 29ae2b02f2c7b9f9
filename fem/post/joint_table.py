"""What a report says of an assembly."""

from fem.contact.joints.wording import joint_table
from fem.post.report_items import Table
from fem.post.summary import ModelSummary


def joint_tables(description: ModelSummary) -> list[Table]:
    """Return the table of what is joined to what, if anything is."""
    record = description.get("assembly")
    return [Table("What is joined to what", *joint_table(record))] if record and record["joints"] else []


def joint_notes(description: ModelSummary) -> list[str]:
    """Return what was chosen or guessed in joining the bodies, and the faults that are not among the warnings."""
    record = description.get("assembly", {})
    faults = [words for words in record.get("warnings", ()) if words not in description.get("warnings", ())]
    return [*faults, *record.get("notes", ())]
