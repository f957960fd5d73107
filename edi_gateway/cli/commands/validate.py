"""`edi-gateway validate`: check an X12 file and say what is wrong with it."""

import gc
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from edi_gateway.cli.commands._x12 import CodesOption, FileArgument, opened, profile_from
from edi_gateway.cli.output import print_json, say, table
from edi_gateway.cli.session import JsonFlag, clock, new_app, wants_json
from transactions import (
    MAX_FILE_BYTES,
    Finding,
    Profile,
    Report,
    TransactionSet,
    explain_body,
    read_interchanges,
    validate,
    write_acknowledgment,
)

app = new_app()
PANEL = "X12 files"

_SETS_LISTED = 40


@app.command()
def command(
    ctx: typer.Context,
    file: FileArgument,
    codes: CodesOption = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 on warnings too.")] = False,
    explain: Annotated[bool, typer.Option("--explain", help="Also name every segment and element.")] = False,
    ack: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the 997s and TA1s that answer the file.")
    ] = None,
    ack_control: Annotated[
        int, typer.Option(min=1, max=999_000_000, metavar="N", help="The first control number for --ack.")
    ] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Check an X12 file's syntax and its fit with the Maine profile. Needs no home directory."""
    profile = profile_from(codes)
    gc.freeze()  # or each collection during a long file would sweep all that was imported
    if ack and ack.exists() and file.exists() and ack.samefile(file):
        raise typer.BadParameter("it would overwrite the file being checked", param_hint="--ack")
    with opened(file) as stream:
        content = stream.read(MAX_FILE_BYTES + 1) if explain or ack else b""
        source: bytes | BinaryIO = content or stream
        result = validate(source, profile)
    if ack:
        ack.write_bytes(_acknowledgments(ctx, content, ack_control))
    if wants_json(ctx):
        print_json(_as_json(result) | ({"explained": _explained(content, profile)} if explain else {}))
    else:
        if explain:
            _show_explanation(content, profile)
        _show(file, result)
    if not result.ok or (strict and result.findings):
        raise typer.Exit(1)


def _acknowledgments(ctx: typer.Context, content: bytes, control: int) -> bytes:
    from edi_gateway.basics.clock import MAINE

    now, answers = clock(ctx).now().astimezone(MAINE), list[bytes]()
    for interchange in read_interchanges(content):
        if answer := write_acknowledgment(interchange, control=control + len(answers), at=now):
            answers.append(answer)
    return b"".join(answers)


def _as_json(result: Report) -> dict[str, object]:
    return {
        "ok": result.ok,
        "sets": [{"type": s.type, "control": s.control, "accepted": s.accepted} for s in result.sets],
        "findings": [finding._asdict() for finding in result.findings],
        "truncated": result.truncated,
    }


def _show(file: Path, result: Report) -> None:
    syntax = [finding for finding in result.findings if finding.kind == "syntax"]
    problems = [finding for finding in result.findings if finding.kind == "profile"]
    for heading, findings in (("X12 syntax", syntax), ("Maine profile (a 997 accepts these)", problems)):
        if findings:
            say(f"{heading}:")
            for finding in findings:
                _show_finding(file, finding)
            say()
    if result.truncated:
        say("There are more findings than these. Correct them and check again.\n")

    refused = [each for each in result.sets if not each.accepted]
    listed = result.sets if len(result.sets) <= _SETS_LISTED else refused[:_SETS_LISTED]
    if listed:
        rows = ((each.type, each.control, "accepted" if each.accepted else "rejected") for each in listed)
        table(("set", "control", "verdict"), rows)
    if len(refused) > _SETS_LISTED:
        say(f"  and {len(refused) - _SETS_LISTED:,} more rejected; --json lists every set")
    if any(all(finding.severity != "error" for finding in each.findings) for each in refused):
        say("An error in a group or interchange rejects every set within it.")
    errors = sum(finding.severity == "error" for finding in result.findings)
    say(
        f"{file}: {_count(len(result.sets), 'set')}, {len(result.sets) - len(refused):,} accepted; "
        f"{_count(errors, 'error')}, {_count(len(result.findings) - errors, 'warning')}"
    )


def _show_finding(file: Path, finding: Finding) -> None:
    place = f"{file}:{finding.line}" if finding.line else str(file)
    within = f"set {finding.set_control}, segment {finding.position}: " if finding.position else ""
    say(f"{place}: {finding.severity}: {within}{finding.message}")
    if finding.text:
        say(f"    {finding.text}")
        elements = finding.text.split("*")
        at = int(finding.element.partition("-")[0][-2:]) if finding.element else 0
        if 0 < at <= len(elements):
            start = len("*".join(elements[:at])) + 1
            say("    " + " " * start + "^" * max(len("".join(elements[at : at + 1])), 1))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _explained(content: bytes, profile: Profile) -> list[dict[str, object]]:
    return [
        {"type": each.type, "control": each.control, "segments": explain_body(each.type, each.body, profile)}
        for each in _sets(content)
    ]


def _sets(content: bytes) -> list[TransactionSet]:
    return [each for found in read_interchanges(content) for group in found.groups for each in group.sets]


def _show_explanation(content: bytes, profile: Profile) -> None:
    for each in _sets(content):
        say(f"{each.type} {each.control}")
        for segment in explain_body(each.type, each.body, profile):
            indent = "  " * (segment.depth + 1)
            say(f"{indent}{segment.text}    {segment.name}".rstrip())
            for finding in segment.findings:
                say(f"{indent}    ! {finding.message}")
            for element in segment.elements:
                meaning = f"  ({element.meaning})" if element.meaning else ""
                say(f"{indent}    {element.designator} {element.name}: {element.value}{meaning}")
                for finding in element.findings:
                    say(f"{indent}    ! {finding.message}")
        say()
