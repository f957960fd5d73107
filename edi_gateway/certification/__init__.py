"""The tests a supplier passes before it goes live: a sandbox of made-up accounts, and a list of scenarios."""
