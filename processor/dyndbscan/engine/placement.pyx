"""Turns coordinates into positions. placement.pyi describes it.

Every step rounds as in the NumPy formulas of tests/engine/test_placement.py. A position that moved by one
bit could change a clustering that is already stored.
"""

import numpy as np

from libc.math cimport M_PI, cos, fabs, sin, sqrt


cdef class Placement:
    def of(self, points):
        cdef const double[:, ::1] source = np.ascontiguousarray(points, np.float64)
        if source.shape[1] != self.inputs:
            raise ValueError(f"expected points of {self.inputs} coordinates, not {source.shape[1]}")
        positions = np.empty((source.shape[0], self.outputs))
        cdef double[:, ::1] target = positions
        cdef Py_ssize_t row
        with nogil:
            for row in range(source.shape[0]):
                self._write(&source[row, 0], &target[row, 0])
        return positions

    cdef void _write(self, const double* point, double* position) noexcept nogil:
        pass


cdef class Scaling(Placement):
    cdef const double[::1] _factors

    def __init__(self, factors):
        self._factors = factors
        self.inputs = self.outputs = len(factors)

    cdef void _write(self, const double* point, double* position) noexcept nogil:
        for axis in range(self.inputs):
            position[axis] = point[axis] * self._factors[axis]


cdef class OnSphere(Placement):
    cdef double _radius
    # Through a pointer, or the compiler would merge it with `cos` into `sincos`, which may round differently.
    cdef double (*_sin)(double) noexcept nogil

    def __init__(self, double radius):
        self._radius, self._sin = radius, sin
        self.inputs, self.outputs = 2, 3

    cdef void _write(self, const double* point, double* position) noexcept nogil:
        cdef double latitude = point[0] * (M_PI / 180), longitude = point[1] * (M_PI / 180)
        cdef double ring = self._radius * cos(latitude)
        position[0] = ring * cos(longitude)
        position[1] = ring * self._sin(longitude)
        position[2] = self._radius * self._sin(latitude)


cdef class UnitLength(Placement):
    def __init__(self, Py_ssize_t dimensions):
        self.inputs = self.outputs = dimensions

    cdef void _write(self, const double* point, double* position) noexcept nogil:
        cdef Py_ssize_t axis, count = self.inputs
        cdef double length, largest = 0
        for axis in range(count):
            largest = max(largest, fabs(point[axis]))
        for axis in range(count):  # Scaling first keeps the squares from overflowing or underflowing.
            position[axis] = point[axis] / largest
        length = sqrt(sum_of_squares(position, count))
        for axis in range(count):
            position[axis] /= length


cdef double sum_of_squares(const double* values, Py_ssize_t count) noexcept nogil:
    """Pairwise summation in NumPy's order: halves down to 128 values, which are added in eight lanes."""
    cdef Py_ssize_t at, lane, half = count // 16 * 8, whole = count // 8 * 8
    if count > 128:
        return sum_of_squares(values, half) + sum_of_squares(values + half, count - half)
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    for at in range(0, whole, 8):
        for lane in range(8):
            sums[lane] += values[at + lane] * values[at + lane]
    cdef double total = ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]))
    for at in range(whole, count):
        total += values[at] * values[at]
    return total
