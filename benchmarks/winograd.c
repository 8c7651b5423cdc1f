// The inner loops of winograd.py, which explains the method.
// Maps are (image, y, x, channel). Their sides are multiples of TILE, and their channels of PANEL.

#include <string.h>

#define TILE 8                  // the side of the output that is computed at once
#define PATCH 10                // the side of the input that it needs
#define POINTS (PATCH * PATCH)  // the products that it takes, for each pair of channels
#define PANEL 16                // a matrix product keeps so many columns in registers,
#define ROWS 6                  // and so many rows
#define DEPTH 448               // it adds so many terms in one pass, to stay in the cache
#define INLINE static inline __attribute__((always_inline))

typedef float Lanes __attribute__((vector_size(32), aligned(4)));  // 8 channels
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

// to = matrix x from, for each channel.
INLINE void mix(const float *matrix, int rows, int columns, const float *from, long from_step,
                float *to, long to_step, long channels) {
    for (long c = 0; c < channels; c += 8) {
        Lanes sums[PATCH] = {0};
        for (int j = 0; j < columns; j++) {
            Lanes value = *(const Lanes *)(from + j * from_step + c);
            for (int i = 0; i < rows; i++) sums[i] += matrix[i * columns + j] * value;
        }
        for (int i = 0; i < rows; i++) *(Lanes *)(to + i * to_step + c) = sums[i];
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

INLINE void multiply_rows(int rows, const float *left, long row_step, long term_step, long terms,
                          const Lanes (*panel)[2], float *out, long columns, int add) {
    Lanes sums[ROWS][2] = {0};
    for (int i = 0; i < rows; i++) __builtin_prefetch(out + i * columns, 1);
    for (long k = 0; k < terms; k++)
        for (int i = 0; i < rows; i++) {
            float value = left[i * row_step + k * term_step];
            sums[i][0] += value * panel[k][0];
            sums[i][1] += value * panel[k][1];
        }
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < 2; j++) {
            Lanes *place = (Lanes *)(out + i * columns) + j;
            *place = add ? *place + sums[i][j] : sums[i][j];
        }
}

// out = left x right, or with `add` out += left x right. The steps are those of `left`.
// Rows go in pairs, so an odd number of them needs room for one more.
INLINE void multiply(const float *left, long row_step, long term_step, const float *right,
                     float *out, long rows, long terms, long columns, int add) {
    Lanes panel[DEPTH][2] __attribute__((aligned(64)));
    for (long first = 0; first < terms; first += DEPTH)
        for (long column = 0; column < columns; column += PANEL) {
            long depth = min(DEPTH, terms - first);
            for (long k = 0; k < depth; k++) {
                const float *source = right + (first + k) * columns + column;
                memcpy(panel[k], source, sizeof panel[k]);
                __builtin_prefetch(source + PANEL, 0, 2);
            }
            const float *part = left + first * term_step;
            long row = 0;
            for (; row + ROWS <= rows; row += ROWS)
                multiply_rows(ROWS, part + row * row_step, row_step, term_step, depth, panel,
                              out + row * columns + column, columns, add || first > 0);
            for (; row < rows; row += 2)
                multiply_rows(2, part + row * row_step, row_step, term_step, depth, panel,
                              out + row * columns + column, columns, add || first > 0);
        }
}

// Transformed values are (point, item, channel). The gap keeps the points apart in the cache.
static long point_step(long items, long channels) { return items * channels + PANEL; }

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
                multiply(job.of_input + point * point_step(job.block, job.inputs), job.inputs, 1,
                         job.of_kernel + point * point_step(job.inputs, job.outputs),
                         job.of_output + point * point_step(job.block, job.outputs),
                         tiles, job.inputs, job.outputs, 0);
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
                multiply(job.of_input + point * point_step(job.block, job.inputs), 1, job.inputs,
                         job.of_output + point * point_step(job.block, job.outputs),
                         job.of_kernel + point * point_step(job.inputs, job.outputs),
                         job.inputs, tiles, job.outputs, first > 0);
        }
#pragma omp for
        for (long input = 0; input < job.inputs; input++)
            transform(job.kernel_transposed, 3, PATCH,
                      points_of(job.of_kernel, input, job.inputs, job.outputs),
                      kernel_of(job, job.result, input), job.outputs);
    }
}
