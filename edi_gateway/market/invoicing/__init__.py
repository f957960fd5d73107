"""Invoices to partners, and their payments."""
