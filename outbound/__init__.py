"""The outbox: batch, number, envelope, deliver, retry, await the 997. Internal: not a public API."""
