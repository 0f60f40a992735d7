"""Tell a URL from a path, and keep the credentials that it may hold out of files and messages."""

import re

_URL = re.compile(r"[A-Za-z][\w+.-]+:/")
"""Matches the start of a URL. One slash is enough, since pathlib collapses two into one."""
_USER_AND_PASSWORD = re.compile(r"(?<=:/)(/?)[^\s/@:?]*:\S*@")
_SECRET_OPTION = re.compile(r"([?&][\w-]*(?:sig|key|secret|token|password|credential)[\w-]*=)[^&\s']*", re.IGNORECASE)


def is_url(text: str) -> bool:
    return bool(_URL.match(text))


def without_credentials(text: str) -> str:
    """Redact the URLs in the text: remove users with passwords, and mask query parameters that look like secrets."""
    return _SECRET_OPTION.sub(r"\1...", _USER_AND_PASSWORD.sub(r"\1", text))
