"""A delivery tariff's next file, with its transmission rates taken from Attachment P-VP."""

import json
import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ONE, round_cents
from edi_gateway.pricing.tariff import Tariff
from edi_gateway.pricing.toml_table import Table
from edi_gateway.pricing.transmission.rates import RateYear, class_name

_TRANSMISSION_COLUMN = 2  # of a lamp's figures


def with_new_transmission(tariff: Tariff, rates: RateYear, effective: date) -> str:
    """The text of the file. The old sheet's totals no longer hold, so they are left out."""
    values = Table.read(tariff.path).copy_of_values()
    values["effective"] = effective
    values.pop("totals", None)
    charges = [row for row in values.get("charges", []) if row["component"].strip() == "transmission"]
    lamps = values.get("lighting", {}).get("lamps", [])
    if not charges and not lamps:
        raise PricingError(f"rate {tariff.rate} has no transmission charge to replace", field="rate")
    for row in charges:
        row["rate"] = _rate(rates, tariff.rate, row["per"], row.get("voltage"), row.get("coincident_peak"))
    for lamp in lamps:
        # Every lamp on the G-1 sheet of January 2022 comes to its month's whole kWh times Rate G-3's rate.
        kwh = Decimal(lamp["input_watts"]) * Decimal(values["lighting"]["hours_a_month"]) / 1000
        monthly = round_cents(kwh.quantize(ONE, ROUND_HALF_UP) * _rate(rates, tariff.rate, "kwh", None, None))
        for figures in (lamp[key] for key in ("regular", "periodic") if key in lamp):
            figures[_TRANSMISSION_COLUMN] = monthly
            figures[-1] = sum(map(Decimal, figures[:-1]))
    note = f"# Transmission from Attachment P-VP for {rates.year}; the rest as of {tariff.effective}."
    return "\n".join([note, *_toml(values)]) + "\n"


def _rate(rates: RateYear, code: str, per: str, voltage: str | None, coincident: bool | None) -> Decimal:
    retail = rates.retail_class(class_name(code, voltage, bool(coincident)))
    if retail.per != per:
        raise PricingError(
            f"the factor for {retail.name} is per {retail.per}, but its tariff charges per {per}"
        )
    return rates.sheet_rate(retail)


def _toml(values: dict[str, Any], *, top: bool = True) -> list[str]:
    lines, tables = [], []
    for key, value in values.items():
        if top and isinstance(value, dict):
            tables += ["", f"[{key}]", *_toml(value, top=False)]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines += ["", f"{key} = [", *(f"  {_inline(row)}," for row in value), "]"]
        else:
            lines.append(_pair(key, value))
    return lines + tables


def _pair(key: str, value: object) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _inline(key)} = {_inline(value)}"


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*pair) for pair in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
