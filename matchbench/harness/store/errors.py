"""The exception for a run folder that cannot be read or written, on a disk or in an object store."""


class StorageError(Exception):
    """The run folder cannot be written or read. The message says what to do."""
