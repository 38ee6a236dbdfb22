/* Puts the library on standard input and output for tests/hil/firmware: a request a line, and an answer to each.
 * Payloads go in as a length and bytes in decimal. Buffers have exact sizes, for the sanitizers.
 *
 *   command PAYLOAD                                  the fields
 *   sync PAYLOAD MIN_SLEEP_US LEAD_US                the fields and the time to sleep
 *   frame PAYLOAD CAPACITY MOTE EXPONENT READINGS    the frame, in hex
 *   decline PAYLOAD CAPACITY                         the text, in hex
 *   report CAPACITY FIELDS                           the text, in hex
 *   boot INTERVAL_MS COUNT (NAME EXPONENT)...        nothing; a new follower, with - for no name
 *   rule PAYLOAD                                     whether the follower took it
 *   check NOW_MS READINGS                            whether they are due, and the time to wait
 *   uplink NOW_MS CAPACITY FIELDS                    the text with the last check's readings, in hex
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ehgw.h"

#define MAX_QUANTITIES 8

static long long number(void)
{
    long long value;
    if (scanf("%lld", &value) != 1)
        exit(2);
    return value;
}

static void show(long long value)
{
    printf("%lld ", value);
}

static void show_and_free(void *bytes, size_t length)
{
    for (size_t place = 0; place < length; place++)
        printf("%02x", ((uint8_t *)bytes)[place]);
    free(bytes);
}

static uint8_t *read_payload(size_t length)
{
    uint8_t *bytes = length ? malloc(length) : NULL;
    for (size_t place = 0; place < length; place++)
        bytes[place] = (uint8_t)number();
    return bytes;
}

/* Reads the payload as a command, or else as a sync. A refusal drops the rest of the request. */
static bool accept_payload(ehgw_command *command, ehgw_sync *sync)
{
    size_t length = (size_t)number();
    uint8_t *bytes = read_payload(length);
    bool accepted = command ? ehgw_read_command(command, bytes, length) : ehgw_read_sync(sync, bytes, length);
    free(bytes);
    if (!accepted) {
        printf("refused");
        for (int letter = 0; letter != '\n' && letter != EOF;)
            letter = getchar();
    }
    return accepted;
}

static void show_command(const ehgw_command *command)
{
    const long long fields[] = {command->slot,          command->channel,         command->power_nw,
                                command->bits,          command->samples,         command->sample_interval_us,
                                command->deadline_us,   command->center.digits,   command->center.exponent,
                                command->spread.digits, command->spread.exponent};
    for (size_t field = 0; field < sizeof fields / sizeof *fields; field++)
        show(fields[field]);
}

static void show_sync(const ehgw_sync *sync)
{
    long long min_sleep_us = number(), lead_us = number();
    show(sync->next_slot_in_us);
    show(sync->slot_us);
    show(ehgw_sleep_us(sync, min_sleep_us, lead_us));
}

static void show_frame(const ehgw_command *command)
{
    size_t capacity = (size_t)number();
    char mote[65];
    if (scanf("%64s", mote) != 1)
        exit(2);
    int8_t exponent = (int8_t)number();
    int32_t *readings = malloc(sizeof *readings * (size_t)command->samples);
    for (int32_t sample = 0; sample < command->samples; sample++)
        readings[sample] = (int32_t)number();
    uint8_t *frame = malloc(capacity);
    show_and_free(frame, ehgw_write_frame(frame, capacity, command, mote, readings, exponent));
    free(readings);
}

static void show_decline(const ehgw_command *command)
{
    size_t capacity = (size_t)number();
    char *text = malloc(capacity);
    show_and_free(text, ehgw_write_decline(text, capacity, command));
}

static ehgw_report read_report(void)
{
    ehgw_report report = EHGW_EMPTY_REPORT;
    report.stored_nj = number();
    report.voltage_uv = number();
    report.harvested_nj = number();
    report.boot = number();
    report.seq = number();
    report.last_slot = number();
    report.channel_gain_per_kw = number();
    report.listen_us = number();
    return report;
}

static void show_report(void)
{
    size_t capacity = (size_t)number();
    ehgw_report report = read_report();
    char *text = malloc(capacity);
    show_and_free(text, ehgw_write_report(text, capacity, &report));
}

static void boot(ehgw_follower *follower)
{
    static ehgw_quantity quantities[MAX_QUANTITIES];
    static char names[MAX_QUANTITIES][65];
    *follower = (ehgw_follower){quantities, .offered.interval_ms = (uint32_t)number()};
    follower->count = (int32_t)number();
    for (int32_t index = 0; index < follower->count; index++) {
        if (index == MAX_QUANTITIES || scanf("%64s", names[index]) != 1)
            exit(2);
        const char *name = strcmp(names[index], "-") ? names[index] : NULL;
        quantities[index] = (ehgw_quantity){.name = name, .exponent = (int32_t)number()};
    }
}

static void show_rule(ehgw_follower *follower)
{
    size_t length = (size_t)number();
    uint8_t *bytes = read_payload(length);
    printf(ehgw_read_rule(follower, bytes, length) ? "taken" : "refused");
    free(bytes);
}

static void show_check(ehgw_follower *follower)
{
    uint32_t now_ms = (uint32_t)number();
    for (int32_t index = 0; index < follower->count; index++)
        follower->quantities[index].reading = (int32_t)number();
    show(ehgw_is_due(follower, now_ms));
    show(ehgw_wait_ms(follower, now_ms));
}

static void show_uplink(ehgw_follower *follower)
{
    uint32_t now_ms = (uint32_t)number();
    size_t capacity = (size_t)number();
    ehgw_report report = read_report();
    char *text = malloc(capacity);
    show_and_free(text, ehgw_write_uplink(text, capacity, follower, &report, now_ms));
}

int main(void)
{
    ehgw_command command;
    ehgw_sync sync;
    ehgw_follower follower = {0};
    for (char verb[8]; scanf("%7s", verb) == 1; putchar('\n')) {
        if (!strcmp(verb, "report"))
            show_report();
        else if (!strcmp(verb, "boot"))
            boot(&follower);
        else if (!strcmp(verb, "rule"))
            show_rule(&follower);
        else if (!strcmp(verb, "check"))
            show_check(&follower);
        else if (!strcmp(verb, "uplink"))
            show_uplink(&follower);
        else if (!strcmp(verb, "sync")) {
            if (accept_payload(NULL, &sync))
                show_sync(&sync);
        } else if (accept_payload(&command, NULL)) {
            if (!strcmp(verb, "frame"))
                show_frame(&command);
            else if (!strcmp(verb, "decline"))
                show_decline(&command);
            else
                show_command(&command);
        }
    }
    return 0;
}
