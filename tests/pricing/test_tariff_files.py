import pytest

from edi_gateway.pricing import PricingError, TariffBook
from edi_gateway.pricing.catalog import BUNDLED
from tests.pricing.cases import EXAMPLES, amounts, price

LATER_A = (EXAMPLES / "tariffs" / "bhd-a-2023-01-01.toml").read_text()
IN_2023 = ("2023-02-01", "2023-03-01")


def bundled(rate):
    (path,) = BUNDLED.glob(f"bhd-{rate}-20??-??-??.toml")
    return path.read_text()


def book_with(folder, text):
    (folder / "new.toml").write_text(text)
    return TariffBook.load(folder)


def test_a_later_version_leaves_earlier_bills_alone(tmp_path):
    book = book_with(tmp_path, LATER_A)
    assert amounts(price("A", IN_2023, book=book, kwh=900)) == "72.00 0.90 40.50 4.50"
    assert str(price("A", ("2022-12-01", "2023-01-01"), book=book, kwh=900).total) == "110.35"


def test_a_file_of_the_same_date_replaces_the_bundled_one(tmp_path):
    book = book_with(tmp_path, LATER_A.replace("2023-01-01", "2022-01-01"))
    assert str(price("A", book=book, kwh=900).total) == "117.90"


def test_demand_and_monthly_charges_are_divided_between_versions(tmp_path):
    text = bundled("m-2").replace("2022-01-01", "2022-01-11").replace("56.21", "60.00")
    quote = price("M-2", book=book_with(tmp_path, text), kwh=9000, kw=30)
    assert amounts(quote) == "18.74 105.10 2.40 145.70 15.72 40.00 210.20 4.80 291.40 31.44"


@pytest.mark.parametrize(
    ("proration", "charge"), [("", "18.25"), ('proration = "blocks-and-monthly"', "9.13")]
)
def test_an_mpd_file_chooses_whether_monthly_charges_are_prorated(tmp_path, proration, charge):
    book = book_with(tmp_path, bundled("b-1").replace('"BHD"', f'"MPD"\n{proration}'))
    assert str(price("B-1", ("2022-01-01", "2022-01-16"), book=book, district="MPD", kwh=0).total) == charge


def test_demand_can_be_in_blocks(tmp_path):
    text = """district = "MPD"\nrate = "E"\nname = "Made up"\neffective = 2022-01-01\nclass = "medium"
    charges = [
      { component = "distribution", per = "kw", block_to = 50, rate = 10, floor = 20 },
      { component = "distribution", per = "kw", block_from = 50, rate = 7 },
    ]"""
    book = book_with(tmp_path, text)
    assert [amounts(price("E", book=book, district="MPD", kw=kw)) for kw in (5, 80)] == ["200.00", "710.00"]


@pytest.mark.parametrize(
    ("name", "encoding", "newline"),
    [
        ("a.toml", "utf-8-sig", "\r\n"),
        ("A.TOML", "utf-16", "\r\n"),
        ("a.toml.txt", "cp1252", "\r"),
        ("2023/a.toml", "utf-8", "\n"),
    ],
)
def test_a_file_is_read_as_editors_save_it(tmp_path, name, encoding, newline):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(f"# Résidence\n{LATER_A}", encoding=encoding, newline=newline)
    (tmp_path / ".#a.toml").write_text("an editor's lock")
    assert str(price("A", IN_2023, book=TariffBook.load(tmp_path), kwh=900).total) == "117.90"


@pytest.mark.parametrize(
    ("rate", "old", "new", "cause"),
    [
        ("a", "0.07475", "0.07415", r"totals entry 1: the total rate is 0.12260, but .* = 0.12200"),
        ("a", "7.48", "7.43", "the total minimum is 7.56"),
        ("sb-l5", "rate = 0.00786", "rate = 0.00736", "totals entry 7: the total rate is 0.01390"),
        ("a-20", "0.03228", "0.03288", "totals entry 3"),
        ("t-1", "rate = 2.63, floor", "rate = 2.68, floor", "totals entry 3"),
        ("g-1", "8.54", "8.45", "lamps entry 1: the regular rates add up to 9.09"),
        ("g-1", "[8.54, ", "[", "must be five figures"),
        ("g-1", '"hps-70"', '"hps-50"', "hps-50 is listed twice"),
        ("a", "charges = [", "charges = ", "not valid TOML: .*line"),
        (
            "a",
            "minimum = 7.48",
            "minimun = 7.48",
            "charges entry 1: unknown key 'minimun'; did you mean 'minimum'",
        ),
        ("a", ", rate = 0.04181", "", "charges entry 3: rate is missing"),
        ("a", "0.04181", '"$0.04181"', "it must be a number"),
        ("a", "0.04181", "nan", "it must be a number"),
        ("a", "0.04181", "true", "it must be a number"),
        ("a", "0.04181", "1e-99", "decimal places"),
        ("a", "effective = 2022-01-01", "", "effective is missing"),
        ("a", "2022-01-01", '"January"', "a date like 2022-01-01"),
        ("a", '"BHD"', '"Bangor"', "use BHD, MPD"),
        ("a", 'rate = "A"', 'rate = "A/B"', "letters, digits"),
        ("a", '"small"', '"tiny"', "use small, medium, large"),
        ("a", "true", '"yes"', "true or false"),
        ("a", '"transmission"', '"wires"', "component is 'wires'"),
        ("a", '"transmission"', '"conservation"', "priced twice"),
        ("a-20", "block_to = 700", "block_to = 600", "gap from 600 to 700"),
        ("a-20", "flat = 7.48", "flat = 7.48, rate = 1", "flat is the whole price"),
        ("a-20", "[5, 6,", "[6,", "exactly one season"),
        ("a-20", 'season = "heating"', 'season = "winter"', "use heating, non-heating"),
        ("a-4", "[12, 16]", "[11, 16]", "11:00 is given twice"),
        ("a-4", "[16, 20]", "[20, 7]", "whole hours from 0 to 24"),
        ("a-4", '"labor"', '"labour"', "'labour' is not one of the holidays"),
        ("m-2", 'per = "kw",', 'per = "kw", period = "peak",', "time_of_use must give their hours"),
        ("m-2", '"kvarh"', '"kva"', "also_metered has 'kva'"),
        ("m-1", '"primary"', '"high"', "voltage is 'high'"),
        (
            "t-1",
            'class = "large"',
            'class = "large"\nvoltage = "primary"',
            "this rate is for subtransmission",
        ),
        ("ptz", "[40,", "[140,", "cannot go over 100"),
        ("le", "14.08", "-14.08", "cannot be negative"),
    ],
)
def test_a_malformed_file_names_itself_and_the_cause(tmp_path, rate, old, new, cause):
    with pytest.raises(PricingError, match=rf"new\.toml.*{cause}"):
        book_with(tmp_path, bundled(rate).replace(old, new, 1))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"PK\x03\x04\xff", "not valid TOML"),
        (b"#" * 1_000_001, "over 1,000,000 bytes"),
    ],
    ids=["empty", "zip", "huge"],
)
def test_what_is_no_tariff_is_refused(tmp_path, content, cause):
    (tmp_path / "new.toml").write_bytes(content)
    with pytest.raises(PricingError, match=cause):
        TariffBook.load(tmp_path)


def test_two_files_for_one_date_are_refused(tmp_path):
    (tmp_path / "copy.toml").write_text(LATER_A)
    with pytest.raises(PricingError, match=r"new\.toml: copy\.toml already gives BHD rate A from 2023-01-01"):
        book_with(tmp_path, LATER_A)
