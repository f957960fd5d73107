"""The Bangor Hydro District's delivery rates of January 2022, typed from the sheets and not from the tariff files."""

RESIDENTIAL = ("A", "A-2", "A-4", "A-20")
STRANDED, CONSERVATION = 0.00080, 0.00524


def standard_offer_code(rate):
    return "BHD-medium" if rate == "M-2" else "BHD-small"


def delivery_lines(rate, month, used):
    """Each charge of a whole month's bill, unrounded, for a month's quantities."""
    kwh, heating = used["kwh"], month >= 10 or month <= 4

    def block(low, high=None):
        return max(min(kwh, high or kwh) - low, 0)

    match rate:
        case "A":
            own = [max(kwh * 0.07475, 7.48), max(kwh * STRANDED, 0.08)]
        case "A-2":
            own = [kwh * 0.07475, kwh * STRANDED]
        case "A-4":
            prices = {"peak_kwh": 0.08170, "shoulder_kwh": 0.06616, "offpeak_kwh": 0.01636}
            own = [13.51, *(used[period] * price for period, price in prices.items()), kwh * STRANDED]
        case "A-20":
            rest = block(700) * (0.03228 if heating else 0.07475)
            own = [7.48 + block(100, 700) * 0.07475 + rest, 0.08 + block(100) * STRANDED]
        case "B-1":
            own = [18.25, kwh * 0.05088, kwh * STRANDED]
        case "B-2":
            rest = block(1200) * (0.03570 if heating else 0.05088)
            own = [18.25, block(0, 1200) * 0.05088 + rest, kwh * STRANDED]
        case "B-4":
            own = [kwh * 0.05088, kwh * STRANDED]
        case "M-2":
            demand = max(used["kw"], 25)
            return [56.21, demand * 10.51, kwh * STRANDED, demand * 14.57, kwh * CONSERVATION]
    transmission = 0.04181 if rate in RESIDENTIAL else 0.04073
    return [*own, kwh * transmission, kwh * CONSERVATION]
