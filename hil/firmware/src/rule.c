/* Follows a rule: reads it, says when to look and when to send, and writes the uplinks. */
#include "internal.h"

#define MILLI 3
#define MICRO 6
#define MILLION 1000000
#define MAX_CARRIED 3 /* a trend is carried on for at most this many gaps */

bool ehgw_read_rule(ehgw_follower *follower, const void *payload, size_t length)
{
    ehgw_reader json;
    ehgw_open(&json, payload, length);
    ehgw_find_number(&json, "interval_s", -MILLI);
    uint32_t interval_ms = (uint32_t)json.digits;
    if (!interval_ms || json.digits >> 32)
        return false;
    if (ehgw_find_number(&json, "id", 0) != EHGW_EXACT || json.digits < 0)
        return false;
    follower->offered_id = json.digits;
    follower->offered.interval_ms = interval_ms;
    ehgw_find_number(&json, "check_s", -MILLI);
    uint32_t check_ms = (uint32_t)json.digits;
    follower->offered.check_ms = 0;

    ehgw_quantity *each = follower->quantities;
    for (int32_t left = follower->count; left; left--, each++) {
        json.path[1] = each->name;
        ehgw_find_number(&json, "trend", -MICRO);
        each->offered.trend = (int32_t)json.digits;
        each->offered.threshold = 0;
        if (ehgw_find_number(&json, "threshold", each->exponent - MICRO) >= EHGW_CUT) {
            each->offered.threshold = json.digits | 1; /* a threshold of 0 is one too */
            follower->offered.check_ms = check_ms;
        }
    }
    return true;
}

uint32_t ehgw_wait_ms(const ehgw_follower *follower, uint32_t now_ms)
{
    uint32_t age_ms = now_ms - follower->sent_ms, check_ms = follower->followed.check_ms;
    if (age_ms >= follower->followed.interval_ms)
        return 0;
    uint32_t left_ms = follower->followed.interval_ms - age_ms;
    if (!check_ms)
        return left_ms;
    while (age_ms >= check_ms)
        age_ms -= check_ms;
    return check_ms - age_ms < left_ms ? check_ms - age_ms : left_ms;
}

static int32_t difference(int32_t one, int32_t other)
{
    return (int32_t)((uint32_t)one - (uint32_t)other);
}

bool ehgw_is_due(const ehgw_follower *follower, uint32_t now_ms)
{
    uint32_t age_ms = now_ms - follower->sent_ms, gap_ms = follower->gap_ms;
    if (age_ms >= follower->followed.interval_ms)
        return true;
    if (gap_ms <= UINT32_MAX / MAX_CARRIED && age_ms > MAX_CARRIED * gap_ms)
        age_ms = MAX_CARRIED * gap_ms;
    ehgw_quantity *each = follower->quantities;
    for (int32_t left = follower->count; left; left--, each++) {
        int64_t carried = gap_ms ? ehgw_divide(ehgw_multiply(each->followed.trend, age_ms), gap_ms) : 0;
        int64_t miss = ehgw_multiply(difference(each->reading, each->last), MILLION) +
                       ehgw_multiply(each->fall, (uint64_t)carried);
        int64_t distance = miss ^ miss >> 63; /* within a millionth, in less code than a negation */
        if (each->followed.threshold && distance > each->followed.threshold)
            return true;
    }
    return false;
}

size_t ehgw_write_uplink(char *text, size_t capacity, ehgw_follower *follower, const ehgw_report *report,
                         uint32_t now_ms)
{
    ehgw_writer json = {text, capacity, 0};
    const char *opener = "\":{\"", *ending = "}";

    follower->gap_ms = follower->followed.interval_ms ? now_ms - follower->sent_ms : 0;
    follower->sent_ms = now_ms;
    follower->followed.check_ms = follower->offered.check_ms; /* a whole struct would call memcpy */
    follower->followed.interval_ms = follower->offered.interval_ms;

    ehgw_put_count(&json, "{\"rule\":", follower->offered_id);
    ehgw_put_fields(&json, EHGW_ENERGY_FIELDS, report);
    ehgw_put_text(&json, ",\"value");
    ehgw_quantity *each = follower->quantities;
    for (int32_t left = follower->count; left; left--, each++) {
        if (each->name) {
            ehgw_put_text(&json, opener);
            ehgw_put_text(&json, each->name);
            opener = ",\"";
            ending = "}}";
        }
        ehgw_put_count(&json, "\":", each->reading);
        ehgw_put_count(&json, "e", each->exponent);
        each->fall = difference(each->last, each->reading);
        each->last = each->reading;
        each->followed.threshold = each->offered.threshold;
        each->followed.trend = each->offered.trend;
    }
    return ehgw_end_text(&json, ending);
}
