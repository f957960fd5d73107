"""What the first release (commit 874089e, stored format 0001) offered and stored, and the scripts that recorded it.

The files in `recorded/` came from that release itself. To record more, install that commit in a virtual
environment of its own, and run its Python in tests/project:

    python -m first_release.make_home     # home.tar.xz, backup.zip and shown.json
    python -m first_release.surface       # surface.json

Everything in them is made up, the encryption key included.
"""
