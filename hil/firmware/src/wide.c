/* What the compiler would bring in at several times the size: 64-bit arithmetic, and copying. */
#include "internal.h"

int64_t ehgw_multiply(int64_t number, uint64_t factor)
{
    uint64_t product = 0;
    for (uint64_t part = (uint64_t)number; factor; factor >>= 1, part <<= 1)
        if (factor & 1)
            product += part;
    return (int64_t)product;
}

/* Long division, with the quotient's bits taking the place of the dividend's. */
int64_t ehgw_divide(int64_t dividend, int64_t divisor)
{
    int64_t bits = dividend, rest = dividend < 0 ? divisor - 1 : 0;
    for (int place = 64; place; place--) {
        rest += rest;
        if (bits < 0)
            rest++;
        bits = (int64_t)((uint64_t)bits << 1);
        if (rest >= divisor) {
            rest -= divisor;
            bits++;
        }
    }
    return bits;
}
