"""Who owes whom: the double-entry ledger, payments, Exhibit D, the 820 and the ACH file."""
