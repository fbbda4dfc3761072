"""API keys. Only their hashes are kept; a key is 256 random bits, so a plain hash is enough."""

import hashlib
import hmac
import secrets

KEY_NAME_PATTERN = r"[\w.-]{1,64}"


def hash_key(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def new_key() -> str:
    return f"sizer_{secrets.token_urlsafe(32)}"


def name_of_key(key: str, entries: list[str]) -> str | None:
    """Compares with every entry in constant time."""
    hashed = hash_key(key)
    pairs = (entry.split(":") for entry in entries)
    names = [name for name, known in pairs if hmac.compare_digest(known, hashed)]
    return names[0] if names else None
