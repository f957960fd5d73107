"""Every kind of ledger entry that dated charges make, for the test of a year's journal."""

from edi_gateway.market.charges.managing import void_charge
from edi_gateway.market.undoing.bills import cancel_bill
from tests.market.charges.conftest import add, contents

ROOF = "0100090"


def give_and_take_back_every_kind(market):
    """In April 2023. The first bill is canceled with its tax, and the credits are voided after the third."""
    row = f"{ROOF},SOLAR ROOF,BHD,A,07,M1,yes,2022-01-01"
    market.load("accounts", f"account,name,district,rate,cycle,meter,net_billing,effective\n{row}")
    market.load("balances", f"account,owner,bill_date,amount\n{ROOF},utility,2022-10-01,600.00")
    market.load(
        "balances", f"account,owner,bill_date,amount,kind\n{ROOF},utility,2022-10-01,80.00,deposit-held"
    )
    taxed = add(market, ROOF, amount="100", kind="taxable", description="Surge protector")
    market.read(ROOF, "2023-01-15", "2023-02-15", 500)
    market.run()
    cancel_bill(market.gateway, market.account(ROOF).bills[0].id, "in doubt")
    void_charge(market.gateway, taxed.id, "returned")
    credits = [add(market, ROOF, kind="arrearage-program")] + [
        add(market, ROOF, amount="-1", kind=kind, description="A credit")
        for kind in ("credit", "oxygen", "rec", "deposit-interest")
    ]
    for start, end in (("2023-02-15", "2023-03-15"), ("2023-03-15", "2023-04-15")):
        market.read(ROOF, start, end, 500)
        market.run()
        market.pay(ROOF, contents(market, ROOF)[-1].amount_due)
    for each in credits:
        void_charge(market.gateway, each.id, "the wrong account")
