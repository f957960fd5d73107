"""Documents that X12 can carry exactly, and ways to damage a set."""

from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import get_args

from hypothesis import strategies as st

from maps import syntax
from tests.transactions.files import SOUND_EXAMPLES, sets_of, shown
from transactions import documents as d


def words(most, least=1):
    return st.text("ABCISEXYZabc0189 .,'&/#-", min_size=least, max_size=most).filter(lambda t: t == t.strip())


def maybe(strategy):
    return st.none() | strategy


def several(strategy, most=2, least=0):
    return st.lists(strategy, min_size=least, max_size=most).map(tuple)


def scaled(places, least, most):
    return st.integers(least, most).map(lambda number: Decimal(number).scaleb(-places))


def one_of(literal, *without):
    return st.sampled_from([value for value in get_args(literal) if value not in without])


ids, days = words(22), st.dates(date(1990, 1, 1), date(2100, 1, 1))
money, quantities = scaled(2, -(10**10), 10**10), scaled(3, 0, 10**12)
parties = maybe(st.builds(d.Party, words(60), st.sampled_from(["006949002", "1111111110001"])))
heading = {"reference": ids, "date": days, "utility": parties, "supplier": parties}
accounts = {"account": maybe(ids), "supplier_account": maybe(ids)}
meters = {"meter": maybe(ids), "rate": maybe(ids)}
options = maybe(st.sampled_from(["LDC", "DUAL", "OTHER"]))
measures = st.builds(d.Measure, one_of(d.Unit), quantities, one_of(d.Period), st.booleans())


def items(action):
    refused = action == "refused"
    return st.builds(
        d.EnrollmentItem,
        action=st.just(action),
        line=words(20),
        refuses=st.sampled_from(["enroll", "drop", "interval-history", "cancel-drop"])
        if refused
        else st.none(),
        refusals=several(one_of(d.Refusal), 2 if refused else 0),
        old_account=maybe(ids),
        billing_option=options,
        cycle=maybe(ids),
        district=maybe(ids),
        budget_plan=maybe(st.booleans()),
        changes=several(one_of(d.Change)),
        effective=maybe(days),
        actual_read=st.booleans(),
        also_asks=several(st.sampled_from(["history", "interval-history"]), 1),
        tax_exempt_share=maybe(scaled(4, 0, 10**4)),
        capacity_tag=maybe(quantities),
        services=several(st.builds(d.ServiceDetail, bill_code=maybe(ids), **meters)),
        **accounts,
    )


enrollments = st.builds(
    d.Enrollment,
    request_reference=maybe(ids),
    customer_name=words(60),
    address=maybe(st.builds(d.Address, words(55), words(30, 2), st.just("ME"), st.just("04401"))),
    items=one_of(d.Action, "unknown").flatmap(lambda action: several(items(action), 2, 1)),
    **heading,
)


def charges(*kinds):
    plain = st.builds(d.InvoiceCharge, kind=st.sampled_from(kinds), amount=money, description=words(80, 0))
    units = st.sampled_from(["kwh", "kw", "month"])
    return several(
        plain | st.builds(replace, plain, rate=scaled(6, -(10**8), 10**8), quantity=quantities, unit=units)
    )


def _totalled(invoice):
    lines = [*invoice.account_charges, *(charge for each in invoice.services for charge in each.charges)]
    return replace(invoice, total=sum(charge.amount for charge in lines) + (invoice.tax or Decimal(0)))


invoices = st.builds(
    d.Invoice,
    total=st.none(),
    final=st.booleans(),
    cancels=maybe(ids),
    billing_option=options,
    cycle=maybe(ids),
    bill_date=maybe(days),
    balance_before=maybe(money),
    services=several(
        st.builds(
            d.InvoiceService,
            metered=st.booleans(),
            bill_code=maybe(ids),
            start=maybe(days),
            end=maybe(days),
            measures=several(measures),
            charges=charges("energy", "demand", "monthly"),
            **meters,
        )
    ),
    tax=maybe(money),
    account_charges=charges("late-charge"),
    delivery=charges("distribution", "credit", "other"),
    **heading,
    **accounts,
).map(_totalled)

remittances = st.builds(
    d.Remittance,
    total=st.none(),
    cash=st.booleans(),
    settles=maybe(days),
    lines=several(
        st.builds(
            d.RemittanceLine,
            account=ids,
            kind=one_of(d.RemittanceKind),
            amount=money,
            supplier_account=maybe(ids),
            posted=maybe(days),
        ),
        4,
    ),
    **heading,
).map(lambda each: replace(each, total=sum((line.amount for line in each.lines), Decimal(0))))

quarter_hours = st.integers(1_800_000, 1_900_000).map(lambda n: datetime.fromtimestamp(n * 900, UTC))
flows = st.builds(replace, measures, generated=st.booleans())
periods = st.builds(d.UsagePeriod, start=days, end=days, measures=several(flows, 3, 1))
histories = st.builds(
    d.UsageHistory,
    purpose=st.sampled_from(["history", "original", "cancel"]),
    cycle=maybe(ids),
    district=maybe(ids),
    capacity_tag=maybe(scaled(3, 0, 10**7)),
    request_reference=maybe(ids),
    customer_name=maybe(words(60)),
    services=several(
        st.builds(
            d.UsageService,
            periods=st.lists(periods, max_size=2, unique_by=lambda p: (p.start, p.end)).map(tuple),
            load_profile=maybe(st.sampled_from(["residential", "large", "G1"])),
            interval_minutes=maybe(st.sampled_from([15, 60])),
            intervals=several(
                st.builds(d.UsageInterval, quarter_hours, quantities, st.booleans(), st.booleans())
            ),
            **meters,
        ),
        2,
        1,
    ),
    **heading,
    **accounts,
)

advices = st.builds(
    d.Advice,
    items=several(
        st.builds(
            d.AdviceItem,
            refused=st.booleans(),
            reference=ids,
            set_type=maybe(st.just("810")),
            account=maybe(ids),
            reasons=several(words(60)),
            notes=several(words(80)),
        ),
        2,
        1,
    ),
    **heading,
)

codes, counts = st.sampled_from("1234567"), st.integers(0, 999_999)
element_faults = st.builds(
    d.ElementFault,
    position=st.integers(1, 99),
    code=codes,
    component=maybe(st.integers(1, 15)),
    number=maybe(st.integers(1, 1999)),
    value=maybe(words(99)),
)
segment_faults = st.builds(
    d.SegmentFault,
    segment=st.just("N1"),
    position=counts,
    code=maybe(codes),
    elements=several(element_faults),
)
acknowledgments = st.builds(
    d.Acknowledgment,
    functional_id=st.just("GE"),
    group_control=counts.map(str),
    sets_declared=counts,
    sets_received=counts,
    sets_accepted=counts,
    errors=several(codes),
    sets=several(
        st.builds(
            d.SetAck, st.just("814"), st.just("0001"), st.booleans(), several(codes), several(segment_faults)
        )
    ),
)

DOCUMENTS = {
    "810": invoices,
    "814": enrollments,
    "820": remittances,
    "824": advices,
    "867": histories,
    "997": acknowledgments,
}

SAMPLE_SETS = [
    (each.type, shown(each.body)) for path in SOUND_EXAMPLES for each in sets_of(path.read_bytes())
]
_VALUES = [
    *(
        "",
        " ",
        "  ",
        "A",
        "A ",
        " A",
        "AB",
        "A>B",
        ">",
        "KH>1",
        "^",
        "`",
        "\t",
        "-",
        ".",
        "1.",
        ".5",
        "-1",
        "-0",
        "+1",
    ),
    *(
        "1e3",
        "1,0",
        "0",
        "00",
        "12",
        "11",
        "BLT",
        "7G",
        "TD",
        "8R",
        "D8",
        "RD8",
        "024",
        "HU",
        "SW",
        "2400",
        "2359",
        "0960",
    ),
    *("20220229", "20240229", "21000229", "17991231", "99991231", "220310", "123456.7890123456789"),
    *("9" * length for length in (3, 9, 10, 15, 16, 18, 19, 30, 31, 61, 81)),
]


def mutated(chance, set_type, body):
    """A body with one to three changes to its segments or elements. Some leave it valid."""
    segments = [segment.split("*") for segment in body.split("~")]
    for _ in range(chance.choice((1, 1, 2, 3))):
        at, other = chance.randrange(len(segments)), chance.randrange(len(segments))
        segment = segments[at]
        match chance.randrange(10):
            case 0 if len(segments) > 1:
                del segments[at]
            case 1:
                segments[at:at] = [list(segment) for _ in range(chance.choice((1, 1, 2, 13)))]
            case 2:
                segments.insert(other, segments.pop(at))
            case 3:
                segment_id = chance.choice([*sorted(syntax.set_map(set_type).segment_ids), "ZZZ", "BIG"])
                segments.insert(
                    at, [segment_id, *chance.choices(("AB", "1", "", "20220310"), k=chance.randrange(4))]
                )
            case 4:
                del segment[chance.randrange(len(segment)) + 1 :]
            case 5:
                segment += [*[""] * chance.randrange(4), chance.choice(_VALUES)]
            case _ if len(segment) > 1:
                segment[chance.randrange(1, len(segment))] = chance.choice(_VALUES)
    return "~".join("*".join(segment) for segment in segments)
