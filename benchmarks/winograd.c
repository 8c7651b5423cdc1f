// The inner loops of winograd.py, which explains the method.
// Maps are (image, y, x, channel). Their sides are multiples of TILE, and their channels of LINE.

#include <string.h>

#define TILE 8                  // the side of the output that is computed at once
#define PATCH 10                // the side of the input that it needs
#define POINTS (PATCH * PATCH)  // the products that it takes, for each pair of channels
#define LINE 16                 // the channels in a line of the CPU's cache
#define INLINE static inline __attribute__((always_inline))

#ifdef __AVX512F__
#define LANES 16   // the channels in a register
#define ROWS 12    // a matrix product works on so many rows at once, in two registers each
#define DEPTH 224  // it adds so many terms in one pass, to stay in the cache
#else
#define LANES 8
#define ROWS 6
#define DEPTH 448
#endif

typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(4)));
typedef struct { float *data; long down, across; } Square;  // its cells hold channels

// winograd.py fills this in, in this order.
typedef struct {
    long images, height, width, inputs, outputs;
    long block;  // an even number of tiles, which are worked on together
    float *maps, *other, *result;
    float *of_kernel, *of_input, *of_output;  // room for transformed values
    float *patch, *kernel, *tile, *kernel_transposed, *tile_transposed;  // the transforms
} Job;

static long min(long a, long b) { return a < b ? a : b; }

// to = matrix x from, for each channel. It also asks the memory early for the next cells.
INLINE void mix(const float *matrix, int rows, int columns, const float *from, long from_step,
                float *to, long to_step, long channels) {
    for (long c = 0; c < channels; c += LANES) {
        Lanes sums[PATCH] = {0};
        for (int j = 0; j < columns; j++) {
            Lanes value = *(const Lanes *)(from + j * from_step + c);
            __builtin_prefetch(from + j * from_step + c + channels);
            for (int i = 0; i < rows; i++) sums[i] += matrix[i * columns + j] * value;
        }
        for (int i = 0; i < rows; i++) {
            *(Lanes *)(to + i * to_step + c) = sums[i];
            __builtin_prefetch(to + i * to_step + c + channels, 1);
        }
    }
}

// to = matrix x from x transposed matrix, for each channel.
INLINE void transform(const float *matrix, int rows, int columns, Square from, Square to,
                      long channels) {
    float half[rows][columns][channels];
    for (int x = 0; x < columns; x++)
        mix(matrix, rows, columns, from.data + x * from.across, from.down, half[0][x],
            columns * channels, channels);
    for (int y = 0; y < rows; y++)
        mix(matrix, rows, columns, half[y][0], channels, to.data + y * to.down, to.across,
            channels);
}

// A product of matrices: out = left x right, or with `add` out += left x right.
typedef struct {
    const float *left, *right;
    float *out;
    long rows, terms, columns;
    long row_step, term_step;  // those of `left`
    int add;
} Product;

// So many rows of a panel, which is a strip of columns `width` registers wide.
INLINE void multiply_rows(Product p, const Lanes (*panel)[2], int width, long row, int rows) {
    const float *left = p.left + row * p.row_step;
    float *out = p.out + row * p.columns;
    Lanes sums[ROWS][2] = {0};
    for (int i = 0; i < rows; i++)
        for (int c = 0; c < width * LANES; c += LINE)
            __builtin_prefetch(out + i * p.columns + c, 1);
    for (long k = 0; k < p.terms; k++)
#pragma GCC unroll 12
        for (int i = 0; i < rows; i++) {
            float value = left[i * p.row_step + k * p.term_step];
            for (int j = 0; j < width; j++) sums[i][j] += value * panel[k][j];
        }
#pragma GCC unroll 12
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < width; j++) {
            Lanes *place = (Lanes *)(out + i * p.columns) + j;
            *place = p.add ? *place + sums[i][j] : sums[i][j];
        }
}

// Rows go in pairs, so an odd number of them needs room for one more.
INLINE void multiply_panel(Product p, long column, int width) {
    Lanes panel[DEPTH][2] __attribute__((aligned(64)));
    for (long k = 0; k < p.terms; k++) {
        const float *source = p.right + k * p.columns + column;
        memcpy(panel[k], source, width * sizeof(Lanes));
        for (int c = 0; c < width * LANES; c += LINE)
            __builtin_prefetch(source + 2 * LANES + c, 0, 2);
    }
    p.out += column;
    long row = 0;
    for (; row + ROWS <= p.rows; row += ROWS) multiply_rows(p, panel, width, row, ROWS);
    for (; row < p.rows; row += 2) multiply_rows(p, panel, width, row, 2);
}

INLINE void multiply(Product whole) {
    for (long first = 0; first < whole.terms; first += DEPTH) {
        Product part = whole;
        part.left += first * whole.term_step;
        part.right += first * whole.columns;
        part.terms = min(DEPTH, whole.terms - first);
        part.add = whole.add || first > 0;
        long column = 0;
        for (; column + 2 * LANES <= part.columns; column += 2 * LANES)
            multiply_panel(part, column, 2);
        if (column < part.columns) multiply_panel(part, column, 1);
    }
}

// Transformed values are (point, item, channel). The gap keeps the points apart in the cache.
static long point_step(long items, long channels) { return items * channels + LINE; }

static Square points_of(float *values, long item, long items, long channels) {
    long step = point_step(items, channels);
    return (Square){values + item * channels, PATCH * step, step};
}

static long tile_count(Job job) { return job.images * (job.height / TILE) * (job.width / TILE); }

static Square tile_of(Job job, float *maps, long tile, long channels) {
    long y = tile / (job.width / TILE) * TILE;  // counted through all the images
    long x = tile % (job.width / TILE) * TILE;
    return (Square){maps + (y * job.width + x) * channels, job.width * channels, channels};
}

static Square kernel_of(Job job, float *kernel, long input) {
    long across = job.inputs * job.outputs;
    return (Square){kernel + input * job.outputs, 3 * across, across};
}

// A patch is a tile with a border of one pixel, which is 0 outside the image.
static void transform_patch(Job job, long tile, long place_in_block) {
    long top = tile / (job.width / TILE) * TILE % job.height - 1;
    long left = tile % (job.width / TILE) * TILE - 1;
    long first_y = top < 0 ? 1 : 0, end_y = min(PATCH, job.height - top);
    long first_x = left < 0 ? 1 : 0, end_x = min(PATCH, job.width - left);
    float patch[PATCH][PATCH][job.inputs];
    if (end_y - first_y < PATCH || end_x - first_x < PATCH) memset(patch, 0, sizeof patch);
    Square from = tile_of(job, job.maps, tile, job.inputs);
    for (long y = first_y; y < end_y; y++)
        memcpy(patch[y][first_x], from.data + (y - 1) * from.down + (first_x - 1) * from.across,
               (end_x - first_x) * sizeof patch[0][0]);
    transform(job.patch, PATCH, PATCH, (Square){patch[0][0], PATCH * job.inputs, job.inputs},
              points_of(job.of_input, place_in_block, job.block, job.inputs), job.inputs);
}

// `other` is the kernel, and the result is the layer's output.
void convolve(const Job *given) {
#pragma omp parallel
    {
        Job job = *given;
#pragma omp for
        for (long input = 0; input < job.inputs; input++)
            transform(job.kernel, PATCH, 3, kernel_of(job, job.other, input),
                      points_of(job.of_kernel, input, job.inputs, job.outputs), job.outputs);
        for (long first = 0; first < tile_count(job); first += job.block) {
            long tiles = min(job.block, tile_count(job) - first);
#pragma omp for
            for (long i = 0; i < tiles; i++) transform_patch(job, first + i, i);
#pragma omp for schedule(dynamic)
            for (long point = 0; point < POINTS; point++)
                multiply((Product){
                    .left = job.of_input + point * point_step(job.block, job.inputs),
                    .right = job.of_kernel + point * point_step(job.inputs, job.outputs),
                    .out = job.of_output + point * point_step(job.block, job.outputs),
                    .rows = tiles, .terms = job.inputs, .columns = job.outputs,
                    .row_step = job.inputs, .term_step = 1});
#pragma omp for nowait
            for (long i = 0; i < tiles; i++)
                transform(job.tile, TILE, PATCH,
                          points_of(job.of_output, i, job.block, job.outputs),
                          tile_of(job, job.result, first + i, job.outputs), job.outputs);
        }
    }
}

// `other` is the gradient of the layer's output, and the result is that of its kernel.
void kernel_gradient(const Job *given) {
#pragma omp parallel
    {
        Job job = *given;
        for (long first = 0; first < tile_count(job); first += job.block) {
            long tiles = min(job.block, tile_count(job) - first);
#pragma omp for
            for (long i = 0; i < tiles; i++) {
                transform_patch(job, first + i, i);
                transform(job.tile_transposed, PATCH, TILE,
                          tile_of(job, job.other, first + i, job.outputs),
                          points_of(job.of_output, i, job.block, job.outputs), job.outputs);
            }
#pragma omp for schedule(dynamic)
            for (long point = 0; point < POINTS; point++)
                multiply((Product){
                    .left = job.of_input + point * point_step(job.block, job.inputs),
                    .right = job.of_output + point * point_step(job.block, job.outputs),
                    .out = job.of_kernel + point * point_step(job.inputs, job.outputs),
                    .rows = job.inputs, .terms = tiles, .columns = job.outputs,
                    .row_step = 1, .term_step = job.inputs, .add = first > 0});
        }
#pragma omp for
        for (long input = 0; input < job.inputs; input++)
            transform(job.kernel_transposed, 3, PATCH,
                      points_of(job.of_kernel, input, job.inputs, job.outputs),
                      kernel_of(job, job.result, input), job.outputs);
    }
}
