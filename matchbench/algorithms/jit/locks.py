"""File locks, on file systems that may have only one kind, or none."""

import errno
import fcntl


def lock(descriptor: int, wait: bool) -> bool:
    """Lock an open file until it is closed. Returns False if its file system cannot lock.

    Raises BlockingIOError if another process holds it, and we are not to `wait`.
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
