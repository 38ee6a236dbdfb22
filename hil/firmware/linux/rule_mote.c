/* A mote that follows a rule, and a pattern for boards: it sleeps, reads its sensor, and sends only news. */
#include "board.h"

#define FIRST_INTERVAL_MS 10000 /* until a rule comes */
#define RETRY_MS 1000           /* when the store is empty or the sensor fails */
#define SENSE_NJ 300000         /* an SX1276 at SF7, with a temperature chip */
#define UPLINK_NJ 7500000

static uint32_t now_ms(void)
{
    return (uint32_t)(board_now_us() / 1000);
}

static void on_message(void *follower, const board_message *message)
{
    ehgw_read_rule(follower, message->payload, message->length);
}

static bool pay(board *self, int64_t cost_nj)
{
    board_charge(self);
    bool can_pay = self->report.stored_nj >= cost_nj;
    if (can_pay)
        self->report.stored_nj -= cost_nj;
    return can_pay;
}

static void check(board *self, ehgw_follower *follower)
{
    char text[EHGW_UPLINK_BYTES(1)];
    if (!pay(self, SENSE_NJ) || !board_read_sensor(self, &follower->quantities->reading))
        return;
    if (!ehgw_is_due(follower, now_ms()) || !pay(self, UPLINK_NJ))
        return;
    self->report.seq++;
    size_t length = ehgw_write_uplink(text, sizeof text, follower, &self->report, now_ms());
    board_publish(self, "uplink", text, length);
}

int main(int argc, char **argv)
{
    static const char *const kinds[] = {"rule", NULL};
    static ehgw_quantity temperature = {.name = NULL, .exponent = SENSOR_EXPONENT};
    static ehgw_follower follower = {&temperature, 1, .offered.interval_ms = FIRST_INTERVAL_MS};
    static board self = {.kinds = kinds, .on_message = on_message, .context = &follower};

    board_start(&self, argc, argv);
    for (;;) {
        check(&self, &follower);
        int64_t wait_ms = ehgw_wait_ms(&follower, now_ms());
        board_sleep_until(&self, board_now_us() + 1000 * (wait_ms ? wait_ms : RETRY_MS));
    }
}
