/* The mote's side of the ehgw protocol. C99: no heap, no floating point, no C library, no global state.
 *
 * The board brings the MQTT client, the sensor and the clock. docs/firmware.md shows how they join.
 */
#ifndef EHGW_H
#define EHGW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EHGW_MAX_SAMPLES 4096

/* Buffers of these sizes always suffice. */
#define EHGW_FRAME_BYTES(samples) (16 + 7 * (samples))
#define EHGW_REPORT_BYTES 272
#define EHGW_DECLINE_BYTES 40

/* digits * 10^exponent */
typedef struct {
    int64_t digits;
    int32_t exponent;
} ehgw_decimal;

/* Fractions of a nanowatt or a microsecond are dropped. */
typedef struct {
    int64_t slot;
    int64_t power_nw;
    int64_t sample_interval_us;
    int64_t deadline_us;
    int32_t channel;
    int32_t bits;
    int32_t samples;
    ehgw_decimal center;
    ehgw_decimal spread;
} ehgw_command;

typedef struct {
    int64_t next_slot_in_us;
    int64_t slot_us;
} ehgw_sync;

/* A negative field is left out. Start from EHGW_EMPTY_REPORT and fill in what the board knows. */
typedef struct {
    int64_t stored_nj;
    int64_t voltage_uv;
    int64_t harvested_nj;
    int64_t boot;
    int64_t seq;
    int64_t last_slot;
    int64_t channel_gain_per_kw; /* a thousand times the gain in 1/W */
    int64_t listen_us;
} ehgw_report;

#define EHGW_EMPTY_REPORT {-1, -1, -1, -1, -1, -1, -1, -1}

/* Read a payload, which need not end in a zero byte. One that is cut off, is not JSON, lacks a field or has
 * one out of range gives false and leaves the result as it was. Unknown fields are ignored. */
bool ehgw_read_command(ehgw_command *command, const void *payload, size_t length);
bool ehgw_read_sync(ehgw_sync *sync, const void *payload, size_t length);

/* Encode command->samples values, each readings[i] * 10^exponent, as the answer of the mote with this id.
 * Returns the frame's length, or 0 if no frame fits: then decline. */
size_t ehgw_write_frame(uint8_t *frame, size_t capacity, const ehgw_command *command, const char *mote,
                        const int32_t *readings, int8_t exponent);

/* Write JSON, with no zero byte after it. Both return its length, or 0 if it does not fit.
 * A report with neither stored_nj nor voltage_uv gives 0 too. */
size_t ehgw_write_decline(char *text, size_t capacity, const ehgw_command *command);
size_t ehgw_write_report(char *text, size_t capacity, const ehgw_report *report);

/* How long to sleep, counted from the sync's arrival, so as to wake lead_us before a slot starts.
 * It is the first such moment that is at least min_sleep_us away. */
int64_t ehgw_sleep_us(const ehgw_sync *sync, int64_t min_sleep_us, int64_t lead_us);

/* Motes that follow a rule. This part needs only rule.c, json.c, writer.c and wide.c.
 * Its times are milliseconds on the board's own clock, which may wrap around. */

/* Suffices if no quantity's name is longer than 64 bytes. */
#define EHGW_UPLINK_BYTES(quantities) (208 + 84 * (quantities))

/* A rule's terms for one quantity. Both are 0 until a rule comes. */
typedef struct {
    int64_t threshold; /* in millionths of the readings' unit; 0 for none */
    int32_t trend;     /* in millionths */
} ehgw_terms;

/* What a mote measures. The board sets the first three fields; the others start at zero. */
typedef struct {
    const char *name; /* as in the site's [quantities]; NULL for the only one of a site without them */
    int32_t exponent;
    int32_t reading; /* the present one, in units of 10^exponent */
    int32_t last;    /* in the last uplink */
    int32_t fall;    /* the reading before that, less the last */
    ehgw_terms followed, offered;
} ehgw_quantity;

typedef struct {
    uint32_t check_ms; /* 0 for the timer alone */
    uint32_t interval_ms;
} ehgw_timing;

/* The board sets quantities, count and offered.interval_ms, which serves until a rule comes; the rest starts
 * at zero. Keep it, and the quantities, through sleep. */
typedef struct {
    ehgw_quantity *quantities;
    int32_t count;
    ehgw_timing followed, offered;
    int64_t offered_id;
    uint32_t sent_ms;
    uint32_t gap_ms; /* between the last two uplinks; 0 until there are two */
} ehgw_follower;

/* Read a rule, for the next uplink to take up. One that is cut off, is not JSON, lacks an id, or lacks
 * an interval from 1 ms to 49 days gives false and changes nothing. */
bool ehgw_read_rule(ehgw_follower *follower, const void *payload, size_t length);

/* How long to sleep until the next reading; 0 if an uplink is overdue. */
uint32_t ehgw_wait_ms(const ehgw_follower *follower, uint32_t now_ms);

/* Whether the present readings are to be sent. */
bool ehgw_is_due(const ehgw_follower *follower, uint32_t now_ms);

/* Write the present readings, with the report's fields up to seq. They count as sent, and the offered rule
 * is followed from now on. Returns the JSON's length, or 0 if it does not fit. */
size_t ehgw_write_uplink(char *text, size_t capacity, ehgw_follower *follower, const ehgw_report *report,
                         uint32_t now_ms);

#ifdef __cplusplus
}
#endif

#endif
