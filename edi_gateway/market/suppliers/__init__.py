"""What suppliers charge and are charged: their prices, their fees, and their non-standard requests."""
