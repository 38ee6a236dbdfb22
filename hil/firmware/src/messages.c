/* The JSON messages: command and sync in, report and decline out. */
#include "internal.h"

#define MAX_ORDER 18  /* sums of a few such numbers fit 64 bits */
#define SMALL_BITS 22 /* holds ten times the budget that any channel gain and power allow */
#define ALL(fields) ((1u << (fields)) - 1)
#define MICRO 6
#define NANO 9

/* Turns the number into a count of 10^-places, which is left in its digits. Plain counts must be whole. */
static bool to_count(ehgw_decimal *number, int32_t places)
{
    number->exponent += places;
    if (number->digits < 0 || (!places && number->exponent) ||
        ehgw_order(number->digits, number->exponent, 0) > MAX_ORDER)
        return false;
    number->digits = ehgw_shifted(number->digits, number->exponent);
    return true;
}

bool ehgw_read_command(ehgw_command *command, const void *payload, size_t length)
{
    enum { SLOT, POWER, INTERVAL, DEADLINE, CHANNEL, BITS, SAMPLES, CENTER, SPREAD, FIELDS };
    static const char names[] =
        "slot\0power_w\0sample_interval_s\0deadline_s\0channel\0bits\0samples\0center\0spread\0";
    static const uint8_t places[CENTER] = {0, NANO, MICRO, MICRO, 0, 0, 0};
    ehgw_decimal fields[FIELDS];

    if (ehgw_read_numbers(fields, names, payload, length) != ALL(FIELDS))
        return false;
    for (int field = 0; field < CENTER; field++)
        if (!to_count(&fields[field], places[field]))
            return false;
    if ((fields[CHANNEL].digits | fields[BITS].digits | fields[SAMPLES].digits) >> SMALL_BITS)
        return false;
    int32_t samples = (int32_t)fields[SAMPLES].digits;
    if (samples < 1 || samples > EHGW_MAX_SAMPLES || fields[SPREAD].digits < 0)
        return false;

    command->slot = fields[SLOT].digits;
    command->power_nw = fields[POWER].digits;
    command->sample_interval_us = fields[INTERVAL].digits;
    command->deadline_us = fields[DEADLINE].digits;
    command->channel = (int32_t)fields[CHANNEL].digits;
    command->bits = (int32_t)fields[BITS].digits;
    command->samples = samples;
    /* Field by field, or the compiler would call memcpy. */
    command->center.digits = fields[CENTER].digits;
    command->center.exponent = fields[CENTER].exponent;
    command->spread.digits = fields[SPREAD].digits;
    command->spread.exponent = fields[SPREAD].exponent;
    return true;
}

bool ehgw_read_sync(ehgw_sync *sync, const void *payload, size_t length)
{
    ehgw_decimal fields[2];
    if (ehgw_read_numbers(fields, "next_slot_in_s\0slot_s\0", payload, length) != ALL(2) ||
        !to_count(&fields[0], MICRO) || !to_count(&fields[1], MICRO) || !fields[1].digits)
        return false;
    sync->next_slot_in_us = fields[0].digits;
    sync->slot_us = fields[1].digits;
    return true;
}

int64_t ehgw_sleep_us(const ehgw_sync *sync, int64_t min_sleep_us, int64_t lead_us)
{
    int64_t first_us = sync->next_slot_in_us - lead_us;
    return first_us - ehgw_divide(first_us - min_sleep_us, sync->slot_us) * sync->slot_us;
}

typedef struct {
    char *text;
    size_t capacity;
    size_t length; /* counts on past the capacity, with nothing written */
} writer;

static void put_letter(writer *json, char letter)
{
    if (json->length < json->capacity)
        json->text[json->length] = letter;
    json->length++;
}

/* Returns what follows the text's zero byte. */
static const char *put_text(writer *json, const char *text)
{
    while (*text)
        put_letter(json, *text++);
    return text + 1;
}

static void put_count(writer *json, int64_t count)
{
    int64_t tens = ehgw_shifted(count, -1);
    if (tens)
        put_count(json, tens);
    put_letter(json, (char)('0' + (count - tens * 10)));
}

static size_t finish(writer *json, const char *ending)
{
    put_text(json, ending);
    return json->length <= json->capacity ? json->length : 0;
}

size_t ehgw_write_decline(char *text, size_t capacity, const ehgw_command *command)
{
    writer json = {text, capacity, 0};
    put_text(&json, "{\"slot\":");
    put_count(&json, command->slot);
    return finish(&json, ",\"values\":[]}");
}

size_t ehgw_write_report(char *text, size_t capacity, const ehgw_report *report)
{
    /* Each field's key and unit, in the struct's order. An exponent spares placing a decimal point. */
    const char *words = "stored_j\0e-9\0voltage_v\0e-6\0harvested_j\0e-9\0boot\0\0seq\0\0last_slot\0\0"
                        "channel_gain\0e-3\0listen_s\0e-6";
    writer json = {text, capacity, 0};

    if (report->stored_nj < 0 && report->voltage_uv < 0)
        return 0;
    for (size_t offset = 0; offset < sizeof *report; offset += sizeof(int64_t)) {
        int64_t count = *(const int64_t *)(const void *)((const char *)report + offset);
        size_t before = json.length;
        put_text(&json, json.length ? ",\"" : "{\"");
        words = put_text(&json, words);
        put_text(&json, "\":");
        put_count(&json, count);
        words = put_text(&json, words);
        if (count < 0)
            json.length = before;
    }
    return finish(&json, "}");
}
