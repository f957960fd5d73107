"""X12 to typed documents and back."""
