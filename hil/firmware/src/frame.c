/* The encoder: the twin of ehgw/wire/codec/encoder.py, byte for byte. docs/frame.md specifies it. */
#include "internal.h"

#define HEADER_BYTES 8
#define PREFIX_BYTES 4
#define TAG 0xA2
#define FITTED 0x01
#define DIGITS 15
#define LOWEST_ORDER (-45)
#define MAX_SPREAD_ORDER 40
#define OFFSET_RUNGS (EHGW_DECADE / 2)
#define MAX_OFFSET_BITS 30
#define MARGIN_BITS 7
#define WORTHWHILE_BITS 8
#define MIXER UINT32_C(0x85EBCA6B)

/* A slot's samples. Sizes count in the working unit: the largest reading or the center has 15 digits. */
typedef struct {
    int32_t samples;
    int32_t bits;
    int32_t min_bits;
    int32_t max_bytes;
    const int32_t *readings;
    int32_t places; /* from the readings' unit to the working unit */
    int32_t spread_rung;
    int32_t grain;
    uint32_t seed;
    int64_t center;
    int64_t mean; /* of the readings themselves */
} series;

typedef struct {
    int32_t tag;
    int32_t scale_rung;
    int32_t step_rung;
    int32_t grains;
    int32_t offset;
    ehgw_quantiser quantiser;
    int64_t offset_unit;
} attempt;

static int32_t larger(int32_t one, int32_t other)
{
    return one > other ? one : other;
}

static int32_t smaller(int32_t one, int32_t other)
{
    return one < other ? one : other;
}

static int64_t deviation(const series *data, int32_t sample, int64_t origin)
{
    return ehgw_shifted(data->readings[sample], data->places) - origin;
}

static uint32_t dither_seed(uint32_t slot, const char *mote)
{
    uint32_t state = slot;
    while (*mote)
        state = (state ^ (uint8_t)*mote++) * MIXER;
    state = (state ^ state >> 16) * MIXER;
    return state ^ state >> 13;
}

static void choose_unit(series *data, const ehgw_command *command, int32_t exponent)
{
    int32_t highest = ehgw_order(command->center.digits, command->center.exponent, LOWEST_ORDER);
    for (int32_t sample = 0; sample < data->samples; sample++)
        highest = ehgw_order(data->readings[sample], exponent, highest);
    int32_t unit = highest - DIGITS;
    data->places = exponent - unit;
    data->center = ehgw_shifted(command->center.digits, command->center.exponent - unit);

    int32_t decade = ehgw_order(command->spread.digits, command->spread.exponent, -MAX_SPREAD_ORDER) - 4;
    int32_t leading = (int32_t)ehgw_shifted(command->spread.digits, command->spread.exponent - decade);
    decade = smaller(decade, MAX_SPREAD_ORDER - 4);
    data->spread_rung = ehgw_rung_above(leading) + EHGW_DECADE * (decade - unit);
}

/* Sets the mean. The scale is the standard deviation, or an eighth of the farthest distance. */
static int32_t measure_scale_rung(series *data)
{
    int64_t sum = 0;
    for (int32_t sample = 0; sample < data->samples; sample++)
        sum += deviation(data, sample, 0);
    data->mean = ehgw_divide(sum, data->samples);

    int32_t dropped_bits = 0, squares = 0, largest = 0;
    for (int32_t sample = 0; sample < data->samples; sample++)
        dropped_bits = larger(dropped_bits, ehgw_number_bits(deviation(data, sample, data->mean)) - 9);
    for (int32_t sample = 0; sample < data->samples; sample++) {
        int32_t distance = (int32_t)(deviation(data, sample, data->mean) >> dropped_bits);
        squares += distance * distance;
        largest = larger(largest, distance * distance);
    }
    squares = larger(squares, largest * data->samples >> 6);
    int32_t variance_rungs = ehgw_rung_above(squares) - ehgw_rung_above(1000 * data->samples);
    return (variance_rungs >> 1) + 1 - 3 * EHGW_DECADE / 2 + (dropped_bits * EHGW_OCTAVE_256THS >> 8);
}

static void choose_step(attempt *plan, const series *data, int32_t bits)
{
    ehgw_choose_quantiser(&plan->quantiser, larger(data->min_bits, smaller(bits, data->bits)), data->samples);
    plan->step_rung = plan->scale_rung + plan->quantiser.step_rungs;
}

/* The finest scale from lowest_rung up at which the offset leaves room for the samples. */
static void fit(attempt *plan, const series *data, int32_t lowest_rung)
{
    int32_t spare_bits, excess_bits;
    plan->tag = TAG | FITTED;
    do {
        plan->grains = -(int32_t)ehgw_divide(data->spread_rung - lowest_rung, data->grain);
        plan->scale_rung = data->spread_rung + plan->grains * data->grain;
        int64_t unit = plan->offset_unit = ehgw_size(plan->scale_rung - OFFSET_RUNGS);
        int64_t offset = ehgw_divide(data->mean - data->center + (unit >> 1), unit);
        int32_t offset_bits = ehgw_number_bits(offset);
        plan->offset = (int32_t)offset; /* whole by the last round */
        spare_bits = 8 * (data->max_bytes - PREFIX_BYTES) - MARGIN_BITS - 2 * EHGW_LENGTH_BITS -
                     ehgw_number_bits(plan->grains) - offset_bits;
        int32_t lacking_bits = data->min_bits - spare_bits;
        excess_bits = smaller(offset_bits, larger(lacking_bits, offset_bits - MAX_OFFSET_BITS));
        lowest_rung = plan->scale_rung + excess_bits * (EHGW_OCTAVE / 2);
    } while (excess_bits > 0);
    choose_step(plan, data, spare_bits);
}

/* Writes the tag and the stream. Returns the frame's length, or 0 if it is too long. */
static size_t try_attempt(const attempt *plan, const series *data, uint8_t *frame, int32_t capacity)
{
    ehgw_coder coder = {frame, capacity, PREFIX_BYTES, 0, UINT32_MAX};
    int64_t origin = data->center, step = ehgw_size(plan->step_rung);
    uint32_t state = data->seed;

    frame[0] = (uint8_t)plan->tag;
    if (plan->tag & FITTED) {
        ehgw_put_number(&coder, plan->grains);
        ehgw_put_number(&coder, plan->offset);
        origin += ehgw_multiply(plan->offset, (uint64_t)plan->offset_unit);
    }
    for (int32_t sample = 0; sample < data->samples; sample++) {
        state = state * UINT32_C(1664525) + UINT32_C(1013904223);
        uint32_t dither = state >> 16;
        int64_t moved = ehgw_multiply(step >> 16, dither) + (((uint32_t)step & 0xFFFF) * dither >> 16);
        int64_t index = ehgw_divide(deviation(data, sample, origin) + moved, step);
        int64_t cell = index >> plan->quantiser.raw_bits;
        if (cell < -EHGW_CELLS || cell >= EHGW_CELLS)
            return 0;
        uint32_t start = ehgw_cell_start(&plan->quantiser, (int32_t)cell, dither);
        ehgw_put(&coder, start, ehgw_cell_start(&plan->quantiser, (int32_t)cell + 1, dither) - start, 16);
        ehgw_put_bits(&coder, (uint64_t)index, plan->quantiser.raw_bits);
    }
    ehgw_finish(&coder);
    return coder.length <= capacity ? (size_t)coder.length : 0;
}

/* The command's own scale is tried first, unless a fit saves a whole byte. Then ever coarser fits. */
static size_t search(series *data, uint8_t *frame, int32_t capacity)
{
    attempt expected, fitted;
    size_t length = 0;

    expected.tag = TAG;
    expected.scale_rung = data->spread_rung;
    choose_step(&expected, data, data->bits);
    int32_t finest_rung = larger(OFFSET_RUNGS, -expected.quantiser.step_rungs);
    fit(&fitted, data, larger(measure_scale_rung(data), finest_rung));
    if (expected.step_rung >= 0 && expected.step_rung < EHGW_TOP_RUNG &&
        (expected.step_rung - fitted.step_rung) * data->samples <=
            (WORTHWHILE_BITS + ehgw_number_bits(fitted.offset)) * EHGW_OCTAVE)
        length = try_attempt(&expected, data, frame, capacity);

    for (int32_t stride = data->grain; !length && fitted.step_rung < EHGW_TOP_RUNG; stride += data->grain) {
        length = try_attempt(&fitted, data, frame, capacity);
        if (fitted.scale_rung + stride >= EHGW_TOP_RUNG)
            break;
        fit(&fitted, data, fitted.scale_rung + stride);
    }
    return length;
}

size_t ehgw_write_frame(uint8_t *frame, size_t capacity, const ehgw_command *command, const char *mote,
                        const int32_t *readings, int8_t exponent)
{
    series data;
    uint32_t slot = (uint32_t)command->slot;

    data.samples = command->samples;
    data.bits = command->bits;
    data.min_bits = (data.samples + 3) >> 2;
    data.max_bytes = HEADER_BYTES + (data.bits >> 3);
    if (data.bits < data.min_bits || capacity <= PREFIX_BYTES)
        return 0;
    data.readings = readings;
    data.grain = larger(1, (int32_t)ehgw_divide(64, smaller(data.samples, data.bits)));
    data.seed = dither_seed(slot, mote);
    choose_unit(&data, command, exponent);

    for (int byte = PREFIX_BYTES - 1; byte > 0; byte--, slot >>= 8)
        frame[byte] = (uint8_t)slot;
    return search(&data, frame, capacity < (size_t)data.max_bytes ? (int32_t)capacity : data.max_bytes);
}
