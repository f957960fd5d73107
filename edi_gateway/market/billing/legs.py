"""A service's period as it is priced: in one leg, unless a read divides it at a change of rate or tax status."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.usage.periods import day_reported
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.segments import Segment


class Basis(Quick):
    """The facts that some days are priced on."""

    rate: str
    terms: str
    tax_exempt_percent: Decimal


class Leg(Quick):
    basis: Basis
    segments: Sequence[Segment]

    @property
    def start(self) -> date:
        return self.segments[0].start

    @property
    def end(self) -> date:
        return self.segments[-1].end


def legs_of(facts: Facts, segments: Sequence[Segment], last_day: date) -> list[Leg]:
    """A period takes the facts of its last day. An earlier part keeps its own only if they changed at its read.

    `last_day` is the whole bill's, whose tax status a service that is read sooner takes too.
    """
    bases = [_basis(facts, segments[-1], own_last_day := segments[-1].last_day)]
    if last_day > own_last_day:
        bases[0].tax_exempt_percent = facts.on(last_day).account.tax_exempt_percent
    if len(segments) == 1:
        return [Leg(bases[0], segments)]
    for segment, following in zip(segments[-2::-1], segments[:0:-1], strict=True):
        own = _basis(facts, segment, segment.last_day)
        after = _basis_after(facts, segment, following)
        later, service_changed = bases[-1], (own.rate, own.terms) != (after.rate, after.terms)
        bases.append(
            Basis(
                own.rate if service_changed or segment.read.fed_rate else later.rate,
                own.terms if service_changed else later.terms,
                (own if own.tax_exempt_percent != after.tax_exempt_percent else later).tax_exempt_percent,
            )
        )
    paired = zip(reversed(bases), segments, strict=True)
    return [
        Leg(basis, [each for _, each in same]) for basis, same in groupby(paired, key=lambda pair: pair[0])
    ]


def _basis_after(facts: Facts, segment: Segment, following: Segment) -> Basis:
    """The facts just after the read between two parts.

    A change with no date that is imported soon after a read is taken for its cause, if it has no other.
    """
    own, read = _basis(facts, segment, segment.last_day), segment.read
    if read is following.read and segment.end < following.start:  # days out of service, and no read
        return own
    day = max(following.start, facts.stint(following.read.meter, following.start).start)
    after = _basis(facts, following, day)
    has_a_cause = kind_of(read) != "regular" or read.meter != following.read.meter
    if after != own or read is following.read or has_a_cause:
        return after
    return _basis(facts, following, day_reported(facts, following.start, following.end))


def _basis(facts: Facts, segment: Segment, day: date) -> Basis:
    service = facts.service(segment.read.meter, day)
    return Basis(
        segment.read.fed_rate or service.rate, service.terms, facts.on(day).account.tax_exempt_percent
    )
