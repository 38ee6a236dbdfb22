/* What the library's files share. None of it is for boards. */
#ifndef EHGW_INTERNAL_H
#define EHGW_INTERNAL_H

#include "ehgw.h"

/* C99 leaves this to the compiler, and the encoder relies on it. */
typedef char ehgw_right_shifts_keep_the_sign[(-3 >> 1) == -2 ? 1 : -1];

/* decimal.c */

/* Rounds down. The divisor is positive. */
int64_t ehgw_divide(int64_t dividend, int64_t divisor);
/* digits * 10^places, cut toward zero. The result must fit. */
int64_t ehgw_shifted(int64_t digits, int32_t places);
/* The least power of ten, from lowest up, that exceeds the decimal's magnitude. */
int32_t ehgw_order(int64_t digits, int32_t exponent, int32_t lowest);

/* json.c */

/* Read the numbers under some keys of a JSON object. names holds the keys, each ended by a zero byte, and
 * then an empty one. Returns a bit for each key that was found, or 0 if the payload is malformed. */
uint32_t ehgw_read_numbers(ehgw_decimal *numbers, const char *names, const void *payload, size_t length);

/* rangecoder.c */

typedef struct {
    uint8_t *bytes;
    int32_t capacity;
    int32_t length; /* counts on past the capacity, with nothing written */
    uint32_t low;
    uint32_t range;
} ehgw_coder;

/* A symbol is the part from start to start + count of 2^bits, with bits at most 16. */
void ehgw_put(ehgw_coder *coder, uint32_t start, uint32_t count, int32_t bits);
void ehgw_put_bits(ehgw_coder *coder, uint64_t value, int32_t bits);
void ehgw_put_number(ehgw_coder *coder, int32_t number);
void ehgw_finish(ehgw_coder *coder);

#define EHGW_LENGTH_BITS 5
/* What ehgw_put_number spends beyond EHGW_LENGTH_BITS. */
int32_t ehgw_number_bits(int64_t number);

/* quantiser.c */

#define EHGW_DECADE 256
#define EHGW_OCTAVE 77
#define EHGW_OCTAVE_256THS 19728
#define EHGW_TOP_RUNG (15 * EHGW_DECADE) /* sizes below it fit 60 bits */
#define EHGW_CELLS 64

typedef struct {
    int32_t step_rungs; /* the step, in rungs above the scale */
    int32_t raw_bits;   /* an index's low bits, sent as they are; the rest is its cell */
    int32_t cell_width; /* in 1/256 of the scale */
} ehgw_quantiser;

/* About 1000 * 10^(rung / 256), for a rung from 0 up. */
int64_t ehgw_size(int32_t rung);
int32_t ehgw_rung_above(int32_t value);
void ehgw_choose_quantiser(ehgw_quantiser *quantiser, int32_t bits, int32_t samples);
/* Where the cell's probability starts among 2^16. */
uint32_t ehgw_cell_start(const ehgw_quantiser *quantiser, int32_t cell, uint32_t dither);

#endif
