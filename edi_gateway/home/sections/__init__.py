"""The tables of `gateway.toml` that are long enough for a file of their own."""
