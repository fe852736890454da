/* y = alpha·A·x + beta·z in sliced diagonal storage.

   The sums of a slice stay in registers while each of its segments adds factor·values[k]·x[k] to
   row k, with x moved along by the segment's offset. So y is written once, and all loads are
   contiguous. Nothing is loaded for a row outside the segment's mask, as it may lie beyond the
   ends of x or of the values. The paths differ mainly in how they leave those rows out. */
#include "formats.h"

#if defined(HAVE_X86_PATHS)
  #include <immintrin.h> /* It is slow to compile, so no other file includes it. */
#endif

#define ALL_ROWS UINT32_MAX

/* Whether the product is y += alpha·A·x, which leaves an empty slice as it is. Most slices are
   empty in the block that joins a rank to the others. That block has no symmetry, and the norm of
   its product is not used. */
INLINE int SkipsEmptySlices(const Packed *matrix, Operands operands)
{
  return !matrix->symmetry && operands.z == operands.y && operands.beta == 1;
}

INLINE void AddSegmentPortable(Double2 *sums, const Segment *segment, const double *x)
{
  const double *values = segment->values;

  if (segment->mask == ALL_ROWS && values) {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 2; k++)
      sums[k] += segment->factor * AT2(values, 2 * k) * AT2(x, 2 * k);
  } else if (segment->mask == ALL_ROWS) {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 2; k++) sums[k] += segment->factor * AT2(x, 2 * k);
  } else {
    for (uint32_t rest = segment->mask; rest; rest &= rest - 1) {
      int k = __builtin_ctz(rest);

      ((double *)sums)[k] += segment->factor * (values ? values[k] : 1) * x[k];
    }
  }
}

/* This kernel alone can do a short last slice, so the others call it for that. They do so first,
   which frees the registers of its arguments for their own loops. */
double DiagonalPortable(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  const Segment *segments = matrix->diagonal.segments;
  const int64_t *start = matrix->diagonal.starts + first / DIAGONAL_SLICE;
  int            skips_empty = SkipsEmptySlices(matrix, operands);
  double         square = 0;

  for (ptrdiff_t top = first; top < end; top += DIAGONAL_SLICE, start++) {
    const Segment *segment = segments + start[0], *stop = segments + start[1];
    Double2        sums[DIAGONAL_SLICE / 2] = {{0}};
    double         slice_square = 0;

    if (skips_empty && segment == stop) continue;
    for (; segment < stop; segment++)
      AddSegmentPortable(sums, segment, operands.x + top + segment->offset);
    for (ptrdiff_t row = top; row < MIN(top + DIAGONAL_SLICE, end); row++) {
      double added = operands.z ? operands.beta * operands.z[row] : 0;

      operands.y[row] = operands.alpha * ((double *)sums)[row - top] + added;
      slice_square += operands.y[row] * operands.y[row];
    }
    square += slice_square;
  }
  return square;
}

#if defined(HAVE_X86_PATHS)

AVX2 INLINE void AddSegmentAvx2(Double4 *sums, const Segment *segment, const double *x)
{
  const double *values = segment->values;

  if (segment->mask == ALL_ROWS && values) {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 4; k++)
      sums[k] += segment->factor * AT4(values, 4 * k) * AT4(x, 4 * k);
  } else if (segment->mask == ALL_ROWS) {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 4; k++) sums[k] += segment->factor * AT4(x, 4 * k);
  } else {
    /* A masked load heeds bit 63 of each lane. In lane i, the two shifts put the bit of row 4k + i
       there, as (4k + i) + (35 - i) + (28 - 4k) = 63. */
    __m256i shifts = _mm256_setr_epi64x(35, 34, 33, 32);
    __m256i bits = _mm256_sllv_epi64(_mm256_set1_epi64x(segment->mask), shifts);

    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 4; k++) {
      __m256i mask = _mm256_slli_epi64(bits, 28 - 4 * k);
      Double4 part = _mm256_maskload_pd(x + 4 * k, mask);

      if (values) part *= _mm256_maskload_pd(values + 4 * k, mask);
      sums[k] += segment->factor * part;
    }
  }
}

AVX2 double DiagonalAvx2(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  const Segment *segments = matrix->diagonal.segments;
  const int64_t *start = matrix->diagonal.starts + first / DIAGONAL_SLICE;
  int            skips_empty = SkipsEmptySlices(matrix, operands);
  ptrdiff_t      whole_end = end - end % DIAGONAL_SLICE;
  Double4        squares = {0};
  double         last_square = DiagonalPortable(matrix, whole_end, end, operands);

  for (ptrdiff_t top = first; top < whole_end; top += DIAGONAL_SLICE, start++) {
    const Segment *segment = segments + start[0], *stop = segments + start[1];
    Double4        sums[DIAGONAL_SLICE / 4] = {{0}};

    if (skips_empty && segment == stop) continue;
    for (; segment < stop; segment++)
      AddSegmentAvx2(sums, segment, operands.x + top + segment->offset);
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 4; k++) {
      Double4 y = operands.alpha * sums[k];

      if (operands.z) y += operands.beta * AT4(operands.z, top + 4 * k);
      AT4(operands.y, top + 4 * k) = y;
      squares += y * y;
    }
  }
  return squares[0] + squares[1] + squares[2] + squares[3] + last_square;
}

AVX512 INLINE void AddSegmentAvx512(Double8 *sums, const Segment *segment, const double *x)
{
  const double *values = segment->values;

  if (segment->mask == ALL_ROWS && values) {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 8; k++)
      sums[k] += segment->factor * AT8(values, 8 * k) * AT8(x, 8 * k);
  } else if (segment->mask == ALL_ROWS) {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 8; k++) sums[k] += segment->factor * AT8(x, 8 * k);
  } else {
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 8; k++) {
      __mmask8 mask = (__mmask8)(segment->mask >> 8 * k);
      Double8  part = _mm512_maskz_loadu_pd(mask, x + 8 * k);

      if (values) part *= _mm512_maskz_loadu_pd(mask, values + 8 * k);
      sums[k] += segment->factor * part;
    }
  }
}

AVX512 double DiagonalAvx512(const Packed *matrix, ptrdiff_t first, ptrdiff_t end,
                             Operands operands)
{
  const Segment *segments = matrix->diagonal.segments;
  const int64_t *start = matrix->diagonal.starts + first / DIAGONAL_SLICE;
  int            skips_empty = SkipsEmptySlices(matrix, operands);
  ptrdiff_t      whole_end = end - end % DIAGONAL_SLICE;
  Double8        squares = {0};
  double         last_square = DiagonalPortable(matrix, whole_end, end, operands);

  for (ptrdiff_t top = first; top < whole_end; top += DIAGONAL_SLICE, start++) {
    const Segment *segment = segments + start[0], *stop = segments + start[1];
    Double8        sums[DIAGONAL_SLICE / 8] = {{0}};

    if (skips_empty && segment == stop) continue;
    for (; segment < stop; segment++)
      AddSegmentAvx512(sums, segment, operands.x + top + segment->offset);
    UNROLLED
    for (int k = 0; k < DIAGONAL_SLICE / 8; k++) {
      Double8 y = operands.alpha * sums[k];

      if (operands.z) y += operands.beta * AT8(operands.z, top + 8 * k);
      AT8(operands.y, top + 8 * k) = y;
      squares += y * y;
    }
  }
  return _mm512_reduce_add_pd(squares) + last_square;
}

#endif
