"""Keep long lists of numbers away from Hydra, which takes two milliseconds for each item of each job."""

import json
import re
from typing import Any

_MIN_LENGTH = 65
"""A list with at least this many numbers is hidden from Hydra."""
_NUMBERS = re.compile(r"\[[-+\d.eE, ]*\]")
_PLACEHOLDER = re.compile(r"_long_list_\d+_")


class LongLists:
    """Replaces each long list with a placeholder before Hydra composes the config, and restores it afterwards."""

    def __init__(self) -> None:
        self._lists: dict[str, list[int | float]] = {}

    def __bool__(self) -> bool:
        return bool(self._lists)

    def placeholder_for(self, text: str) -> str | None:
        """The placeholder for a value, or None if the value is not a long list of numbers."""
        if text.count(",") + 1 < _MIN_LENGTH or not _NUMBERS.fullmatch(text):
            return None
        try:
            numbers = json.loads(text)
        except ValueError:
            return None
        placeholder = f"_long_list_{len(self._lists)}_"
        self._lists[placeholder] = numbers
        return placeholder

    def restored(self, value: Any) -> Any:
        """Replace the placeholders in a config value, including any copies that an interpolation has made."""
        if isinstance(value, dict):
            return {key: self.restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.restored(item) for item in value]
        if not isinstance(value, str):
            return value
        if value in self._lists:
            return self._lists[value]
        return _PLACEHOLDER.sub(lambda found: str(self._lists.get(found[0], found[0])), value)
