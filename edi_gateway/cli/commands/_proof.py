"""A day's proof, as `day show` and `run --dry-run` print it."""

from edi_gateway.audit.day.proof import Proof
from edi_gateway.cli.output import say, table


def show_proof(proof: Proof) -> None:
    """Figures that are zero are left out."""
    say(
        f"{proof.day}: bills {proof.bills:,}, billed {proof.billed:,}, "
        f"cash received {proof.cash_received:,}, remitted {proof.remitted:,}"
    )
    rows: list[tuple[object, ...]] = []
    for identity in proof.identities:
        title = identity.title
        for first, side in (("", identity.left), ("=", identity.right)):
            for at, figure in enumerate([each for each in side if each.count or each.amount]):
                rows.append(
                    (title, "+" if at else first, figure.label, figure.count, figure.amount, figure.name)
                )
                title = ""
    table(["", "", "", "count", "dollars", "figure"], rows, empty="Nothing moved.")
    say("\n".join(["The day is out of balance.", *proof.problems]) if proof.problems else "It proves.")
