/* Squared distances from one probe to many points at once. Coordinates are stored axis by axis, with one point
 * in each SIMD lane. So every lane adds its squares in axis order and rounds exactly as a plain loop would.
 * Each function returns a bit mask of lanes.
 */
#ifndef DYNDBSCAN_LANES_H
#define DYNDBSCAN_LANES_H

#include <stdint.h>

#define VECTOR(type, bytes) type __attribute__((vector_size(bytes), aligned(sizeof(type)), may_alias))
typedef VECTOR(double, 16) doubles2;
typedef VECTOR(double, 32) doubles4;
typedef VECTOR(int64_t, 32) longs4;
typedef VECTOR(int32_t, 16) ints4;
typedef VECTOR(uint16_t, 16) words8;

#ifdef __SSE2__
#include <emmintrin.h>
#define BITS2(verdicts) _mm_movemask_pd((__m128d)(verdicts))
#define BITS4(verdicts) _mm_movemask_ps((__m128)(verdicts))
#define BITS16(low, high) _mm_movemask_epi8(_mm_packs_epi16((__m128i)(low), (__m128i)(high)))
#define HIGH_SQUARES(gaps) (words8)_mm_mulhi_epi16((__m128i)(gaps), (__m128i)(gaps))
#else
#define BITS2(verdicts) (int)(((verdicts)[0] & 1) | ((verdicts)[1] & 2))
#define BITS4(verdicts) (BITS2(verdicts) | ((verdicts)[2] & 4) | ((verdicts)[3] & 8))
#define BITS16(low, high) bits16((words8)(low), (words8)(high))
#define HIGH_SQUARES(gaps) high_squares(gaps)

static inline int bits16(words8 low, words8 high) {
    words8 weights = {1, 2, 4, 8, 16, 32, 64, 128}, bits = (low & weights) | (high & weights << 8);
    uint16_t all = 0;
    for (int lane = 0; lane < 8; lane++) all += bits[lane];
    return all;
}

static inline words8 high_squares(words8 gaps) {
    for (int lane = 0; lane < 8; lane++) gaps[lane] = (int16_t)gaps[lane] * (int16_t)gaps[lane] >> 16;
    return gaps;
}
#endif

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx2", "default"), unused))
#else
#define WIDEST __attribute__((unused))
#endif

#define PREFETCH(field) __builtin_prefetch(&(field))
#define EACH_OF_4(step) step(0) step(1) step(2) step(3)
#define AXES_BETWEEN_CHECKS 8

/* Screens eight points in fixed point. The low byte has the lanes whose sum of squares is at most `maybe`, and
 * the high byte those of them where it is over `surely`.
 */
static inline int eight_screen(const uint16_t *points, const uint16_t *probe, int axes, int maybe, int surely) {
#define SQUARE(axis) HIGH_SQUARES(((const words8 *)points)[axis] - probe[axis])
    words8 sum = SQUARE(0);
    if (axes > 1) sum += SQUARE(1);
    if (axes > 2) sum += SQUARE(2);
#undef SQUARE
    words8 near = (words8)(sum <= (uint16_t)maybe);
    return BITS16(near, near & ~(words8)(sum <= (uint16_t)surely));
}

static inline int eight_equal(const int32_t *values, int32_t wanted) {
    const ints4 *halves = (const ints4 *)values;
    return BITS4(halves[0] == wanted) | BITS4(halves[1] == wanted) << 4;
}

/* Adds `change` to the counts of some lanes, and returns those whose count then equals `mark`. */
static inline int eight_tally(int32_t *counts, int lanes, int32_t change, int32_t mark) {
    ints4 *halves = (ints4 *)counts;
    halves[0] += (((ints4){1, 2, 4, 8} & lanes) != 0) & change;
    halves[1] += (((ints4){16, 32, 64, 128} & lanes) != 0) & change;
    return eight_equal(counts, mark) & lanes;
}

/* A sum only grows, so the loop may stop once all sixteen are past the limit. */
#define SIXTEEN_NEAR(add) \
    doubles4 sum0 = {0}, sum1 = {0}, sum2 = {0}, sum3 = {0}; \
    for (long axis = 0; axis < axes;) { \
        long stop = axis + 2 * AXES_BETWEEN_CHECKS <= axes ? axis + AXES_BETWEEN_CHECKS : axes; \
        for (; axis < stop; axis++) { EACH_OF_4(add) } \
        longs4 signs = (longs4)(limit - sum0) & (longs4)(limit - sum1) & (longs4)(limit - sum2) \
            & (longs4)(limit - sum3); \
        if ((signs[0] & signs[1] & signs[2] & signs[3]) < 0) return 0; \
    } \
    doubles4 *sums = (doubles4 *)squares; \
    sums[0] = sum0, sums[1] = sum1, sums[2] = sum2, sums[3] = sum3; \
    int lanes = 0; \
    for (int i = 0; i < 8; i++) lanes |= BITS2(((doubles2 *)squares)[i] <= limit) << 2 * i; \
    return lanes;

WIDEST static int sixteen_near(
    const double *points, const double *probe, int axes, double limit, double *squares
) {
#define ADD(i) { doubles4 gap = ((const doubles4 *)points)[4 * axis + i] - probe[axis]; sum##i += gap * gap; }
    SIXTEEN_NEAR(ADD)
#undef ADD
}

/* Rounding is monotonic, so a box never comes out farther than a point in it. */
#define POSITIVE_PART(x) (0.5 * ((x) + (doubles4)((longs4)(x) & INT64_MAX)))
WIDEST static int sixteen_boxes_near(
    const double *lows, const double *highs, const double *probe, int axes, double limit, double *squares
) {
#define ADD(i) { \
        doubles4 below = ((const doubles4 *)lows)[4 * axis + i] - probe[axis]; \
        doubles4 above = probe[axis] - ((const doubles4 *)highs)[4 * axis + i]; \
        doubles4 gap = POSITIVE_PART(below) + POSITIVE_PART(above); \
        sum##i += gap * gap; \
    }
    SIXTEEN_NEAR(ADD)
#undef ADD
}

/* Whether two wide vectors are within reach, with the verdict of a plain loop. Summing in SIMD lanes changes the
 * total by less than axes * 2^-52 of it, so only a total that close to the limit needs the plain loop.
 * Meanwhile `upcoming` is fetched from memory.
 */
WIDEST static int pair_near(const double *one, const double *other, const double *upcoming, int axes, double limit) {
    doubles4 sum0 = {0}, sum1 = {0}, sum2 = {0}, sum3 = {0};
    int axis = 0;
    for (; axis + 16 <= axes; axis += 16) {
        __builtin_prefetch(upcoming + axis), __builtin_prefetch(upcoming + axis + 8);
#define ADD(i) { \
            doubles4 gap = ((const doubles4 *)(one + axis))[i] - ((const doubles4 *)(other + axis))[i]; \
            sum##i += gap * gap; \
        }
        EACH_OF_4(ADD)
#undef ADD
    }
    doubles4 sums = (sum0 + sum1) + (sum2 + sum3);
    double total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; axis < axes; axis++) total += (one[axis] - other[axis]) * (one[axis] - other[axis]);
    if (__builtin_fabs(total - limit) <= limit * axes * 0x1p-50)
        for (total = axis = 0; axis < axes; axis++) total += (one[axis] - other[axis]) * (one[axis] - other[axis]);
    return total <= limit;
}

#endif
