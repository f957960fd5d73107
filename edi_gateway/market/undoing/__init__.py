"""Taking mistakes back. Each module withdraws a fact, and leaves the reconciling step to issue the difference."""
