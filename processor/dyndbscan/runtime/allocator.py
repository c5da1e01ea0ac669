"""Returns freed memory to the system after a backlog.

librdkafka allocates each record that it prefetches. glibc keeps those pages once the records are freed, since
it only shrinks a heap from its end.
"""

import ctypes

_BACKLOG_BYTES = 4 * 2**20
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # Only glibc has it.


class HeapTrimmer:
    def __init__(self) -> None:
        self._bytes_read = 0

    def after_step(self, bytes_read: int) -> None:
        """Trims only when a step found nothing to read, so that a busy loop keeps its pages."""
        self._bytes_read += bytes_read
        if not bytes_read and self._bytes_read >= _BACKLOG_BYTES:
            self._bytes_read = 0
            if _malloc_trim:
                _malloc_trim(ctypes.c_size_t(0))
