"""From reads to bills: supply charges, tax, the 810, the printed bill and write-offs."""
