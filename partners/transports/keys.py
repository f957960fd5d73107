"""SSH public keys as people paste them, and their fingerprints."""

import base64
import binascii
import hashlib
import re

_KEY = re.compile(
    r"(?:^|\s)(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp(?:256|384|521))\s+([A-Za-z0-9+/]{40,}={0,2})(?=\s|$)"
)
_FINGERPRINT = re.compile(r"SHA256:[A-Za-z0-9+/]{43}(?![A-Za-z0-9+/])")
_FEWEST_RSA_BITS = 2048


def public_key(text: str) -> str:
    """`type base64`, from a line of a .pub file, of known_hosts or of ssh-keyscan."""
    from cryptography.hazmat.primitives.serialization import load_ssh_public_key

    if "PRIVATE KEY" in text:
        raise ValueError("is a private key, which must never be shared; give the line of the .pub file")
    if not (match := _KEY.search(text)):
        raise ValueError("must be an Ed25519, ECDSA or RSA key in OpenSSH's form, as `ssh-ed25519 AAAA...`")
    line = f"{match[1]} {match[2]}"
    try:
        key = load_ssh_public_key(line.encode())
    except (ValueError, NotImplementedError, binascii.Error):
        raise ValueError("is damaged: copy the whole line again") from None
    if match[1] == "ssh-rsa" and getattr(key, "key_size", 0) < _FEWEST_RSA_BITS:
        raise ValueError(f"is too short: an RSA key needs {_FEWEST_RSA_BITS} bits")
    return line


def pin(text: str) -> str:
    """A host's public key, or its SHA256 fingerprint."""
    if match := _FINGERPRINT.search(text):
        return match[0]
    if text.startswith(("MD5:", "SHA256:")):
        raise ValueError("must be a whole SHA256 fingerprint, as `ssh-keygen -l` prints it")
    return public_key(text)


def fingerprint(key: str) -> str:
    """Of what `public_key` or `pin` gives."""
    if key.startswith("SHA256:"):
        return key
    digest = hashlib.sha256(base64.b64decode(key.split()[1])).digest()
    return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


def new_private_key(*, rsa: bool = False) -> str:
    """Ed25519, unless the other side is too old for it."""
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.asymmetric.rsa import generate_private_key

    key = generate_private_key(65537, 3072) if rsa else Ed25519PrivateKey.generate()
    return key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption()).decode()


def read_private_key(content: bytes, passphrase: str | None = None) -> tuple[str, str]:
    """The key in OpenSSH's form with no passphrase, and its public half."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization as forms

    load = forms.load_ssh_private_key if b"OPENSSH PRIVATE KEY" in content else forms.load_pem_private_key
    try:
        key = load(content, passphrase.encode() if passphrase else None)
        private = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption())
        public = key.public_key().public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise ValueError("is no private key in OpenSSH's or PEM form, or its passphrase is wrong") from None
    return private.decode(), public_key(public.decode())
