"""Who we trade with (Exhibit B), and how their files move. Internal: not a public API."""
