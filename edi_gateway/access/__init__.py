"""Who may come in, and the record of what they did: tokens, failed sign-ins, the audit log, idempotency."""
