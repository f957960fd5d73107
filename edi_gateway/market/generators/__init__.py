"""Terms and Conditions 29: small generators that sell to the residential standard-offer providers."""
