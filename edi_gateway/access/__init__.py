"""Who may come in, and the record of what they did: people, tokens, the audit log and idempotency."""
