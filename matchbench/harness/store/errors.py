"""The error of a run folder, wherever it lies."""


class StorageError(Exception):
    """The run folder cannot be written or read. The message says what to do."""
