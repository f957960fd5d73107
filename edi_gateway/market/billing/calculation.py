"""Working out one bill. It reads no database and changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import LARGEST_AMOUNT
from edi_gateway.home.settings import SalesTax
from edi_gateway.market.accounts.customers import Customer, service_terms
from edi_gateway.market.accounts.timeline import DUAL
from edi_gateway.market.billing.content import BillContent, NetBilling, Priced, Share
from edi_gateway.market.billing.net_billing import Bank, net
from edi_gateway.market.billing.periods import Period
from edi_gateway.market.billing.supply import price_supply, supply_schedule, terms_for
from edi_gateway.market.billing.tax import HomeUse, sales_tax
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.pricing import Line, Part, PricingError, RateInfo, TariffBook, Usage, net_usage, split, whole
from partners.profile import STANDARD_OFFER, UTILITY


@dataclass(frozen=True, slots=True)
class Draft:
    """A bill's charges and tax, before the ledger adds late charges, fees and balances."""

    content: BillContent
    periods: Sequence[Period]
    billed_kwh: list[Decimal]  # of each period

    @property
    def start(self) -> date:
        return min(period.usage.start for period in self.periods)

    @property
    def end(self) -> date:
        return max(period.usage.end for period in self.periods)


@dataclass(frozen=True)
class Calculator:
    tariffs: TariffBook
    prices: PriceBook
    tax: SalesTax
    bank_months: int

    def draft(self, customer: Customer, periods: Sequence[Period], bank: Bank) -> Draft:
        """Raises `PricingError` if a tariff, a price or a quantity is missing."""
        account = customer.account
        usages, net_billing = self._netted(customer, periods, bank)
        shares = {UTILITY: Share(UTILITY)}
        homes: set[str] = set()
        home_kwh, home_months = Decimal(0), 0
        for period, usage in zip(periods, usages, strict=True):
            terms = service_terms(period.service.terms)
            delivery = self.tariffs.price(account.district, period.rate, usage, terms)
            rate = self.tariffs.describe(account.district, period.rate)
            assert rate is not None  # it has just priced the period
            if delivery.total < 0:
                raise PricingError(f"rate {period.rate} comes to {delivery.total}, less than nothing")
            shares[UTILITY].services.append(_priced(period, rate, usage, list(delivery.lines)))
            self._add_supply(shares, customer, period, usage, rate)
            if rate.residential:
                homes.add(period.service.meter)
                home_kwh += usage.quantities["kwh"]
                home_months = max(home_months, whole(usage).period_months * terms.dwelling_units)
        for share in shares.values():
            charges = ((service.total, service.meter in homes) for service in share.services)
            share.tax = sales_tax(
                charges, HomeUse(home_kwh, home_months), account.tax_exempt_percent, self.tax
            )
        town = " ".join(filter(None, (account.city, account.state, account.zip)))
        content = BillContent(
            account.name, list(filter(None, (account.address, town))), account.cycle, list(shares.values())
        )
        if account.budget_plan and customer.timeline.on(periods[-1].usage.end).in_service:
            content.budget_amount = account.budget_amount  # a last bill asks for the whole balance
        content.net_billing = net_billing
        if content.total > LARGEST_AMOUNT:
            raise PricingError(
                f"it comes to {content.total:,}, more than the {LARGEST_AMOUNT:,} a bill can be"
            )
        return Draft(content, periods, [usage.quantities["kwh"] for usage in usages])

    def _netted(
        self, customer: Customer, periods: Sequence[Period], bank: Bank
    ) -> tuple[list[Usage], NetBilling | None]:
        if not (customer.account.net_billing or any(period.generated_kwh for period in periods)):
            return [period.usage for period in periods], None
        usages = [period.usage for period in periods]
        delivered = [usage.quantities["kwh"] for usage in usages]
        # A service's surplus goes to the account's other services at once, so those that have one go first.
        for at in sorted(range(len(periods)), key=lambda at: delivered[at] >= periods[at].generated_kwh):
            usage = usages[at]
            kwh, bank = net(
                delivered[at], periods[at].generated_kwh, usage.start, usage.end, bank, self.bank_months
            )
            usages[at] = net_usage(usage, tidy(kwh))
        generated = sum((period.generated_kwh for period in periods), Decimal(0))
        return usages, NetBilling(
            sum(delivered, Decimal(0)), tidy(generated), [(day, tidy(kwh)) for day, kwh in bank]
        )

    def _add_supply(
        self, shares: dict[str, Share], customer: Customer, period: Period, usage: Usage, rate: RateInfo
    ) -> None:
        timeline = customer.timeline
        spans, parts = timeline.spans(usage.start, usage.end), [whole(usage)]
        if len(spans) > 1:
            parts = split(
                parts[0], [span.start for span in spans], period.known if usage is period.usage else {}
            )
        for span, part in zip(spans, parts, strict=True):
            terms = terms_for(timeline, span)
            standard = span.supplier == STANDARD_OFFER
            code = (
                f"{customer.account.district}-{rate.customer_class}"
                if standard
                else terms.bill_code(period.service.line)
            )
            lines = []
            if terms.billing_option != DUAL:
                schedule = supply_schedule(
                    self.prices, timeline, terms, code or "", span, usage.start, usage.end
                )
                try:
                    lines = price_supply(schedule, part)
                except PricingError as error:
                    raise PricingError(f"{span.supplier}'s code {code}: {error}", field=error.field) from None
            share = shares.setdefault(span.supplier, Share(span.supplier))
            share.services.append(_priced(period, rate, part, lines, code))
            share.supplier_account = terms.supplier_account
            # If any part bears charges, the 810 is a consolidated one.
            share.billing_option = (
                terms.billing_option if lines else share.billing_option or terms.billing_option
            )
            share.final = not standard and timeline.supplier_on(span.end) != span.supplier


def _priced(
    period: Period, rate: RateInfo, usage: Usage | Part, lines: list[Line], code: str | None = None
) -> Priced:
    estimated = any(read.estimated for read in period.reads)
    quantities = dict(usage.quantities)
    return Priced(
        period.service.meter,
        period.rate,
        usage.start,
        usage.end,
        quantities,
        lines,
        estimated,
        not rate.unmetered,
        code,
    )
