"""The 824: a verdict on the content of documents received."""

from maps.profile import Profile
from transactions import values
from transactions.documents import Advice, AdviceItem
from transactions.neutral import join
from transactions.sets import common
from transactions.tree import Segment


def parse(st: Segment, profile: Profile) -> Advice:
    bgn, parties = st.first("BGN"), st.qualified("N1", profile.meaning["party"])
    items = (
        AdviceItem(
            refused=profile.meaning["advice"].get(oti[1]) != "accepted",
            reference=oti[3],
            set_type=oti[10] or None,
            account=common.read_references(oti, profile, parties["customer"]).value("account"),
            reasons=tuple(ted[2] for ted in oti.all("TED") if ted[2]),
            notes=tuple(nte[2] for ted in oti.all("TED") for nte in ted.all("NTE")),
        )
        for oti in st.all("OTI")
    )
    return Advice(
        reference=bgn[2],
        date=common.required(bgn.day(3)),
        utility=common.read_party(parties["utility"]),
        supplier=common.read_party(parties["supplier"]),
        items=tuple(items),
    )


def write(advice: Advice, profile: Profile) -> list[str]:
    code = profile.code
    action = code["advice-action"]["follow-up"] if any(item.refused for item in advice.items) else ""
    start = (
        "BGN",
        code["advice-purpose"]["response"],
        values.identifier(advice.reference),
        values.day(advice.date),
    )
    segments = [
        join(*start, "", "", "", "", action),
        *common.write_parties(profile, advice.utility, advice.supplier),
    ]
    for item in advice.items:
        verdict = code["advice"]["refused" if item.refused else "accepted"]
        oti = "OTI", verdict, code["advice-reference"]["document"], values.identifier(item.reference)
        segments.append(join(*oti, *[""] * 6, values.identifier(item.set_type)))
        segments += common.write_references(profile, ("account", item.account))
        notes = [join("NTE", "", written) for note in item.notes if (written := values.text(note, 80))]
        for reason in item.reasons or [""] * bool(notes):  # a note needs a TED before it
            segments.append(join("TED", code["advice-error"]["incorrect"], values.text(reason, 60)))
        segments += notes
    return segments
