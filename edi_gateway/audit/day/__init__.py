"""The day's proof: that what came in on one day agrees with where it went."""
