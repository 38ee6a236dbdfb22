/* A 32-bit range coder: the twin of the Writer in ehgw/wire/codec/rangecoder.py. */
#include "internal.h"

#define BOTTOM (UINT32_C(1) << 24)
#define CHUNK_BITS 16

void ehgw_put(ehgw_coder *coder, uint32_t start, uint32_t count, int32_t bits)
{
    uint32_t unit = coder->range >> bits, low = coder->low + start * unit;
    if (low < coder->low && coder->length <= coder->capacity)
        for (uint8_t *byte = coder->bytes + coder->length; !++*--byte;) {} /* the carry ripples back */
    for (coder->range = count * unit; coder->range < BOTTOM; coder->range <<= 8, low <<= 8) {
        if (coder->length < coder->capacity)
            coder->bytes[coder->length] = (uint8_t)(low >> 24);
        coder->length++;
    }
    coder->low = low;
}

void ehgw_put_bits(ehgw_coder *coder, uint64_t value, int32_t bits)
{
    for (; bits > 0; bits -= CHUNK_BITS, value >>= CHUNK_BITS) {
        int32_t chunk = bits < CHUNK_BITS ? bits : CHUNK_BITS;
        ehgw_put(coder, (uint32_t)value & ((UINT32_C(1) << chunk) - 1), 1, chunk);
    }
}

int32_t ehgw_number_bits(int64_t number)
{
    int32_t bits = 0;
    for (; number != 0 && number != -1; number >>= 1)
        bits++;
    return bits;
}

void ehgw_put_number(ehgw_coder *coder, int32_t number)
{
    int32_t bits = ehgw_number_bits(number);
    ehgw_put_bits(coder, number ? (uint32_t)bits + 1 : 0, EHGW_LENGTH_BITS);
    ehgw_put_bits(coder, (uint32_t)(number < 0 ? ~(2 * number) : 2 * number), bits);
}

/* Rounds low up to a whole byte, and makes the range just small enough to push that byte out. */
void ehgw_finish(ehgw_coder *coder)
{
    coder->range = BOTTOM - 1;
    ehgw_put(coder, 1, 1, 0);
}
