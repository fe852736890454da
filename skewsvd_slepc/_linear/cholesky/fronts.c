/* The multifrontal Cholesky factorization (Liu, SIAM Review 34, 1992), into supernodes.h's tiles.

   A supernode's front is a dense matrix on its rows. It is the sum of the matrix's own entries in
   its columns and of its children's updates. Its *panel*, the columns of the supernode, becomes
   that part of L. The Schur complement of the rest is its *update*, which waits on a stack for the
   parent. An update that lies wholly beyond the factor's columns is added to the remainder.

   Large fronts go to LAPACK and the BLAS. Most are so small that the calls would outweigh them. */
#include <string.h>

#include "supernodes.h"

/* A front goes to the BLAS from so many products of two entries on, height² × width. A
   quarter of it, or four times as much, made a membrane's factorization 5 to 20% slower. */
enum { LEAST_FOR_BLAS = 80000 };

typedef struct {
  const int64_t *starts, *indices;
  const double  *values;
} Compressed;

/* An integer for a BLAS of either width. */
typedef union {
  int32_t narrow;
  int64_t wide;
} BlasInteger;

typedef void Potrf(const char *, BlasInteger *, double *, BlasInteger *, BlasInteger *);
typedef void Trsm(const char *, const char *, const char *, const char *, BlasInteger *,
                  BlasInteger *, double *, double *, BlasInteger *, double *, BlasInteger *);
typedef void Syrk(const char *, const char *, BlasInteger *, BlasInteger *, double *, double *,
                  BlasInteger *, double *, double *, BlasInteger *);

/* Mirrors _Work in fronts.py, which says what each array holds. */
typedef struct {
  Compressed     by_rows, by_columns;
  const int64_t *order, *places, *children;
  int64_t       *in_front, *targets, *waiting;
  double        *front, *stack, *remainder;
  Potrf         *potrf;
  Trsm          *trsm;
  Syrk          *syrk;
  int64_t        remainder_size, wide_integers;
} Work;

/* The panel and the update are stored by columns, which are `stride` and `update_stride` apart.
   Both are whole tiles long, so that the loops below need no remainders. The panel's have one tile
   of zeros more, as those loops may begin at any row and then run past the last. */
typedef struct {
  int64_t width, height, stride, update_stride;
  double *panel, *update;
} Front;

static int64_t UpdateSize(const Supernode *node)
{
  return (node->height - node->width) * (node->height - node->width + 1) / 2;
}

/* Adds the entries of one row or column of the matrix that come `first` or later in the order. */
static void AddEntries(const Work *work, Compressed matrix, int64_t unknown, int64_t first,
                       double *column)
{
  for (int64_t at = matrix.starts[unknown]; at < matrix.starts[unknown + 1]; at++) {
    const int64_t place = work->places[matrix.indices[at]];

    if (place >= first) column[work->in_front[place]] += matrix.values[at];
  }
}

/* Adds those columns of a child's packed update that fall in the front's panel, or the others. */
static void AddUpdate(const Work *work, const Supernode *child, const double *entries,
                      const Front *front, int to_panel)
{
  const int64_t size = child->height - child->width, shift = to_panel ? 0 : front->width;
  int64_t      *targets = work->targets;

  for (int64_t i = 0; i < size; i++)
    targets[i] = work->in_front[child->rows[child->width + i]] - shift;
  for (int64_t j = 0; j < size; entries += size - j, j++) {
    double *column;

    if (to_panel && targets[j] >= front->width) break;
    if (targets[j] < 0) continue;
    column = to_panel ? front->panel + targets[j] * front->stride
                      : front->update + targets[j] * front->update_stride;
    for (int64_t i = j; i < size; i++) column[targets[i]] += entries[i - j];
  }
}

/* Does so for the `count` updates on top of the stack, and returns where the first one begins. */
static double *AddChildren(const Factor *factor, const Work *work, const int64_t *waiting,
                           int64_t count, double *top, const Front *front, int to_panel)
{
  for (int64_t k = 1; k <= count; k++) {
    const Supernode child = SupernodeOf(factor, waiting[-k]);

    top -= UpdateSize(&child);
    AddUpdate(work, &child, top, front, to_panel);
  }
  return top;
}

static BlasInteger ForBlas(const Work *work, int64_t value)
{
  return work->wide_integers ? (BlasInteger){.wide = value} : (BlasInteger){.narrow = value};
}

/* These two factorize the panel and set the update to -L₂·L₂ᵀ, where L₂ is the panel's part below
   its square. They return whether all pivots were positive. */
static int EliminateByBlas(const Work *work, const Front *front)
{
  BlasInteger width = ForBlas(work, front->width), stride = ForBlas(work, front->stride);
  BlasInteger rest = ForBlas(work, front->height - front->width);
  BlasInteger update_stride = ForBlas(work, front->update_stride), failure = {.wide = 0};
  double      one = 1, minus_one = -1, zero = 0, *below = front->panel + front->width;

  work->potrf("L", &width, front->panel, &stride, &failure);
  if (failure.wide) return 0;
  if (front->height == front->width) return 1;
  work->trsm("R", "L", "T", "N", &rest, &width, &one, front->panel, &stride, below, &stride);
  work->syrk("L", "N", &rest, &width, &minus_one, below, &stride, &zero, front->update,
             &update_stride);
  return 1;
}

INLINE int EliminateByLoops(const Front *front)
{
  const int64_t stride = front->stride, rest = front->height - front->width;
  const double *panel = front->panel, *below = panel + front->width;

  for (int64_t j = 0; j < front->width; j++) {
    double *column = front->panel + j * stride, pivot = column[j], scale;

    for (int64_t k = 0; k < j; k++) pivot -= panel[k * stride + j] * panel[k * stride + j];
    if (!(pivot > 0)) return 0;
    pivot = __builtin_sqrt(pivot), scale = 1 / pivot;
    for (int64_t i = j + 1; i < front->height; i += TILE) {
      Double4 sum = AT4(column, i);

      for (int64_t k = 0; k < j; k++) sum -= AT4(panel, k * stride + i) * panel[k * stride + j];
      AT4(column, i) = sum * scale;
    }
    column[j] = pivot;
  }
  for (int64_t left = 0; left < rest; left += TILE) {
    for (int64_t top = left; top < rest; top += TILE) {
      Double4 sums[TILE] = {{0}};

      for (int64_t k = 0; k < front->width; k++) {
        UNROLLED
        for (int j = 0; j < TILE; j++)
          sums[j] -= AT4(below, k * stride + top) * below[k * stride + left + j];
      }
      UNROLLED
      for (int j = 0; j < TILE; j++)
        AT4(front->update, (left + j) * front->update_stride + top) = sums[j];
    }
  }
  return 1;
}

static int EliminatePortable(const Front *front)
{
  return EliminateByLoops(front);
}

#if defined(HAVE_X86_PATHS)
AVX2 static int EliminateAvx2(const Front *front)
{
  return EliminateByLoops(front);
}
#endif

static int Eliminate(const Work *work, const Front *front, Path path)
{
  if ((double)front->height * front->height * front->width >= LEAST_FOR_BLAS)
    return EliminateByBlas(work, front);
#if defined(HAVE_X86_PATHS)
  if (path >= PATH_AVX2) return EliminateAvx2(front);
#endif
  (void)path;
  return EliminatePortable(front);
}

/* Cuts the panel into tiles. It is zero above its diagonal, and beyond its rows and columns. */
static void StoreTiles(const Supernode *node, const Front *front, ptrdiff_t stream)
{
  double *tile = node->tiles;

  for (int64_t left = 0; left < node->width; left += TILE) {
    double *columns = front->panel + left * front->stride;

    for (int j = 0; j < TILE; j++) {
      double *pivot = columns + j * front->stride + left + j;

      *pivot = left + j < node->width ? 1 / *pivot : 1;
    }
    for (int64_t top = left; top < node->height; top += TILE, tile += TILE) {
      UNROLLED
      for (int j = 0; j < TILE; j++) AT4(tile, j * stream) = AT4(columns, j * front->stride + top);
    }
  }
}

/* Packs the update's lower triangle by columns, and returns where it ends. */
static double *Push(const Front *front, double *top)
{
  const int64_t size = front->height - front->width;

  for (int64_t j = 0; j < size; top += size - j, j++)
    memcpy(top, front->update + j * front->update_stride + j, (size - j) * sizeof(double));
  return top;
}

static void AddToRemainder(const Work *work, const Supernode *node, const Front *front,
                           int64_t first)
{
  const int64_t  size = node->height - node->width;
  const int32_t *rows = node->rows + node->width;

  for (int64_t j = 0; j < size; j++) {
    double *column = work->remainder + (rows[j] - first) * work->remainder_size;

    for (int64_t i = j; i < size; i++)
      column[rows[i] - first] += front->update[j * front->update_stride + i];
  }
}

/* Computes the factor, whose supernodes are in a postorder. Returns whether all its pivots were
   positive. The processor path is no wider than the one given. */
SKEWSVD_PUBLIC int skewsvd_factorize_fronts(const Factor *factor, const Work *work, Path widest)
{
  const int64_t columns = factor->first_columns[factor->supernodes];
  const Path    path = MIN(widest, WidestPath());
  int64_t      *waiting = work->waiting;
  double       *top = work->stack;

  for (int64_t k = 0; k < factor->supernodes; k++) {
    const Supernode node = SupernodeOf(factor, k);
    const int64_t   stride = InWholeTiles(node.height) + TILE;
    const int64_t   panel_size = stride * InWholeTiles(node.width);
    const Front     front = {.width = node.width,
                             .height = node.height,
                             .stride = stride,
                             .update_stride = InWholeTiles(node.height - node.width),
                             .panel = work->front,
                             .update = work->front + panel_size};

    memset(front.panel, 0, panel_size * sizeof(double));
    for (int64_t i = 0; i < node.height; i++) work->in_front[node.rows[i]] = i;
    for (int64_t j = 0; j < node.width; j++) {
      const int64_t place = node.rows[j], unknown = work->order[place];

      AddEntries(work, work->by_rows, unknown, place, front.panel + j * front.stride);
      AddEntries(work, work->by_columns, unknown, place + 1, front.panel + j * front.stride);
    }
    AddChildren(factor, work, waiting, work->children[k], top, &front, 1);
    if (!Eliminate(work, &front, path)) return 0;
    top = AddChildren(factor, work, waiting, work->children[k], top, &front, 0);
    waiting -= work->children[k];
    StoreTiles(&node, &front, factor->stream);
    if (node.height > node.width && node.rows[node.width] < columns) {
      *waiting++ = k;
      top = Push(&front, top);
    } else {
      AddToRemainder(work, &node, &front, columns);
    }
  }
  return 1;
}
