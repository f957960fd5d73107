"""What a supplier must show, and the made-up accounts it shows it on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SandboxAccount:
    account: str
    name: str
    meter: str
    supplier_account: str | None  # set where the account starts out as the partner's customer
    use: str


BILL_CODES = {"TEST1": "0.10", "TEST2": "0.12"}  # dollars a kWh

NEW, SPARE, CHANGED, DROPPED, BILLED = ACCOUNTS = (
    SandboxAccount("TEST001", "ALDER TEST HOUSEHOLD", "TM001", None, "On standard offer: enroll it."),
    SandboxAccount("TEST002", "BIRCH TEST HOUSEHOLD", "TM002", None, "On standard offer: a spare."),
    SandboxAccount("TEST003", "CEDAR TEST HOUSEHOLD", "TM003", "S003", "Yours, on code TEST1: change it."),
    SandboxAccount("TEST004", "DOGWOOD TEST HOUSEHOLD", "TM004", "S004", "Yours, on code TEST1: drop it."),
    SandboxAccount("TEST005", "ELM TEST HOUSEHOLD", "TM005", "S005", "Yours: its bill and payment are sent."),
)

SCENARIOS = {
    "enroll": f"Enroll {NEW.account} with an 814-1, and get an 814-4.",
    "refusal": f"Get an 814-6 rejection: for example, enroll {SPARE.account} under a wrong name.",
    "change": f"Move {CHANGED.account} to bill code TEST2 with an 814-2.",
    "drop": f"Drop {DROPPED.account} with an 814-8, and get an 814-9.",
    "cancel": "Cancel that drop with an 814-12, and get an 814-13.",
    "history": f"Ask for {NEW.account}'s usage with an 814-10, and get an 867.",
    "acknowledge-810": f"Accept the test 810 for {BILLED.account} with a 997.",
    "acknowledge-820": f"Accept the test 820 for {BILLED.account} with a 997.",
}

SHOWN_BY_ANSWER = {
    "814-4": "enroll",
    "814-6": "refusal",
    "814-9": "drop",
    "814-13": "cancel",
    "867": "history",
}
