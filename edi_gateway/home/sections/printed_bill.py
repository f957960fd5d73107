"""The `[printed_bill]` section of `gateway.toml`."""

from pydantic import Field

from partners.strict import Strict


class PrintedBill(Strict):
    """What the customer's bill says of the utility. What is left empty is not printed."""

    remit_to: tuple[str, ...] = Field(default=(), description="The lines of the address that payments go to.")
    questions: str = Field(
        default="", description="Where customers can ask questions, such as a phone number."
    )
