"""How files move. A transport knows names and bytes, never what a file means."""
