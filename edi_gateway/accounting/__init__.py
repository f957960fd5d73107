"""Month-end, and the exports to the CIS and the general ledger."""
