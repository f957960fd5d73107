"""The `[account_codes]` settings."""

from typing import Annotated

from pydantic import Field

from partners.strict import Strict

_Code = Annotated[str, Field(min_length=1, max_length=60)]


class AccountCodes(Strict):
    """The general ledger's account for each line of `export journal`. These defaults are made up: give your own."""

    cash: _Code = "1000"
    receivable: _Code = Field(default="1100", description="What customers owe the utility.")
    standard_offer_receivable: _Code = Field(
        default="1110", description="What customers owe for standard offer."
    )
    supplier_receivable: _Code = Field(default="1120", description="What customers owe suppliers.")
    supplier_fees_receivable: _Code = "1200"
    partner_invoices_receivable: _Code = "1210"
    due_to_standard_offer: _Code = "2010"
    due_to_suppliers: _Code = Field(default="2020", description="And to standard-offer providers.")
    retainage_small: _Code = Field(default="2031", description="Each standard-offer class's retainage.")
    retainage_medium: _Code = "2032"
    retainage_large: _Code = "2033"
    supplier_sales_tax: _Code = Field(
        default="2020",
        description="Suppliers are paid their tax with their charges, and owe it to the State.",
    )
    sales_tax: _Code = Field(default="2100", description="On delivery and standard offer.")
    due_to_generators: _Code = "2150"
    customer_credit: _Code = "2200"
    deposits: _Code = "2210"
    suspense: _Code = "2220"
    opening_balances: _Code = Field(
        default="3000", description="The offset to the utility's own opening balances."
    )
    delivery_revenue: _Code = "4000"
    late_charge_revenue: _Code = "4100"
    customer_fee_revenue: _Code = "4200"
    supplier_fee_revenue: _Code = "4210"
    generator_fee_revenue: _Code = "4220"
    adjustments: _Code = "4900"
    write_offs: _Code = "5000"
    assistance_programs: _Code = Field(default="5100", description="Low-income and oxygen credits.")
    arrears_forgiven: _Code = "5110"
    rec_proceeds: _Code = "5120"
    deposit_interest: _Code = "5130"
