/* A commanded mote, and a pattern for boards: it wakes just before each slot, reports, listens, and sleeps. */
#include <string.h>

#include "board.h"

#define MAX_LEAD_US SECOND_US /* ample for a report to reach the gateway before the slot starts */

typedef struct {
    board board;
    int64_t listen_until_us;
    bool has_command;
    ehgw_command command;
    int64_t command_at_us;
    ehgw_sync sync; /* slot_us is 0 until the first one */
    int64_t sync_at_us;
} mote;

static void on_message(void *context, const board_message *message)
{
    mote *self = context;
    if (message->is_retained || self->has_command || board_now_us() >= self->listen_until_us)
        return;
    if (!strcmp(message->kind, "sync")) {
        if (ehgw_read_sync(&self->sync, message->payload, message->length))
            self->sync_at_us = board_now_us();
    } else if (ehgw_read_command(&self->command, message->payload, message->length)) {
        self->has_command = true;
        self->command_at_us = board_now_us();
    }
}

static void report(mote *self, int64_t listen_us)
{
    char text[EHGW_REPORT_BYTES];
    board_charge(&self->board);
    self->board.report.seq++;
    self->board.report.listen_us = listen_us;
    self->listen_until_us = board_now_us() + listen_us;
    board_publish(&self->board, "energy", text, ehgw_write_report(text, sizeof text, &self->board.report));
}

/* Returns the frame's length, or 0 if there is none to send. */
static size_t sample(const mote *self, uint8_t *frame, size_t capacity)
{
    static int32_t readings[EHGW_MAX_SAMPLES];
    for (int32_t index = 0; index < self->command.samples; index++) {
        board_sleep_until(&self->board, self->command_at_us + index * self->command.sample_interval_us);
        if (!board_read_sensor(&self->board, &readings[index]))
            return 0;
    }
    return ehgw_write_frame(frame, capacity, &self->command, self->board.id, readings, SENSOR_EXPONENT);
}

static void answer(mote *self)
{
    static uint8_t frame[EHGW_FRAME_BYTES(EHGW_MAX_SAMPLES)];
    double cost_nj = (double)self->command.power_nw * (double)self->sync.slot_us / SECOND_US;
    size_t length = 0;

    board_charge(&self->board);
    if (self->sync.slot_us && cost_nj <= (double)self->board.report.stored_nj)
        length = sample(self, frame, sizeof frame);
    if (length) {
        self->board.report.stored_nj -= (int64_t)cost_nj;
        board_publish(&self->board, "samples", frame, length);
    } else {
        char text[EHGW_DECLINE_BYTES];
        board_publish(&self->board, "samples", text, ehgw_write_decline(text, sizeof text, &self->command));
    }
    self->board.report.last_slot = self->command.slot;
    report(self, 0);
    self->has_command = false;
}

static int64_t lead_us(const mote *self)
{
    int64_t quarter_us = self->sync.slot_us / 4;
    return quarter_us && quarter_us < MAX_LEAD_US ? quarter_us : MAX_LEAD_US;
}

static void live(mote *self)
{
    for (;;) {
        report(self, 3 * lead_us(self)); /* a command leaves once the gateway has planned the slot */
        while (!self->has_command && board_now_us() < self->listen_until_us)
            board_serve(&self->board, self->listen_until_us);
        if (self->has_command)
            answer(self);
        if (self->sync.slot_us) {
            int64_t passed_us = board_now_us() - self->sync_at_us;
            int64_t sleep_us = ehgw_sleep_us(&self->sync, passed_us, lead_us(self));
            board_sleep_until(&self->board, self->sync_at_us + sleep_us);
        }
    }
}

int main(int argc, char **argv)
{
    static const char *const kinds[] = {"command", "sync", NULL};
    static mote self = {.board = {.kinds = kinds, .on_message = on_message, .context = &self}};
    board_start(&self.board, argc, argv);
    live(&self);
}
