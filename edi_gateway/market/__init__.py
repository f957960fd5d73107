"""The business: accounts, suppliers, usage, the ledger, enrollment, billing and settlement."""
