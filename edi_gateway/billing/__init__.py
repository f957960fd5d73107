"""From reads to bills: supplier prices, tax, the 810, the printed bill and suppliers' fees."""
