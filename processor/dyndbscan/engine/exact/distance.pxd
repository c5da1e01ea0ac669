cimport cython
from libc.math cimport fma
from libc.stdint cimport uint16_t, uint64_t
from libc.string cimport memcpy

cdef extern from "lanes.h":
    int eight_screen(const uint16_t* points, const uint16_t* probe, int axes, int maybe, int surely) noexcept nogil
    int eight_equal(const int* values, int wanted) noexcept nogil
    int eight_tally(int* counts, int lanes, int change, int mark) noexcept nogil
    int sixteen_near(const double* points, const double* probe, int axes, double limit, double* squares) noexcept nogil
    int sixteen_boxes_near(
        const double* lows, const double* highs, const double* probe, int axes, double limit, double* squares
    ) noexcept nogil
    bint pair_near(const double* one, const double* other, const double* upcoming, int axes, double limit) noexcept nogil

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t bits) noexcept nogil
    void prefetch "PREFETCH"(double field) noexcept nogil


cdef inline int count_bits(int byte) noexcept nogil:
    return (0x4332322132212110ULL >> 4 * (byte & 15) & 15) + (0x4332322132212110ULL >> 4 * (byte >> 4) & 15)


cdef inline double remainder(double value, double times, double step) noexcept nogil:
    return fma(-times, step, value)


cdef inline uint64_t hash_step(uint64_t digest, double value) noexcept nogil:
    cdef uint64_t word
    value += 0.0  # turns -0.0 into 0.0
    memcpy(&word, &value, 8)
    digest = (digest ^ word) * 0x9E3779B97F4A7C15ULL
    return digest ^ digest >> 32


cdef inline int screen(
    uint16_t[:, :, ::1] blocks, int block, uint16_t[::1] probe, int maybe, int surely
) noexcept nogil:
    return eight_screen(&blocks[block, 0, 0], &probe[0], blocks.shape[1], maybe, surely)


cdef inline int lanes_equal_to(int[::1] values, int block, int wanted) noexcept nogil:
    return eight_equal(&values[8 * block], wanted)


cdef inline int add_to_counts(int[::1] counts, int block, int lanes, int change, int mark) noexcept nogil:
    return eight_tally(&counts[8 * block], lanes, change, mark)


@cython.final
cdef class DistanceKernel:
    cdef readonly double[::1] probe, squares
    cdef readonly double[:, ::1] queries
    cdef readonly int axes
    cdef readonly double scale, limit

    cdef inline bint is_near(self, double[:, ::1] positions, int row) noexcept nogil:
        cdef double gap, square = 0
        cdef int axis
        for axis in range(self.axes):
            gap = positions[row, axis] - self.probe[axis]
            square += gap * gap
        return square <= self.limit

    cdef inline int near_in_plane(self, double[:, :, ::1] planes, int plane) noexcept nogil:
        return sixteen_near(&planes[plane, 0, 0], &self.probe[0], self.axes, self.limit, &self.squares[0])

    cdef inline int near_boxes(self, double[:, :, ::1] planes, int lows, int highs, double limit) noexcept nogil:
        return sixteen_boxes_near(
            &planes[lows, 0, 0], &planes[highs, 0, 0], &self.probe[0], self.axes, limit, &self.squares[0]
        )

    cdef inline int near_query(self, double[:, :, ::1] planes, int plane, int query) noexcept nogil:
        return sixteen_near(&planes[plane, 0, 0], &self.queries[query, 0], self.axes, self.limit, &self.squares[0])

    cdef inline int boxes_near_query(self, double[:, :, ::1] planes, int lows, int highs, int query) noexcept nogil:
        cdef double* probe = &self.queries[query, 0]
        return sixteen_boxes_near(
            &planes[lows, 0, 0], &planes[highs, 0, 0], probe, self.axes, self.limit, &self.squares[0]
        )

    cdef inline bint are_near(self, double[:, ::1] queries, int query, double[:, ::1] rows, int row, int upcoming) noexcept nogil:
        return pair_near(&queries[query, 0], &rows[row, 0], &rows[upcoming, 0], self.axes, self.limit)

    cdef inline void save_probe(self, double[:, ::1] rows, Py_ssize_t row) noexcept nogil:
        memcpy(&rows[row, 0], &self.probe[0], self.axes * sizeof(double))

    cdef inline void load_probe(self, double[:, ::1] rows, Py_ssize_t row) noexcept nogil:
        memcpy(&self.probe[0], &rows[row, 0], self.axes * sizeof(double))

    cdef inline double square_between(self, int query, int other) noexcept nogil:
        cdef double gap, square = 0
        cdef int axis = 0
        while axis < self.axes and square <= self.limit:
            gap = self.queries[query, axis] - self.queries[other, axis]
            square += gap * gap
            axis += 1
        return square
