/* Writes JSON into a buffer, and never past its end. */
#include "internal.h"

const char *ehgw_put_text(ehgw_writer *json, const char *text)
{
    for (; *text; text++, json->length++)
        if (json->length < json->capacity)
            json->text[json->length] = *text;
    return text + 1;
}

const char *ehgw_put_count(ehgw_writer *json, const char *text, int64_t count)
{
    text = ehgw_put_text(json, text);
    if (count < 0) {
        ehgw_put_text(json, "-");
        count = -(uint32_t)count;
    }
    int64_t tens = ehgw_divide(count, 10);
    if (tens)
        ehgw_put_count(json, "", tens);
    char digit[] = {(char)('0' + (uint32_t)count - 10 * (uint32_t)tens), 0};
    ehgw_put_text(json, digit);
    return text;
}

void ehgw_put_fields(ehgw_writer *json, const char *words, const void *counts)
{
    for (const int64_t *count = counts; *words; count++) {
        size_t before = json->length;
        words = ehgw_put_text(json, ehgw_put_count(json, words, *count));
        if (*count < 0)
            json->length = before;
    }
}

size_t ehgw_end_text(ehgw_writer *json, const char *ending)
{
    ehgw_put_text(json, ending);
    return json->length <= json->capacity ? json->length : 0;
}
