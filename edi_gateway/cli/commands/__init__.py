"""A module for each top-level command: `direct_payment.py` is `edi-gateway direct-payment`.

Each holds a Typer `app`, and `PANEL`, its heading in `--help`. A module is imported only when its command
is asked for, so that `validate` never pays for the database or the web.
"""
