/* Checks a JSON object's syntax, and picks numbers from its top level. */
#include "internal.h"

#define MAX_DEPTH 8 /* bounds the stack; the gateway's messages are flat */
#define FULL_BITS 56 /* keeps 17 digits or more, all that a double has */
#define MAX_EXPONENT 324 /* no double is written with a larger one */

typedef struct {
    const uint8_t *next;
    const uint8_t *end;
    const char *names;
    ehgw_decimal *numbers;
    uint32_t found; /* a bit for each name */
} reader;

static int peek(const reader *json)
{
    return json->next < json->end ? *json->next : 0;
}

/* Takes the next byte if it is this letter, which is not zero. */
static bool take(reader *json, char letter)
{
    bool is_next = peek(json) == letter;
    json->next += is_next;
    return is_next;
}

static bool take_any(reader *json, const char *letters)
{
    while (*letters)
        if (take(json, *letters++))
            return true;
    return false;
}

static void skip_space(reader *json)
{
    while (take_any(json, " \t\r\n")) {}
}

static bool take_token(reader *json, char letter)
{
    skip_space(json);
    return take(json, letter);
}

/* Appends a run of digits. Each one kept moves the exponent by `shift`, and each one dropped by one more. */
static bool read_digits(reader *json, ehgw_decimal *number, int shift)
{
    const uint8_t *first = json->next;
    for (unsigned digit; (digit = (unsigned)peek(json) - '0') < 10; json->next++) {
        number->exponent += shift;
        if (!(number->digits >> FULL_BITS))
            number->digits = number->digits * 10 + digit;
        else
            number->exponent++;
    }
    return json->next != first;
}

static bool read_number(reader *json, ehgw_decimal *number)
{
    bool negative = take(json, '-');
    number->digits = number->exponent = 0;
    if (!take(json, '0') && !read_digits(json, number, 0))
        return false;
    if (take(json, '.') && !read_digits(json, number, -1))
        return false;
    if (negative)
        number->digits = -number->digits;
    if (take_any(json, "eE")) {
        ehgw_decimal power;
        power.digits = power.exponent = 0;
        negative = !take(json, '+') && take(json, '-');
        if (!read_digits(json, &power, 0) || power.digits > MAX_EXPONENT)
            return false;
        number->exponent += negative ? -(int32_t)power.digits : (int32_t)power.digits;
    }
    return true;
}

/* From after the opening quote. */
static bool skip_string(reader *json)
{
    while (!take(json, '"')) {
        if (peek(json) < ' ')
            return false;
        if (!take(json, '\\'))
            json->next++;
        else if (take(json, 'u')) {
            for (int place = 0; place < 4; place++)
                if (!take_any(json, "0123456789abcdefABCDEF"))
                    return false;
        } else if (!take_any(json, "\"\\/bfnrt"))
            return false;
    }
    return true;
}

/* Where the number under this key belongs, or NULL. The key's closing quote stops every comparison. */
static ehgw_decimal *claim(reader *json, const uint8_t *key)
{
    const char *name = json->names;
    for (int index = 0; *name; index++) {
        const uint8_t *letter = key;
        for (; *letter == *name; name++)
            letter++;
        if (!*name && *letter == '"') {
            json->found |= UINT32_C(1) << index;
            return &json->numbers[index];
        }
        while (*name++) {}
    }
    return NULL;
}

static bool skip_value(reader *json, int depth);

static bool read_member(reader *json, int depth)
{
    if (!take_token(json, '"'))
        return false;
    const uint8_t *key = json->next;
    if (!skip_string(json) || !take_token(json, ':'))
        return false;
    skip_space(json);
    ehgw_decimal *number = depth == 1 ? claim(json, key) : NULL;
    return number ? read_number(json, number) : skip_value(json, depth);
}

static bool skip_value(reader *json, int depth)
{
    bool is_object = take_token(json, '{');
    if (is_object || take(json, '[')) {
        char closer = is_object ? '}' : ']';
        if (take_token(json, closer))
            return true;
        do {
            if (depth == MAX_DEPTH ||
                !(is_object ? read_member(json, depth + 1) : skip_value(json, depth + 1)))
                return false;
        } while (take_token(json, ','));
        return take(json, closer);
    }
    if (take(json, '"'))
        return skip_string(json);
    const char *word = peek(json) == 't' ? "true" : peek(json) == 'f' ? "false" : "null";
    if (peek(json) != *word) {
        ehgw_decimal unwanted;
        return read_number(json, &unwanted);
    }
    while (*word)
        if (!take(json, *word++))
            return false;
    return true;
}

uint32_t ehgw_read_numbers(ehgw_decimal *numbers, const char *names, const void *payload, size_t length)
{
    if (!length) /* then the payload may be NULL */
        return 0;
    reader json = {payload, (const uint8_t *)payload + length, names, numbers, 0};
    if (!skip_value(&json, 0))
        return 0;
    skip_space(&json);
    return json.next == json.end ? json.found : 0;
}
