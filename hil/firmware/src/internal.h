/* What the library's files share. None of it is for boards. */
#ifndef EHGW_INTERNAL_H
#define EHGW_INTERNAL_H

#include "ehgw.h"

/* C99 leaves this to the compiler, and the encoder relies on it. */
typedef char ehgw_right_shifts_keep_the_sign[(-3 >> 1) == -2 ? 1 : -1];

/* wide.c */

/* Modulo 2^64, so a negative factor serves too. */
int64_t ehgw_multiply(int64_t number, uint64_t factor);
/* Rounds down. The divisor is positive. */
int64_t ehgw_divide(int64_t dividend, int64_t divisor);

/* decimal.c */

/* digits * 10^places, cut toward zero. The result must fit. */
int64_t ehgw_shifted(int64_t digits, int32_t places);
/* The least power of ten, from lowest up, that exceeds the decimal's magnitude. */
int32_t ehgw_order(int64_t digits, int32_t exponent, int32_t lowest);

/* json.c */

/* A number as it stands in the text. */
typedef struct {
    const uint8_t *first;
    const uint8_t *end; /* of its digits, before any exponent */
    int32_t order;      /* the first digit counts 10^(order - 1) */
    int is_negative;
} ehgw_numeral;

typedef struct {
    int64_t digits;
    const uint8_t *start;
    const uint8_t *end;
    const char *path[3]; /* a key; a key within its object, or NULL; NULL */
    const uint8_t *next;
    ehgw_numeral found;
} ehgw_reader;

typedef enum { EHGW_NO_NUMBER, EHGW_TOO_LONG, EHGW_CUT, EHGW_EXACT } ehgw_finding;

static inline void ehgw_open(ehgw_reader *json, const void *payload, size_t length)
{
    json->start = payload;
    json->end = length ? json->start + length : json->start; /* an empty payload may be NULL */
    json->path[1] = json->path[2] = NULL;
}

#define EHGW_AS_WRITTEN INT32_MIN

/* Checks the whole text, and finds the number under this key, or under path[1] if the key holds an object.
 * json->digits is then a count of 10^lowest, or 0 if there is no number. With EHGW_AS_WRITTEN, and for a
 * number that is too long, it counts 10^found.order. */
ehgw_finding ehgw_find_number(ehgw_reader *json, const char *key, int32_t lowest);

/* writer.c */

typedef struct {
    char *text;
    size_t capacity;
    size_t length; /* counts on past the capacity, with nothing written */
} ehgw_writer;

/* Returns what follows the text's zero byte. */
const char *ehgw_put_text(ehgw_writer *json, const char *text);
/* Writes the text, and then the count, which fits 32 bits if it is negative. Returns as ehgw_put_text does. */
const char *ehgw_put_count(ehgw_writer *json, const char *text, int64_t count);
/* Writes a report's fields from `counts` on, but for negative ones. `words` has what stands before and after
 * each, ended by zero bytes, and then an empty word. */
void ehgw_put_fields(ehgw_writer *json, const char *words, const void *counts);
/* Writes the ending. Returns the text's length, or 0 if it did not fit. */
size_t ehgw_end_text(ehgw_writer *json, const char *ending);

/* What reports and uplinks share. An exponent spares placing a decimal point. */
#define EHGW_FIELD(key, unit) ",\"" key "\":\0" unit "\0"
#define EHGW_ENERGY_FIELDS                                                                                   \
    EHGW_FIELD("stored_j", "e-9") EHGW_FIELD("voltage_v", "e-6") EHGW_FIELD("harvested_j", "e-9")            \
    EHGW_FIELD("boot", "") EHGW_FIELD("seq", "")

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
