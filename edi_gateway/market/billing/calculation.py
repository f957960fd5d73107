"""What a billing period should cost. It is a function of the facts: it reads no database and changes nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from operator import attrgetter

from msgspec import field

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.home.settings import SalesTax, in_force
from edi_gateway.market.accounts.customers import Customer, service_terms
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.accounts.timeline import DUAL, Timeline
from edi_gateway.market.billing.content import BillContent, NetBilling, Priced, Share
from edi_gateway.market.billing.legs import Basis, Leg, legs_of
from edi_gateway.market.billing.net_billing import Bank, net_segments, without_sold
from edi_gateway.market.billing.supply import (
    Known,
    Stretch,
    divided,
    known_at_reads,
    known_within,
    later_codes,
    price_supply,
    prices_over,
    read_dates,
    stretches,
)
from edi_gateway.market.billing.tax import ResidentialUse, Taxable, sales_tax, tax_per_kwh
from edi_gateway.market.generators.contracts import contracts_of
from edi_gateway.market.generators.excess import sold_by_day
from edi_gateway.market.generators.tables import GeneratorContract
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.usage.periods import BillingPeriod, ServicePeriod
from edi_gateway.market.usage.segments import Segment, by_days, joined
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import Line, Part, PricingError, RateInfo, TariffBook, Usage
from edi_gateway.pricing.book import price_delivery
from edi_gateway.pricing.parts import months_in
from edi_gateway.pricing.usage import ENERGY, share
from partners.profile import STANDARD_OFFER, UTILITY

_HALF_A_MONTH = 15  # days
_TAX, _DAYS, _ESTIMATED = attrgetter("tax"), attrgetter("days"), attrgetter("read.estimated")
_GENERATED, _END = attrgetter("generated_kwh"), attrgetter("end")


class Draft(Quick):
    """A bill's charges and tax, before the ledger adds late charges, fees and balances."""

    content: BillContent
    period: BillingPeriod
    legs: list[Leg]  # with their usage as it is billed
    total: Decimal
    unpriced: str | None = None  # why some supply is left off it

    @property
    def start(self) -> date:
        return self.period.start

    @property
    def end(self) -> date:
        return self.period.end


class _Charges(Quick):
    """A bill as its services are priced, one after another."""

    shares: dict[str, Share]
    taxable: dict[str, list[Taxable]]  # for each of a share's services
    total: Decimal = ZERO
    residential_kwh: Decimal = Decimal(0)
    dwelling_months: Decimal = Decimal(0)
    unpriced: str | None = None

    @classmethod
    def none_yet(cls) -> "_Charges":
        return cls({UTILITY: Share(UTILITY)}, {UTILITY: []})

    def add(
        self, owner: str, leg: Leg, rate: RateInfo, part: Part, lines: list[Line], code: str | None
    ) -> Share:
        segments, basis = leg.segments, leg.basis
        priced = Priced(segments[-1].read.meter, basis.rate, part.start, part.end, {**part.quantities}, lines)
        priced.estimated = any(map(_ESTIMATED, segments))
        priced.metered, priced.bill_code = not rate.unmetered, code
        if owner not in self.shares:
            self.shares[owner], self.taxable[owner] = Share(owner), []
        self.shares[owner].services.append(priced)
        self.total += (amount := priced.total)
        self.taxable[owner].append(Taxable(amount, rate.residential, basis.tax_exempt_percent))
        return self.shares[owner]

    def of(self, owner: str) -> list[tuple[Priced, Taxable]]:
        services = self.shares[owner].services if owner in self.shares else []
        return list(zip(services, self.taxable.get(owner, ()), strict=True))


class Calculator(Quick):
    tariffs: TariffBook
    prices: PriceBook
    sales_tax: tuple[SalesTax, ...]
    bank_months: int
    generators: Mapping[str, Sequence[GeneratorContract]]  # by account
    _laws: dict[date, SalesTax] = field(default_factory=dict)

    def draft(
        self, customer: Customer, period: BillingPeriod, bank: Bank, scheduled: Sequence[date]
    ) -> Draft:
        """Raises `PricingError` if delivery cannot be priced. A change with no date reaches back if it helps."""
        try:
            return self._draft(customer, customer.facts, period, bank, scheduled)
        except PricingError:
            if not (backdated := customer.facts.backdating(period.start, period.end)):
                raise
            return self._draft(customer, customer.facts_with(*backdated), period, bank, scheduled)

    def _draft(
        self, customer: Customer, facts: Facts, period: BillingPeriod, bank: Bank, scheduled: Sequence[date]
    ) -> Draft:
        usage, net_billing = self._billed_usage(facts, period, bank)
        if net_billing and (contracts := self.generators.get(customer.number)):
            sold = sold_by_day(period, contracts_of(contracts, facts))
            net_billing = without_sold(net_billing, sum(sold.values(), Decimal(0)))
        charges, legs = _Charges.none_yet(), []
        for at, service in enumerate(period.services):
            legs += (own := legs_of(facts, usage[at], period.end - DAY))
            self._add_service(
                charges, customer, service, own, scheduled, _months_billed_apart(facts, period, service)
            )
        if (law := self._laws.get(period.end)) is None:
            law = self._laws[period.end] = in_force(self.sales_tax, period.end)
        use = ResidentialUse(charges.residential_kwh, charges.dwelling_months)
        for owner, own_share in charges.shares.items():
            own_share.tax = sales_tax(charges.taxable[owner], use, law)
        if law.method == "per-kwh" and use.kwh > law.home_exempt_kwh * use.dwelling_months:
            fraction = law.home_exempt_kwh * use.dwelling_months, use.kwh
            exempt = self._on_less_energy(customer, facts, period, usage, scheduled, fraction)
            for owner, own_share in charges.shares.items():
                own_share.tax = tax_per_kwh(charges.of(owner), exempt.of(owner), law)
        account = facts.customer(period.start, customer.today)
        town = " ".join(filter(None, (account.city, account.state, account.zip)))
        address = list(filter(None, (account.address, town)))
        content = BillContent(account.name, address, account.cycle, list(charges.shares.values()))
        if account.budget_plan and _stays(customer.timeline, facts, period):
            content.budget_amount = account.budget_amount  # a last bill asks for the whole balance
        content.net_billing, content.lacks_supply = net_billing, charges.unpriced is not None
        if (total := sum(map(_TAX, content.shares), charges.total)) > LARGEST_AMOUNT:
            raise PricingError(f"it comes to {total:,}, more than the {LARGEST_AMOUNT:,} a bill can be")
        return Draft(content, period, legs, total, charges.unpriced)

    def _on_less_energy(
        self,
        customer: Customer,
        facts: Facts,
        period: BillingPeriod,
        usage: list[list[Segment]],
        scheduled: Sequence[date],
        fraction: tuple[Decimal, Decimal],
    ) -> _Charges:
        """What the period would cost with a fraction of its kWh, and the same demand."""
        charges = _Charges.none_yet()
        for service, segments in zip(period.services, usage, strict=True):
            less = [
                replace(
                    s,
                    quantities={
                        n: share(v, *fraction) if n in ENERGY else v for n, v in s.quantities.items()
                    },
                )
                for s in segments
            ]
            self._add_service(
                charges, customer, service, legs_of(facts, less, period.end - DAY), scheduled, 0
            )
        return charges

    def _billed_usage(
        self, facts: Facts, period: BillingPeriod, bank: Bank
    ) -> tuple[list[list[Segment]], NetBilling | None]:
        """Each service's segments, with the kWh of lights deemed and those of net billing netted."""
        generates = False
        usage = []
        for service in period.services:
            if service.fault:
                raise PricingError(service.fault)
            usage.append(
                self._deemed(facts, service) if any(map(_gave_no_kwh, service.reads)) else service.segments
            )
            generates = generates or any(map(_GENERATED, service.segments))
        if generates and not facts.has_net_billing(period.start, period.end):
            raise PricingError("its read has generated_kwh, but the account was not on net billing")
        if generates or facts.on(period.end - DAY).account.net_billing:
            return net_segments(usage, bank, self.bank_months)
        return usage, None

    def _deemed(self, facts: Facts, service: ServicePeriod) -> list[Segment]:
        """The kWh of lights follow the days: the period's hours are shared among its parts."""
        days, district = sum(map(_DAYS, service.segments)), facts.states[0].account.district
        over = Usage(service.end - DAY * days, service.end, {"kwh": Decimal(0)})
        segments = []
        for leg in legs_of(facts, service.segments, service.end - DAY):
            deemed = self.tariffs.deemed_usage(district, leg.basis.rate, over, service_terms(leg.basis.terms))
            for each in leg.segments:
                if each.read.deemed and deemed is over:
                    raise PricingError(
                        f"the kWh of {each.read.meter} were deemed from its lights, but on rate {leg.basis.rate} "
                        "it has none; correct the read"
                    )
                if _gave_no_kwh(each.read) and deemed is not over:
                    kwh = share(deemed.quantities["kwh"], each.days, days)
                    each = replace(each, quantities={**each.quantities, "kwh": kwh})
                segments.append(each)
        return segments

    def _add_service(
        self,
        charges: _Charges,
        customer: Customer,
        service: ServicePeriod,
        legs: list[Leg],
        scheduled: Sequence[date],
        exempted_already: int,
    ) -> None:
        """Monthly charges, demand charges and blocks come once for each month, shared among the legs by days."""
        district, days = customer.account.district, sum(map(_DAYS, service.segments))
        months, reads = months_in(days), read_dates(service.start, service.end, scheduled)
        home_days = dwelling_days = 0
        for leg in legs:
            part = Part(leg.start, leg.end, _quantities(leg, legs), days, months)
            runs = _unbroken(leg.segments)
            lines = self._delivery(district, leg.basis, part, runs)
            rate = self.tariffs.describe(district, leg.basis.rate)
            assert rate is not None  # it has just priced the period
            charges.add(UTILITY, leg, rate, part, lines, None)
            if (total := charges.taxable[UTILITY][-1].amount) < ZERO:
                raise PricingError(f"rate {leg.basis.rate} comes to {total}, which is below zero")
            if rate.residential:
                charges.residential_kwh += part.quantities["kwh"]
                home_days += (leg_days := days if len(legs) == 1 else sum(map(_DAYS, leg.segments)))
                dwelling_days += leg_days * service_terms(leg.basis.terms).dwelling_units
            for run in runs:
                whole = part
                if len(runs) > 1:
                    whole = Part(run[0].start, run[-1].end, _within(run, part), days, months)
                self._add_supply(charges, customer, service.line, Leg(leg.basis, run), rate, whole, reads)
        if dwelling_days:  # the exemption is whole, even if the rate was not a home's on every day
            exempt_months = Decimal(dwelling_days * max(months - exempted_already, 1)) / home_days
            charges.dwelling_months = max(charges.dwelling_months, exempt_months)

    def _delivery(self, district: str, basis: Basis, part: Part, runs: list[list[Segment]]) -> list[Line]:
        """Where prices or legs share the period by days, those out of service must count for none of them."""
        if len(runs) == 1:
            return self._priced(district, basis, part)
        priced = partial(self._priced, district, basis)
        spans = [(run[0].start, run[-1].end) for run in runs]
        if sum((end - start).days for start, end in spans) == part.period_days:
            lines = priced(part._replace(period_days=part.days))
            if all((line.start, line.end) == (part.start, part.end) for line in lines):
                return lines
        return [
            line
            for (start, end), quantities in zip(spans, by_days(part, spans), strict=True)
            for line in priced(part._replace(start=start, end=end, quantities=quantities))
        ]

    def _priced(self, district: str, basis: Basis, part: Part) -> list[Line]:
        start, end, quantities, days, months = part
        written = (*quantities,), (*map(str, quantities.values()),)
        period = start, end, days, months
        return [*_delivery_lines(self.tariffs, district, basis.rate, basis.terms, period, *written)]

    def _add_supply(
        self,
        charges: _Charges,
        customer: Customer,
        line: int,
        leg: Leg,
        rate: RateInfo,
        whole: Part,
        reads: list[date],
    ) -> None:
        """Usage is shared between suppliers by days, or at a read that divides it."""
        timeline, parts = customer.timeline, [whole]
        supplied = stretches(timeline, line, whole.start, whole.end, reads)
        known = known_at_reads(leg.segments) if len(leg.segments) > 1 else {}
        if len(supplied) > 1:
            parts = divided(whole, [each.start for each in supplied], known)
        for at, stretch in enumerate(supplied):
            part, terms = parts[at], stretch.terms
            within = known and known_within(part, parts[:at], known)
            standard = terms.supplier == STANDARD_OFFER
            code = f"{customer.account.district}-{rate.customer_class}" if standard else terms.bill_code(line)
            try:
                code, lines = self._supply_lines(timeline, stretch, line, code, reads, part, within)
            except PricingError as error:
                charges.unpriced = charges.unpriced or f"{terms.supplier}'s code {code}: {error}"
                continue
            own = charges.add(terms.supplier, leg, rate, part, lines, code)
            own.supplier_account = terms.supplier_account
            # If any part bears charges, the 810 is a consolidated one.
            own.billing_option = terms.billing_option if lines else own.billing_option or terms.billing_option
            own.final = not standard and timeline.supplier_on(max(map(_END, own.services))) != terms.supplier

    def _supply_lines(
        self,
        timeline: Timeline,
        stretch: Stretch,
        line: int,
        code: str | None,
        reads: list[date],
        part: Part,
        known: Known,
    ) -> tuple[str | None, list[Line]]:
        if stretch.terms.billing_option == DUAL:
            return code, []
        try:
            return code, price_supply(
                prices_over(self.prices, timeline, stretch, code or "", reads), part, known
            )
        except PricingError as error:
            if error.field == "price":  # the code is fit for the meter, and its price is still to come
                raise
            for later in later_codes(timeline, stretch, line):
                try:
                    return later, price_supply(
                        prices_over(self.prices, timeline, stretch, later, reads), part, known
                    )
                except PricingError:
                    continue
            raise error


@lru_cache(maxsize=4096)
def _delivery_lines(
    book: TariffBook,
    district: str,
    rate: str,
    terms: str,
    period: tuple[date, date, int, int],
    names: tuple[str, ...],
    figures: tuple[str, ...],
) -> tuple[Line, ...]:
    """Most of a cycle's homes used just what another did. The figures are text, since a line shows 5.0 apart from 5."""
    start, end, days, months = period
    part = Part(start, end, dict(zip(names, map(Decimal, figures), strict=True)), days, months)
    return price_delivery(book, district, rate, part, service_terms(terms)).lines


def _gave_no_kwh(read: Read) -> bool:
    """Whether lights' kWh are deemed depends on the facts of its days, and not on those known when it was loaded."""
    return bool(read.deemed) or not read.kwh


def _months_billed_apart(facts: Facts, period: BillingPeriod, service: ServicePeriod) -> int:
    """A long read's earlier months, in which another service had bills of its own and so took the tax exemption."""
    if len(period.services) == 1:
        return 0
    there = [each for each in period.services if facts.on(service.start).on_line(each.line)]
    days = max((each.start - service.start).days for each in there or [service])
    return months_in(days) if days > _HALF_A_MONTH else 0


def _stays(timeline: Timeline, facts: Facts, period: BillingPeriod) -> bool:
    return timeline.on(period.end).in_service and period.end not in facts.newcomers


def _unbroken(segments: Sequence[Segment]) -> list[list[Segment]]:
    runs = [[segments[0]]]
    for segment in segments[1:]:
        if segment.start == runs[-1][-1].end:
            runs[-1].append(segment)
        else:
            runs.append([segment])
    return runs


def _quantities(leg: Leg, legs: Sequence[Leg]) -> Mapping[str, Decimal]:
    """Its own energy, and the period's highest demand on its rate: a change of tax status lowers no peak."""
    own = joined(leg.segments)
    if len(legs) == 1:
        return own
    on_rate = joined(
        [each for other in legs if other.basis.rate == leg.basis.rate for each in other.segments]
    )
    return {name: value if name in ENERGY else on_rate[name] for name, value in own.items()}


def _within(run: Sequence[Segment], leg: Part) -> dict[str, Decimal]:
    """Some of a leg's days: their own energy, and the leg's demand."""
    own = joined(run)
    return {name: own[name] if name in ENERGY else value for name, value in leg.quantities.items()}
