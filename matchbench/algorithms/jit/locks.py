"""File locks that work on file systems with only `flock`, only `lockf`, or neither."""

import errno
import fcntl


def lock(descriptor: int, wait: bool) -> bool:
    """Lock an open file until it is closed. Returns False if its file system cannot lock.

    Raises BlockingIOError if another process holds the lock and `wait` is false.
    """
    mode = fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB
    for method in (fcntl.flock, fcntl.lockf):
        try:
            method(descriptor, mode)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise BlockingIOError from None
        else:
            return True
    return False
