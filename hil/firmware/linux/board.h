/* What a board would do its own way, here for Linux: the clock, the sensor, the store and the radio.
 *
 * The sensor is a file that holds an integer in thousandths, as Linux's own temperature sensors are.
 * The energy store is make-believe, and so is sleep: the connection stays up.
 */
#ifndef BOARD_H
#define BOARD_H

#include "ehgw.h"

#define SECOND_US INT64_C(1000000)
#define SENSOR_EXPONENT (-3)

typedef struct {
    const char *kind; /* the topic's last level */
    const void *payload;
    size_t length;
    bool is_retained;
} board_message;

typedef struct {
    /* The mote's program sets these. */
    const char *const *kinds; /* what to subscribe to, ended by NULL */
    void (*on_message)(void *context, const board_message *message);
    void *context;

    struct mosquitto *client;
    const char *site, *id, *sensor;
    ehgw_report report;
    int64_t charged_at_us;
} board;

/* Reads the command line and connects, or exits with the cause. */
void board_start(board *self, int argc, char **argv);

int64_t board_now_us(void);
bool board_read_sensor(const board *self, int32_t *thousandths);
/* Brings the report's energy up to date. */
void board_charge(board *self);
void board_publish(const board *self, const char *kind, const void *payload, size_t length);
/* Serves the connection until a message comes, or for a second, but not past this time. */
void board_serve(const board *self, int64_t until_us);
void board_sleep_until(const board *self, int64_t until_us);

#endif
