/* Arithmetic on decimals. */
#include "internal.h"

int64_t ehgw_shifted(int64_t digits, int32_t places)
{
    for (; places > 0; places--)
        digits = ehgw_multiply(digits, 10);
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
