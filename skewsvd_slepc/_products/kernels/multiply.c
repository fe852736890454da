/* y = alpha A x + beta z, in any packed format. z may be y, or NULL; x may not. */
#include <string.h>

#include "../compiled.h"

#define INLINE static inline __attribute__((always_inline))
#if defined(__x86_64__) && defined(__GNUC__)
  #include <immintrin.h>
  #define AVX2   __attribute__((target("avx2,fma")))
  #define AVX512 __attribute__((target("avx512f")))
#endif

typedef struct {
  const double *x, *z;
  double       *y, alpha, beta;
  double       *total; /* if not NULL, a band also does total -= alpha·x */
} Step;

typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
typedef double Wide __attribute__((vector_size(64), aligned(8), may_alias));

/* Each of the three does the slices from first to last, and returns the square of y's norm there.
   A term's bits keep them from reading past the ends of x and of the values. */
#define FOR_EACH_TERM(term) for (const Term *term = matrix->terms + matrix->first_term[slice], *end = matrix->terms + matrix->first_term[slice + 1]; term < end; term++)

INLINE int AddsNothing(const Packed *matrix, ptrdiff_t slice, Step step)
{
  return !matrix->mirrored && step.z == step.y && step.beta == 1 && matrix->first_term[slice] == matrix->first_term[slice + 1];
}

#define UNROLLED _Pragma("GCC unroll 16")

/* For a term that has all its rows, whatever the width of the sums. */
#define ADD_WHOLE(Vector, sums, term, x) \
  do { \
    enum { WIDTH = sizeof(Vector) / 8 }; \
    if (term->values) UNROLLED for (int k = 0; k < SLICE / WIDTH; k++) sums[k] += term->factor * *(const Vector *)(term->values + WIDTH * k) * *(const Vector *)(x + WIDTH * k); \
    else UNROLLED for (int k = 0; k < SLICE / WIDTH; k++) sums[k] += term->factor * *(const Vector *)(x + WIDTH * k); \
  } while (0)

static double PortableSlices(const Packed *matrix, ptrdiff_t first, ptrdiff_t last, Step step)
{
  double square = 0;

  for (ptrdiff_t slice = first, top = first * SLICE; slice < last; slice++, top += SLICE) {
    Pair   sums[SLICE / 2] = {{0}};
    double *each = (double *)sums, part = 0;

    if (AddsNothing(matrix, slice, step)) continue;
    FOR_EACH_TERM(term) {
      const double *x = step.x + top + term->offset;

      if (term->rows == UINT32_MAX) ADD_WHOLE(Pair, sums, term, x);
      else
        for (uint32_t rows = term->rows; rows; rows &= rows - 1) {
          int k = __builtin_ctz(rows);

          each[k] += term->factor * (term->values ? term->values[k] : 1) * x[k];
        }
    }
    for (ptrdiff_t row = top; row < MIN(top + SLICE, matrix->rows); row++) {
      step.y[row] = step.alpha * each[row - top] + (step.z ? step.beta * step.z[row] : 0);
      part += step.y[row] * step.y[row];
    }
    square += part;
  }
  return square;
}

#if defined(AVX512)
AVX2 static double Avx2Slices(const Packed *matrix, ptrdiff_t first, ptrdiff_t last, Step step)
{
  Lanes squares = {0};

  for (ptrdiff_t slice = first, top = first * SLICE; slice < last; slice++, top += SLICE) {
    Lanes sums[SLICE / 4] = {{0}};

    if (AddsNothing(matrix, slice, step)) continue;
    FOR_EACH_TERM(term) {
      const double *x = step.x + top + term->offset, *values = term->values;
      __m256i       bits = _mm256_sllv_epi64(_mm256_set1_epi64x(term->rows), _mm256_set_epi64x(32, 33, 34, 35));

      if (term->rows == UINT32_MAX) ADD_WHOLE(Lanes, sums, term, x);
      else UNROLLED for (int k = 0; k < SLICE / 4; k++) {
        __m256i mask = _mm256_slli_epi64(bits, 28 - 4 * k); /* each row's bit, as its lane's sign */
        Lanes   part = _mm256_maskload_pd(x + 4 * k, mask);

        if (values) part *= _mm256_maskload_pd(values + 4 * k, mask);
        sums[k] += term->factor * part;
      }
    }
    UNROLLED for (int k = 0; k < SLICE / 4; k++) {
      Lanes y = step.alpha * sums[k];

      if (step.z) y += step.beta * AT(step.z, top + 4 * k);
      AT(step.y, top + 4 * k) = y, squares += y * y;
    }
  }
  return squares[0] + squares[1] + squares[2] + squares[3];
}

AVX512 static double Avx512Slices(const Packed *matrix, ptrdiff_t first, ptrdiff_t last, Step step)
{
  __m512d squares = {0};

  for (ptrdiff_t slice = first, top = first * SLICE; slice < last; slice++, top += SLICE) {
    __m512d sums[SLICE / 8] = {{0}};

    if (AddsNothing(matrix, slice, step)) continue;
    FOR_EACH_TERM(term) {
      const double *x = step.x + top + term->offset, *values = term->values;

      if (term->rows == UINT32_MAX) ADD_WHOLE(Wide, sums, term, x);
      else UNROLLED for (int k = 0; k < SLICE / 8; k++) {
        __mmask8 mask = (__mmask8)(term->rows >> 8 * k);
        __m512d  part = _mm512_maskz_loadu_pd(mask, x + 8 * k);

        if (values) part *= _mm512_maskz_loadu_pd(mask, values + 8 * k);
        sums[k] += term->factor * part;
      }
    }
    UNROLLED for (int k = 0; k < SLICE / 8; k++) {
      __m512d y = step.alpha * sums[k];

      if (step.z) y += step.beta * _mm512_loadu_pd(step.z + top + 8 * k);
      _mm512_storeu_pd(step.y + top + 8 * k, y);
      squares += y * y;
    }
  }
  return _mm512_reduce_add_pd(squares);
}
#endif

/* The same for a band. FETCH gives the entries of x at a vector's worth of offsets. */
#define BAND(Vector, FETCH) \
  enum { WIDTH = sizeof(Vector) / 8 }; \
  Vector squares = {0}; \
  double square  = 0; \
  for (ptrdiff_t top = first * SLICE, end = MIN(last * SLICE, matrix->rows); top < end; top += GROUP) { \
    const double *x                   = step.x + top; \
    Vector        sums[GROUP / WIDTH] = {{0}}; \
    for (int64_t at = matrix->first_entry[top / GROUP]; at < matrix->first_entry[top / GROUP + 1]; at += GROUP) \
      UNROLLED for (int k = 0; k < GROUP; k += WIDTH) sums[k / WIDTH] += *(const Vector *)(matrix->pool + at + k) * FETCH(x, matrix->offsets + at + k); \
    if (top + GROUP <= end) UNROLLED for (int k = 0; k < GROUP; k += WIDTH) { \
        Vector y = step.alpha * sums[k / WIDTH]; \
        if (step.z) y += step.beta * *(const Vector *)(step.z + top + k); \
        if (step.total) *(Vector *)(step.total + top + k) -= step.alpha * *(const Vector *)(x + k); \
        *(Vector *)(step.y + top + k) = y, squares += y * y; \
      } \
    else UNROLLED for (int k = 0; k < GROUP; k++) if (top + k < end) { \
        step.y[top + k] = step.alpha * sums[k / WIDTH][k % WIDTH] + (step.z ? step.beta * step.z[top + k] : 0); \
        if (step.total) step.total[top + k] -= step.alpha * x[k]; \
        square += step.y[top + k] * step.y[top + k]; \
      } \
  } \
  for (int k = 0; k < WIDTH; k++) square += squares[k]; \
  return square

static double PortableBand(const Packed *matrix, ptrdiff_t first, ptrdiff_t last, Step step)
{
#define TWO(x, offsets) ((Pair){x[(offsets)[0]], x[(offsets)[1]]})
  BAND(Pair, TWO);
}

#if defined(AVX512)
/* Loads bound this loop, so the offsets come two at a time. A gather is far slower on AMD's cores. */
AVX2 INLINE Lanes Four(const double *x, const int16_t *offsets)
{
  int32_t low, high;

  memcpy(&low, offsets, sizeof low), memcpy(&high, offsets + 2, sizeof high);
  return (Lanes){x[(int16_t)low], x[(int64_t)low >> 16], x[(int16_t)high], x[(int64_t)high >> 16]};
}

AVX2 static double Avx2Band(const Packed *matrix, ptrdiff_t first, ptrdiff_t last, Step step)
{
  BAND(Lanes, Four);
}
#endif

/* Two stretches of a tile take turns, so that a long row does not wait for its own sum. */
INLINE void AddTiles(const Packed *matrix, const double *x, double *y, double alpha, int mirrored)
{
  for (const Tile *tile = matrix->tiles; tile < matrix->tiles + matrix->tile_count; tile++) {
    const double   *x_rows = x + (mirrored ? tile->row : 0), *x_columns = x + tile->column;
    double         *y_rows = y + tile->row, *y_columns = y + (mirrored ? tile->column : 0);
    int64_t         half = (tile[1].first - tile->first) / 16 * 8;
    int64_t         ahead = tile[1].column, ahead_end = MIN(ahead + TILE_COLUMNS, matrix->columns);
    const double   *values[2] = {matrix->pool + tile->first, matrix->pool + tile->first + half};
    const uint16_t *places[2] = {matrix->places + 2 * tile->first, matrix->places + 2 * (tile->first + half)};

#define ADD_ENTRY(stretch, at) \
  do { \
    size_t row = places[stretch][2 * (at)], column = places[stretch][2 * (at) + 1]; \
    double value = alpha * values[stretch][at]; \
    y_rows[row] += value * x_columns[column]; \
    if (mirrored < 0) y_columns[column] -= value * x_rows[row]; \
    if (mirrored > 0) y_columns[column] += value * x_rows[row]; \
  } while (0)
    for (const double *middle = values[1]; values[0] < middle;) {
      /* The next tile's columns are met in no order, which the hardware cannot foresee. */
      for (int k = 0; k < 2 && ahead < ahead_end; k++, ahead += 8) {
        __builtin_prefetch(x + ahead, 0, 2);
        if (mirrored) __builtin_prefetch(y + ahead, 1, 2);
      }
      UNROLLED for (int k = 0; k < 16; k++) ADD_ENTRY(k % 2, k / 2);
      UNROLLED for (int k = 0; k < 2; k++) {
        values[k] += 8, places[k] += 16;
        __builtin_prefetch(values[k] + 128), __builtin_prefetch(places[k] + 512);
      }
    }
    for (int64_t at = 0; at < tile[1].first - tile->first - 2 * half; at++) ADD_ENTRY(1, at);
  }
}

#if defined(AVX512)
/* Instructions bound this loop, and the usual case needs a third fewer so. */
AVX2 static void AddSkewTiles(const Packed *matrix, Step step)
{
  if (step.alpha == 1) AddTiles(matrix, step.x, step.y, 1, -1);
  else AddTiles(matrix, step.x, step.y, step.alpha, -1);
}
#endif

static void Tiles(const Packed *matrix, Step step)
{
  if (!step.z) memset(step.y, 0, (size_t)matrix->rows * sizeof *step.y);
  else if (step.z != step.y || step.beta != 1) {
    ptrdiff_t k = 0;

    for (; k + 4 <= matrix->rows; k += 4) AT(step.y, k) = step.beta * AT(step.z, k);
    for (; k < matrix->rows; k++) step.y[k] = step.beta * step.z[k];
  }
  if (!matrix->mirrored) AddTiles(matrix, step.x, step.y, step.alpha, 0);
  else if (matrix->mirrored > 0) AddTiles(matrix, step.x, step.y, step.alpha, 1);
#if defined(AVX512)
  else if (matrix->path) AddSkewTiles(matrix, step);
#endif
  else AddTiles(matrix, step.x, step.y, step.alpha, -1);
}

/* Tiles are done all at once, and give -1 for the square. */
static double Multiply(const Packed *matrix, ptrdiff_t first, ptrdiff_t last, Step step)
{
  ptrdiff_t whole  = matrix->path ? MIN(last, matrix->rows / SLICE) : first;
  double    square = 0;

#if defined(AVX512)
  if (matrix->first_entry && matrix->path) return Avx2Band(matrix, first, last, step);
#endif
  if (matrix->first_entry) return PortableBand(matrix, first, last, step);
  if (!matrix->first_term) {
    Tiles(matrix, step);
    return -1;
  }
#if defined(AVX512)
  if (matrix->path) square = (matrix->path == 2 ? Avx512Slices : Avx2Slices)(matrix, first, whole, step);
#endif
  return square + PortableSlices(matrix, whole, last, step);
}

/* Asked where it runs: the bridge may have been built on another processor. */
PUBLIC int skewsvd_best_path(void)
{
#if defined(AVX512)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return __builtin_cpu_supports("avx512f") ? 2 : 1;
#endif
  return 0;
}

PUBLIC double skewsvd_multiply(const Packed *matrix, const double *x, double *y, double alpha, const double *z, double beta)
{
  return Multiply(matrix, 0, (matrix->rows + SLICE - 1) / SLICE, (Step){x, z, y, alpha, beta, NULL});
}

/* y += factor·A·(scale·inner·y) for each factor in turn. Each product follows `lag` slices behind the
   one before, so that several share one pass through the cache. */
PUBLIC void skewsvd_polynomial(const Packed *matrix, const Packed *inner, double *y, double *work, double scale, const double *factors, ptrdiff_t count)
{
  ptrdiff_t slices = (matrix->rows + SLICE - 1) / SLICE, lag = MAX(matrix->lag, inner->lag), depth = MIN(matrix->depth, inner->depth);

  for (; count > 0; count -= depth, factors += depth) {
    depth = MIN(depth, count);
    for (ptrdiff_t front = 0; front < slices + (2 * depth - 1) * lag; front += lag) {
      for (ptrdiff_t product = 0, first = front; product < 2 * depth && first >= 0; product++, first -= lag) {
        Step step = product % 2 ? (Step){work, y, y, factors[product / 2], 1, NULL} : (Step){y, NULL, work, scale, 0, NULL};

        if (first < slices) Multiply(product % 2 ? matrix : inner, first, MIN(first + lag, slices), step);
      }
    }
  }
}

/* Richardson's iteration on (I + matrix)·y = r, with a step for each weight, and products that follow
   one another as above. The residual alternates between r and `other`. */
PUBLIC void skewsvd_relax(const Packed *matrix, double *y, double *r, double *other, const double *weights, ptrdiff_t count)
{
  ptrdiff_t slices = (matrix->rows + SLICE - 1) / SLICE, lag = matrix->lag, depth = 2 * matrix->depth;

  for (ptrdiff_t done = 0; done < count; done += depth) {
    for (ptrdiff_t front = 0; front < slices + (depth - 1) * lag; front += lag) {
      for (ptrdiff_t k = done, first = front; k < MIN(done + depth, count) && first >= 0; k++, first -= lag) {
        const double *from = k % 2 ? other : r;
        ptrdiff_t     row = first * SLICE, end = MIN((first + lag) * SLICE, matrix->rows);

        if (first >= slices) continue;
        Multiply(matrix, first, MIN(first + lag, slices), (Step){from, from, k % 2 ? r : other, -weights[k], 1 - weights[k], y});
        if (matrix->first_entry) continue;
        for (; row + 4 <= end; row += 4) AT(y, row) += weights[k] * AT(from, row);
        for (; row < end; row++) y[row] += weights[k] * from[row];
      }
    }
  }
}

/* y += beta·z, unless z is NULL. Returns the square of y's norm. */
INLINE double AddAndSquare(ptrdiff_t rows, double *y, const double *z, double beta)
{
  Lanes     squares[2] = {{0}};
  ptrdiff_t k          = 0;

  for (; k + 8 <= rows; k += 8) {
#pragma GCC unroll 2
    for (int half = 0; half < 2; half++) {
      if (z) AT(y, k + 4 * half) += beta * AT(z, k + 4 * half);
      squares[half] += AT(y, k + 4 * half) * AT(y, k + 4 * half);
    }
  }
  for (; k < rows; k++) {
    if (z) y[k] += beta * z[k];
    squares[0][0] += y[k] * y[k];
  }
  squares[0] += squares[1];
  return squares[0][0] + squares[0][1] + squares[0][2] + squares[0][3];
}

/* first·A·prod(I + factor·A²). A's rows for the vectors at even and at odd places may differ. */
typedef struct {
  Compiled      base;
  const Packed *rows[2];
  double       *work;
  const double *factors;
  ptrdiff_t     count;
  double        first;
} PackedPolynomial;

PUBLIC double skewsvd_apply_polynomial(Compiled *base, ptrdiff_t place, const double *x, double *y, const double *z, double beta)
{
  const PackedPolynomial *map    = (PackedPolynomial *)base;
  const Packed           *matrix = map->rows[place % 2];
  double                  square = skewsvd_multiply(matrix, x, y, map->first, map->count ? NULL : z, beta);

  if (!map->count) return square < 0 ? AddAndSquare(matrix->rows, y, NULL, 0) : square;
  skewsvd_polynomial(matrix, map->rows[1 - place % 2], y, map->work, 1, map->factors, map->count);
  return AddAndSquare(matrix->rows, y, z, beta);
}
