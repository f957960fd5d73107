"""Customers' accounts, their services and read cycles, as the CIS feeds them."""
