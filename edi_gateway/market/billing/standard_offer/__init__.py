"""Standard-offer providers' money: from what customers were billed to 810s, retainage and what is owed."""
