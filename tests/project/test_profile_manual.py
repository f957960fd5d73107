"""docs/profile.md lists every key of a profile. `python -m tests.project.test_profile_manual` rewrites the list."""

from pathlib import Path

from partners.profile_fields import SECTIONS

PAGE = Path(__file__).parents[2] / "docs" / "profile.md"
HEADING = "## The keys\n"
_KINDS = {"date": "a date", "yes-no": "`true` or `false`", "keys": "a list", "table": "a table"}


def keys_in_markdown():
    """The contacts have the same keys, and so do the districts, so each is listed once."""
    lines, seen = ["", "| key | in the form | notes |", "|---|---|---|"], set()
    for section in SECTIONS:
        for field in section.fields:
            key, title, label = field.key, section.title, field.label
            if key.startswith(("contacts.", "settlement.")):
                table, _, last = key.split(".")
                key = f"{table}.{'ROLE' if table == 'contacts' else 'DISTRICT'}.{last}"
                title, label = table.capitalize(), label.replace("ISO-NE", "ISO-NE or NMISA")
            choices = ", ".join(f"`{choice}`" for choice in field.choices)
            notes = (
                field.required and "Required",
                field.transports and f"For {' or '.join(f'`{each}`' for each in field.transports)}",
                _KINDS.get(field.kind, "").capitalize(),
                choices and f"{'A list of' if field.kind == 'choices' else 'One of'} {choices}",
                field.kind == "secret" and "Encrypted, and never shown",
                field.hint.replace("*", "`*`")
                .replace(", one on each line", "")
                .replace("One on each line, as", "As"),
            )
            if key not in seen:
                seen.add(key)
                where = f"{title}: {label}" if "." in key else label
                lines.append(f"| `{key}` | {where} | {'. '.join(note for note in notes if note)} |")
    return "\n".join(lines) + "\n"


def test_the_manual_lists_every_key_of_a_profile():
    assert PAGE.read_text().partition(HEADING)[2] == keys_in_markdown()


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition(HEADING)[0] + HEADING + keys_in_markdown())
