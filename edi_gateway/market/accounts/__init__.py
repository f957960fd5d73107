"""Customers' accounts, their services and read cycles, as the customer system feeds them."""
