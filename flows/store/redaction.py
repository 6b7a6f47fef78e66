"""Keep the credentials in an address out of messages."""

import re
from urllib.parse import unquote

_USER = re.compile(r"(?<=://)\S*?(?=@[^@]*?(?:::|$))")
_QUERY = re.compile(r"(?<=\?)\S+")


def redact(address: str, text: str | None = None) -> str:
    """The address, or a text that may quote it, less the address's user, password and query."""
    text = address if text is None else text
    if "://" not in address:
        return text
    secrets = [*_USER.findall(address), *_QUERY.findall(address)]
    # A library's error may quote a password or a token alone, and decoded.
    parts = [part for secret in secrets for part in re.split("[:&=]", secret) if len(part) > 3]
    for secret in filter(None, [*secrets, *parts]):
        text = text.replace(secret, "***").replace(unquote(secret), "***")
    return text
