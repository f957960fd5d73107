"""Chapter 321: each supplier's load in each hour, reported daily and estimated again each month."""
