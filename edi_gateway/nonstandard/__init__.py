"""Suppliers' requests for non-standard rates, meters and bill formats (Terms and Conditions 19-F and 19-G)."""
