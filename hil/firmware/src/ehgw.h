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

#ifdef __cplusplus
}
#endif

#endif
