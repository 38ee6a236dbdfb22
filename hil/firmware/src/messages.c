/* The JSON messages: command and sync in, report and decline out. */
#include "internal.h"

#define MAX_BITS 60   /* sums of a few such counts fit 64 bits */
#define SMALL_BITS 22 /* holds ten times the budget that any channel gain and power allow */
#define WHOLE(key) "0" key "\0"
#define MICRO(key) "6" key "\0"
#define NANO(key) "9" key "\0"
#define REPORT_FIELDS \
    EHGW_ENERGY_FIELDS EHGW_FIELD("last_slot", "") EHGW_FIELD("channel_gain", "e-3") \
    EHGW_FIELD("listen_s", "e-6")

/* Reads a count under each key. Before a key stands a digit: its count is of 10^-digit. A plain count must be
 * whole. An empty key ends the list. */
static bool read_counts(ehgw_reader *json, const char *key, int64_t *count)
{
    while (*key) {
        int32_t lowest = '0' - *key++;
        if (ehgw_find_number(json, key, lowest) < (lowest ? EHGW_CUT : EHGW_EXACT) || json->digits >> MAX_BITS)
            return false;
        *count++ = json->digits;
        while (*key++) {}
    }
    return true;
}

bool ehgw_read_command(ehgw_command *command, const void *payload, size_t length)
{
    enum { SLOT, POWER, INTERVAL, DEADLINE, CHANNEL, BITS, SAMPLES, COUNTS };
    static const char keys[] = WHOLE("slot") NANO("power_w") MICRO("sample_interval_s") MICRO("deadline_s")
        WHOLE("channel") WHOLE("bits") WHOLE("samples");
    int64_t counts[COUNTS];
    ehgw_reader json;

    ehgw_open(&json, payload, length);
    if (!read_counts(&json, keys, counts) || (counts[CHANNEL] | counts[BITS] | counts[SAMPLES]) >> SMALL_BITS)
        return false;
    int32_t samples = (int32_t)counts[SAMPLES];
    if (samples < 1 || samples > EHGW_MAX_SAMPLES || !ehgw_find_number(&json, "center", EHGW_AS_WRITTEN))
        return false;
    int64_t center_digits = json.digits;
    int32_t center_exponent = json.found.order;
    if (!ehgw_find_number(&json, "spread", EHGW_AS_WRITTEN) || json.digits < 0)
        return false;

    command->slot = counts[SLOT];
    command->power_nw = counts[POWER];
    command->sample_interval_us = counts[INTERVAL];
    command->deadline_us = counts[DEADLINE];
    command->channel = (int32_t)counts[CHANNEL];
    command->bits = (int32_t)counts[BITS];
    command->samples = samples;
    command->center.digits = center_digits;
    command->center.exponent = center_exponent;
    command->spread.digits = json.digits;
    command->spread.exponent = json.found.order;
    return true;
}

bool ehgw_read_sync(ehgw_sync *sync, const void *payload, size_t length)
{
    int64_t counts[2];
    ehgw_reader json;

    ehgw_open(&json, payload, length);
    if (!read_counts(&json, MICRO("next_slot_in_s") MICRO("slot_s"), counts) || !counts[1])
        return false;
    sync->next_slot_in_us = counts[0];
    sync->slot_us = counts[1];
    return true;
}

int64_t ehgw_sleep_us(const ehgw_sync *sync, int64_t min_sleep_us, int64_t lead_us)
{
    int64_t first_us = sync->next_slot_in_us - lead_us;
    int64_t spare_slots = ehgw_divide(first_us - min_sleep_us, sync->slot_us);
    return first_us - ehgw_multiply(spare_slots, (uint64_t)sync->slot_us);
}

size_t ehgw_write_decline(char *text, size_t capacity, const ehgw_command *command)
{
    ehgw_writer json = {text, capacity, 0};
    ehgw_put_count(&json, "{\"slot\":", command->slot);
    return ehgw_end_text(&json, ",\"values\":[]}");
}

size_t ehgw_write_report(char *text, size_t capacity, const ehgw_report *report)
{
    ehgw_writer json = {text, capacity, 0};
    if (report->stored_nj < 0 && report->voltage_uv < 0)
        return 0;
    ehgw_put_fields(&json, REPORT_FIELDS, report);
    if (capacity)
        *text = '{'; /* in place of the first comma */
    return ehgw_end_text(&json, "}");
}
