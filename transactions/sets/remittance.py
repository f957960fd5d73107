"""The 820: the payments and adjustments passed to one supplier."""

from decimal import Decimal
from typing import cast

from maps.errors import X12Error
from maps.profile import Profile
from transactions import values
from transactions.documents import Remittance, RemittanceKind, RemittanceLine
from transactions.neutral import join
from transactions.sets import common
from transactions.tree import Segment


def parse(st: Segment, profile: Profile) -> Remittance:
    meaning, bpr = profile.meaning, st.first("BPR")
    parties, total = st.qualified("N1", meaning["party"]), values.from_dollars(bpr[2])
    lines = (rmr for ent in st.all("ENT") for rmr in ent.all("RMR") if rmr[4] or rmr[8])
    return Remittance(
        reference=st.first("TRN")[2],
        date=st.qualified("DTM", meaning["date"]).day("created"),
        total=-abs(total) if meaning["direction"].get(bpr[3]) == "debit" else total,
        cash=meaning["method"].get(bpr[4]) != "no-cash",
        settles=bpr.day(16),
        utility=common.read_party(parties["utility"]),
        supplier=common.read_party(parties["supplier"]),
        lines=tuple(_parse_line(rmr, profile) for rmr in lines),
    )


def _parse_line(rmr: Segment, profile: Profile) -> RemittanceLine:
    meaning = profile.meaning
    adjusted = meaning["remittance"].get(rmr[3]) == "adjustment"
    return RemittanceLine(
        account=rmr[2],
        kind=cast(RemittanceKind, meaning["adjustment"].get(rmr[7], "other") if adjusted else "payment"),
        amount=values.from_dollars(rmr[4] or rmr[8]),
        supplier_account=common.read_references(rmr, profile).value("supplier-account"),
        posted=rmr.qualified("DTM", meaning["date"]).day("posted"),
    )


def remitted(remittance: Remittance) -> Decimal:
    """What BPR02 must be: the signed sum of the lines."""
    return sum((line.amount for line in remittance.lines), Decimal("0.00"))


def write(remittance: Remittance, profile: Profile) -> list[str]:
    code = profile.code
    method = (
        (code["method"]["cash"], code["payment-format"]["addenda"])
        if remittance.cash
        else (code["method"]["no-cash"], "")
    )
    start = (
        "BPR",
        code["handling"]["remittance"],
        values.dollars(remittance.total),
        code["direction"]["credit"],
    )
    segments = [
        join(*start, *method, *[""] * 10, values.day(remittance.settles)),
        join("TRN", code["trace"]["current"], values.identifier(remittance.reference)),
        *common.write_dates(profile, ("created", remittance.date)),
        *common.write_parties(profile, remittance.utility, remittance.supplier),
    ]
    if remittance.lines:
        segments.append(join("ENT", "1"))
    for line in remittance.lines:
        account = "RMR", code["reference"]["account"], values.identifier(line.account)
        amount = values.dollars(line.amount)
        if line.kind == "payment":
            segments.append(join(*account, code["remittance"]["payment"], amount))
        else:
            reason = common.code(profile, "adjustment", line.kind)
            segments.append(join(*account, code["remittance"]["adjustment"], amount, "", "", reason, amount))
        segments += common.write_references(profile, ("supplier-account", line.supplier_account))
        segments += common.write_dates(profile, ("posted", line.posted))
    if remittance.total != remitted(remittance):
        raise X12Error(f"the total is {remittance.total}, but the lines come to {remitted(remittance)}")
    return segments
