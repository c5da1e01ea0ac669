from libc.stdint cimport int64_t
