"""What the meters recorded: monthly reads and intervals."""
