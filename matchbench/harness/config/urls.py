"""Tell a URL from a path, and keep the keys that it may hold out of files and messages."""

import re

_URL = re.compile(r"[A-Za-z][\w+.-]+:/")
"""One slash is enough, since pathlib makes one of two."""
_USER_AND_PASSWORD = re.compile(r"(?<=:/)(/?)[^\s/@:?]*:\S*@")
_SECRET_OPTION = re.compile(r"([?&][\w-]*(?:sig|key|secret|token|password|credential)[\w-]*=)[^&\s']*", re.IGNORECASE)


def is_url(text: str) -> bool:
    return bool(_URL.match(text))


def without_keys(text: str) -> str:
    """The text, in which no URL has a password or an option that names a secret."""
    return _SECRET_OPTION.sub(r"\1...", _USER_AND_PASSWORD.sub(r"\1", text))
