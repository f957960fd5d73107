"""The 810: one bill's usage and charges for one supplier."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter

from maps.errors import X12Error
from maps.profile import Profile
from transactions import values
from transactions.documents import Invoice, InvoiceCharge, InvoiceService, Party
from transactions.neutral import ELE, join
from transactions.sets import common
from transactions.tree import Segment

_References = tuple[tuple[str, str | None], ...]
_NO_CENTS = Decimal("0.00")
_AMOUNT, _ESTIMATED, _GENERATED = attrgetter("amount"), attrgetter("estimated"), attrgetter("generated")


def parse(st: Segment, profile: Profile) -> Invoice:
    meaning, big = profile.meaning, st.first("BIG")
    parties = st.qualified("N1", meaning["party"])
    references = common.read_references(st, profile, *st.all("N1"), *st.all("IT1"))
    activity = common.read_coded(references, "activity", profile)
    marked = (mea for it1 in st.all("IT1") for mea in common.read_measures(it1, profile) if mea.estimated)
    all_estimated = activity == "estimate" and not any(marked)
    services: list[InvoiceService] = []
    account_charges: list[InvoiceCharge] = []
    delivery: list[InvoiceCharge] = []
    for loop in (*st.all("IT1"), st):
        kind = "account" if loop is st else meaning["item"].get(loop[9], "metered")
        charges: list[InvoiceCharge] = []
        for use, charge in _parse_charges(loop, profile):
            (delivery if use == "information" else charges).append(charge)
        if kind in ("account", "delivery"):
            account_charges += charges
        else:
            services.append(_parse_service(loop, kind == "metered", all_estimated, charges, profile))
    taxes = [values.from_dollars(txi[2]) for txi in _taxes(st) if txi[1] in meaning["tax"] and txi[2]]
    balances = [
        bal[3] for bal in st.all("BAL") if bal[1] in meaning["balance-type"] and bal[2] in meaning["balance"]
    ]
    return Invoice(
        reference=big[2],
        date=common.required(big.day(1)),
        total=values.from_cents(st.first("TDS")[1]),
        final=meaning["invoice-type"].get(big[7]) == "final" or activity == "final",
        cancels=references["original-invoice"][2]
        if meaning["invoice-purpose"].get(big[8]) == "cancel" or activity == "cancel"
        else None,
        utility=common.read_party(parties["utility"]),
        supplier=common.read_party(parties["supplier"]),
        account=references.value("account"),
        supplier_account=references.value("supplier-account"),
        billing_option=common.read_billing_option(references.value("billing-option"), profile),
        cycle=common.read_value(references, "cycle", profile),
        bill_date=st.qualified("DTM", meaning["date"]).day("bill"),
        balance_before=values.from_dollars(balances[0]) if balances else None,
        services=tuple(services),
        tax=sum(taxes, Decimal(0)) if taxes else None,
        account_charges=tuple(account_charges),
        delivery=tuple(delivery),
    )


def _taxes(loop: Segment) -> list[Segment]:
    """A loop's own taxes, which total those within it; or else those."""
    return loop.all("TXI") or [txi for child in loop.children for txi in _taxes(child)]


def _parse_service(
    it1: Segment, metered: bool, estimated: bool, charges: list[InvoiceCharge], profile: Profile
) -> InvoiceService:
    references, dates = common.read_references(it1, profile), it1.qualified("DTM", profile.meaning["date"])
    return InvoiceService(
        meter=references.value("meter"),
        metered=metered,
        rate=references.value("rate"),
        bill_code=references.value("bill-code"),
        start=dates.day("service-start"),
        end=dates.day("service-end"),
        measures=common.read_measures(it1, profile, estimated=estimated),
        charges=tuple(charges),
    )


def _parse_charges(loop: Segment, profile: Profile) -> Iterator[tuple[str, InvoiceCharge]]:
    meaning = profile.meaning
    for sac in (*loop.all("SAC"), *(sac for sln in loop.all("SLN") for sac in sln.all("SAC"))):
        if sac[5]:
            use, amount = meaning["charge-use"].get(sac[1], "information"), values.from_cents(sac[5])
            charge = InvoiceCharge(
                kind=meaning["charge"].get(sac[4], "other"),
                amount=-abs(amount) if use == "allowance" else amount,
                description=sac[15],
                rate=sac.decimal(8),
                quantity=sac.decimal(10),
                unit=meaning["unit"].get(sac[9]),
            )
            yield use, charge


def charged(invoice: Invoice) -> Decimal:
    """What TDS01 must be: the supplier's charges and the tax on them."""
    total = invoice.tax or _NO_CENTS
    for service in invoice.services:
        total = sum(map(_AMOUNT, service.charges), total)
    return sum(map(_AMOUNT, invoice.account_charges), total)


def write(invoice: Invoice, profile: Profile) -> list[str]:
    code = profile.code
    kind = code["invoice-type"]["final" if invoice.final else "regular"]
    purpose = code["invoice-purpose"]["original" if invoice.cancels is None else "cancel"]
    in_each_item = common.write_references(
        profile, *_accounts(invoice, "item", profile), *_activity(invoice, "item", profile)
    )
    segments = [
        join(
            "BIG",
            values.day(invoice.date),
            values.identifier(invoice.reference),
            "",
            "",
            "",
            "",
            kind,
            purpose,
        ),
        *common.write_references(
            profile, ("original-invoice", invoice.cancels), *_accounts(invoice, "heading", profile)
        ),
        *_rest_of_heading(
            profile,
            invoice.billing_option,
            invoice.cycle,
            _activity(invoice, "heading", profile),
            (invoice.utility, invoice.supplier),
            invoice.bill_date,
        ),
    ]
    if invoice.balance_before is not None:
        balance = values.dollars(invoice.balance_before)
        segments.append(join("BAL", code["balance-type"]["current"], code["balance"]["before"], balance))

    loops = [
        ("metered" if service.metered else "unmetered", _write_service(service, in_each_item, profile))
        for service in invoice.services
    ]
    if invoice.tax is not None or invoice.account_charges:
        tax = [] if invoice.tax is None else [join("TXI", code["tax"]["sales"], values.dollars(invoice.tax))]
        loops.append(
            ("account", tax + in_each_item + _write_charges(invoice.account_charges, "charge", profile))
        )
    if invoice.delivery:
        loops.append(("delivery", [*in_each_item, *_write_delivery(tuple(invoice.delivery), profile)]))
    for number, (item, loop) in enumerate(loops, 1):
        segments.append(_it1(number, item, profile))
        segments += loop

    segments += f"TDS{ELE}{values.cents(invoice.total)}", f"CTT{ELE}{len(loops)}"
    if invoice.total != charged(invoice):
        raise X12Error(f"the total is {invoice.total}, but the charges and tax come to {charged(invoice)}")
    return segments


@lru_cache(maxsize=1024)
def _rest_of_heading(
    profile: Profile,
    billing_option: str | None,
    cycle: str | None,
    activity: _References,
    parties: tuple[Party | None, Party | None],
    bill_date: date | None,
) -> tuple[str, ...]:
    """It is much the same on all of a supplier's 810s of one day."""
    option = common.write_billing_option(billing_option, profile)
    return (
        *common.write_references(profile, ("billing-option", option), ("cycle", cycle), *activity),
        *common.write_parties(profile, *parties),
        *common.write_dates(profile, ("bill", bill_date)),
    )


@lru_cache(maxsize=1024)
def _it1(number: int, item: str, profile: Profile) -> str:
    code = profile.code
    product = code["item-service"]["service"], code["item-commodity"]["electric"], code["item-class"]["class"]
    return join("IT1", str(number), "", "", "", "", *product, code["item"][item])


def _accounts(invoice: Invoice, place: str, profile: Profile) -> list[tuple[str, str | None]]:
    if place not in profile.layout["invoice-accounts"]:
        return []
    return [("account", invoice.account), ("supplier-account", invoice.supplier_account)]


def _activity(invoice: Invoice, place: str, profile: Profile) -> _References:
    """One code must do: a cancel comes before a final bill, and that before an estimate."""
    if place not in profile.layout["invoice-activity"]:
        return ()
    if invoice.cancels is not None:
        activity = "cancel"
    elif invoice.final:
        activity = "final"
    else:
        activity = "original"
        for service in invoice.services:
            if any(map(_ESTIMATED, service.measures)):
                activity = "estimate"
    return (common.write_coded(profile, "activity", activity),)


def _write_service(service: InvoiceService, references: list[str], profile: Profile) -> list[str]:
    if any(map(_GENERATED, service.measures)):
        raise X12Error("an 810 cannot mark a measure as generated")
    return [
        *common.write_measures(profile, service.measures),
        *references,
        *common.write_references(profile, ("meter", service.meter)),
        *_terms_and_days(profile, service.rate, service.bill_code, service.start, service.end),
        *_write_charges(service.charges, "charge", profile),
    ]


@lru_cache(maxsize=1024)
def _terms_and_days(
    profile: Profile, rate: str | None, bill_code: str | None, start: date | None, end: date | None
) -> tuple[str, ...]:
    return (
        *common.write_references(profile, ("rate", rate), ("bill-code", bill_code)),
        *common.write_dates(profile, ("service-start", start), ("service-end", end)),
    )


def _write_charges(charges: Sequence[InvoiceCharge], use: str, profile: Profile) -> list[str]:
    add = profile.code["subline"]["add"]
    segments: list[str] = []
    for number, charge in enumerate(charges, 1):
        segments += f"SLN{ELE}{number}{ELE}{ELE}{add}", _sac(charge, use, profile)
    return segments


def _sac(charge: InvoiceCharge, use: str, profile: Profile) -> str:
    quantity = values.number(charge.quantity, 15)
    unit = quantity and (charge.unit or "each")
    kind, price, words = _sac_parts(use, charge.kind, charge.rate, unit, charge.description, profile)
    return f"{kind}{values.cents(charge.amount)}{price}{quantity}{words}".rstrip(ELE)


@lru_cache(maxsize=1024)
def _sac_parts(
    use: str, kind: str, rate: Decimal | None, unit: str, description: str, profile: Profile
) -> tuple[str, str, str]:
    """SAC01 to 04, 06 to 09 and 11 to 15: all but the amount and the quantity. They recur from bill to bill."""
    code = profile.code
    named = (
        code["charge-use"][use],
        "",
        code["charge-agency"]["utilities"],
        common.code(profile, "charge", kind),
    )
    return (
        ELE.join(("SAC", *named, "")),
        ELE.join(("", "", "", values.number(rate, 9), unit and common.code(profile, "unit", unit), "")),
        ELE * 5 + values.text(description, 80),
    )


@lru_cache(maxsize=4096)
def _write_delivery(charges: tuple[InvoiceCharge, ...], profile: Profile) -> tuple[str, ...]:
    """Delivery charges recur from bill to bill."""
    return tuple(_write_charges(charges, "information", profile))
