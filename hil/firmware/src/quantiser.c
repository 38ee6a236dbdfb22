/* The twin of ladder.py and quantiser.py in ehgw/wire/codec, which say where the constants come from. */
#include "internal.h"

#define MAX_RATE (40 * 256)
#define NARROWEST_CELL (-231)

static const uint8_t low_rate_rungs[] = {123, 87, 64, 49, 38, 30, 25, 20, 16, 13, 11, 9, 7, 6,
                                         5,   4,  3,  3,  2,  2,  1,  1,  1,  1,  1,  1, 0};

static const uint16_t knots[] = {0,     6456,  12523, 17881, 22327, 25794, 28334, 30084, 31216,
                                 31904, 32298, 32509, 32616, 32666, 32689, 32698, 32704};

int64_t ehgw_size(int32_t rung)
{
    uint32_t fine = UINT32_C(1000) << 16;
    for (int32_t left = rung & (EHGW_DECADE - 1); left; left--)
        fine += (fine >> 12) * 37;
    return ehgw_shifted(fine >> 16, rung >> 8);
}

int32_t ehgw_rung_above(int32_t value)
{
    int32_t below = -1;
    for (int32_t stride = 1024; stride; stride >>= 1)
        if (ehgw_size(below + stride) < value)
            below += stride;
    return below + 1;
}

void ehgw_choose_quantiser(ehgw_quantiser *quantiser, int32_t bits, int32_t samples)
{
    int32_t rate = (int32_t)ehgw_divide(bits * 256, samples);
    if (rate > MAX_RATE)
        rate = MAX_RATE;
    int32_t rungs = 158 - (rate * EHGW_OCTAVE_256THS >> 16);
    int32_t knot = (rate - 64) >> 5, part = rate & 31;
    if (knot + 1 < (int32_t)sizeof low_rate_rungs)
        rungs += (low_rate_rungs[knot] * (32 - part) + low_rate_rungs[knot + 1] * part) >> 5;
    quantiser->step_rungs = rungs;
    for (quantiser->raw_bits = 0; rungs < NARROWEST_CELL; rungs += EHGW_OCTAVE)
        quantiser->raw_bits++;
    quantiser->cell_width = (int32_t)ehgw_size(rungs + EHGW_DECADE) * 105 >> 12;
}

uint32_t ehgw_cell_start(const ehgw_quantiser *quantiser, int32_t cell, uint32_t dither)
{
    int32_t moved = quantiser->raw_bits < 12 ? (int32_t)(dither >> 4 >> quantiser->raw_bits) : 0;
    int32_t edge = (cell * 4096 - moved) * quantiser->cell_width >> 12;
    int32_t distance = edge < 0 ? -edge : edge;
    int32_t knot = distance >> 6, half = knots[16];
    if (knot < 16)
        half = knots[knot] + ((knots[knot + 1] - knots[knot]) * (distance & 63) >> 6);
    return (uint32_t)(32768 + cell + (edge < 0 ? -half : half));
}
