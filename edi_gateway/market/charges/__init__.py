"""Dated charges: the fees and credits, other than for usage, that the utility puts on a customer's bill."""
