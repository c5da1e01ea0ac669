"""Makes glibc return freed memory to the system. With another C library, this does nothing.

librdkafka allocates each record that it prefetches, and glibc would keep those pages after a backlog.
"""

import ctypes

_BACKLOG_BYTES = 4 * 2**20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

_libc = ctypes.CDLL(None)
_malloc_trim = getattr(_libc, "malloc_trim", None)


def limit_spare_memory() -> None:
    """Each thread has its own heap, whose free end `malloc_trim` leaves alone. This keeps that end short."""
    if _malloc_trim:
        _libc.mallopt(_M_TRIM_THRESHOLD, 2**20)
        # Setting one threshold stops glibc from raising the other, so it is set to where that would end.
        _libc.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)


class HeapTrimmer:
    """Returns the free pages in the middle of the heaps."""

    def __init__(self) -> None:
        self._bytes_read = 0

    def after_step(self, bytes_read: int) -> None:
        """Trims only when a step found nothing to read, so that a busy loop keeps its pages."""
        self._bytes_read += bytes_read
        if not bytes_read and self._bytes_read >= _BACKLOG_BYTES:
            self._bytes_read = 0
            if _malloc_trim:
                _malloc_trim(ctypes.c_size_t(0))
