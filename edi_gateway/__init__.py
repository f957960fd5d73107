"""The business of the gateway, and the ways in. Only `edi_gateway.pricing` is a public Python API."""
