/* Arithmetic on decimals. */
#include "internal.h"

/* Long division, since the compiler's own 64-bit division would take a fifth of the library's 4 KB. */
int64_t ehgw_divide(int64_t dividend, int64_t divisor)
{
    uint64_t bits = (uint64_t)(dividend < 0 ? ~dividend : dividend);
    int64_t rest = 0;
    for (int place = 0; place < 64; place++) {
        rest = 2 * rest + (int64_t)(bits >> 63);
        bits <<= 1;
        if (rest - divisor >= 0) {
            rest -= divisor;
            bits++;
        }
    }
    return dividend < 0 ? ~(int64_t)bits : (int64_t)bits;
}

int64_t ehgw_shifted(int64_t digits, int32_t places)
{
    for (; places > 0; places--)
        digits *= 10;
    for (; places < 0 && digits; places++)
        digits = ehgw_divide(digits < 0 ? digits + 9 : digits, 10);
    return digits;
}

int32_t ehgw_order(int64_t digits, int32_t exponent, int32_t lowest)
{
    for (; digits; digits = ehgw_shifted(digits, -1))
        if (++exponent > lowest)
            lowest = exponent;
    return lowest;
}
