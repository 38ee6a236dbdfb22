/* Checks a JSON object's syntax, and finds one number in it. */
#include "internal.h"

#define MAX_DEPTH 8      /* bounds the stack; the gateway's messages nest two deep */
#define MAX_EXPONENT 324 /* no double is written with a larger one */
#define FULL_BITS 60     /* ten times a smaller number fits 64 bits */
#define DIGITS "0123456789"

static int peek(const ehgw_reader *json)
{
    return json->next < json->end ? *json->next : 0;
}

/* Takes the next byte if it is one of these letters. Returns its place among them, from 1; else 0. */
static int take(ehgw_reader *json, const char *letters)
{
    int letter = peek(json);
    for (int place = 0; letters[place];)
        if (letter == letters[place++]) {
            json->next++;
            return place;
        }
    return 0;
}

static int take_token(ehgw_reader *json, const char *letters)
{
    while (take(json, " \t\r\n")) {}
    return take(json, letters);
}

/* Takes as much of the word as comes next. Returns whether that was all of it. */
static bool take_word(ehgw_reader *json, const char *word)
{
    for (; *word; word++, json->next++)
        if (peek(json) != *word)
            return false;
    return true;
}

/* Returns the digits' value, as far as an exponent may go, or -1 if there are none. */
static int take_digits(ehgw_reader *json)
{
    int value = take(json, DIGITS) - 1;
    for (int place; (place = take(json, DIGITS));)
        if (value <= MAX_EXPONENT)
            value = 10 * value + place - 1;
    return value;
}

static bool take_number(ehgw_reader *json, ehgw_numeral *numeral)
{
    numeral->is_negative = take(json, "-");
    numeral->first = json->next;
    if (!take(json, "0") && take_digits(json) < 0)
        return false;
    numeral->order = (int32_t)(json->next - numeral->first);
    if (take(json, ".") && take_digits(json) < 0)
        return false;
    numeral->end = json->next;
    if (!take(json, "eE"))
        return true;
    int sign = take(json, "-+"), power = take_digits(json);
    numeral->order += sign == 1 ? -power : power;
    return (unsigned)power <= MAX_EXPONENT;
}

/* From after the opening quote. */
static bool take_string(ehgw_reader *json)
{
    for (int letter; (letter = peek(json)) >= ' ';) {
        json->next++;
        if (letter == '"')
            return true;
        if (letter != '\\' || take(json, "\"\\/bfnrt"))
            continue;
        for (int place = 0; place < 5; place++)
            if (!take(json, place ? "abcdefABCDEF" DIGITS : "u"))
                return false;
    }
    return false;
}

/* `path` is what is left of json->path, or NULL once the keys have strayed from it. */
static bool take_value(ehgw_reader *json, int depth, const char *const *path)
{
    enum { NUMBER, OBJECT, NULL_WORD, TRUE_WORD, FALSE_WORD, STRING, LIST };
    static const char words[] = "ull\0rue\0alse";
    int kind = take_token(json, "{ntf\"[");
    if (kind == NUMBER) {
        ehgw_numeral unwanted;
        return depth && take_number(json, path ? &json->found : &unwanted);
    }
    if (kind == STRING)
        return take_string(json);
    if (kind != OBJECT && kind != LIST)
        return take_word(json, &words[4 * (kind - NULL_WORD)]);

    const char *closer = kind == OBJECT ? "}" : "]";
    if (take_token(json, closer))
        return true;
    do {
        const char *const *rest = NULL;
        if (kind == OBJECT) {
            if (!take_token(json, "\""))
                return false;
            if (path && *path && take_word(json, *path) && peek(json) == '"')
                rest = path + 1;
            if (!take_string(json) || !take_token(json, ":"))
                return false;
        }
        if (depth == MAX_DEPTH || !take_value(json, depth + 1, rest))
            return false;
    } while (take_token(json, ","));
    return take(json, closer);
}

ehgw_finding ehgw_find_number(ehgw_reader *json, const char *key, int32_t lowest)
{
    ehgw_numeral *numeral = &json->found;
    json->path[0] = key;
    json->digits = 0;
    json->next = json->start;
    numeral->first = NULL;
    if (!take_value(json, 0, json->path))
        return EHGW_NO_NUMBER;
    take_token(json, "");
    if (json->next != json->end || !numeral->first)
        return EHGW_NO_NUMBER;

    for (int64_t digits = 0; numeral->order > lowest; numeral->order--) {
        uint32_t digit = 0;
        if (numeral->first != numeral->end) {
            numeral->first += *numeral->first == '.';
            digit = (uint32_t)(*numeral->first++ - '0');
        } else if (lowest == EHGW_AS_WRITTEN)
            break;
        if (digits >> FULL_BITS || (digits = (int64_t)((uint64_t)ehgw_multiply(digits, 10) + digit)) < 0)
            return EHGW_TOO_LONG;
        json->digits = numeral->is_negative ? -digits : digits;
    }
    return numeral->first == numeral->end ? EHGW_EXACT : EHGW_CUT;
}
