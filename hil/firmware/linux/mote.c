/* A mote for Linux, and a pattern for boards: it wakes just before each slot, reports, listens, and sleeps.
 *
 * Its sensor is a file that holds an integer in thousandths, as Linux's own temperature sensors are.
 * Its energy store is make-believe, and so is its sleep: it stays connected and takes no commands.
 */
#define _POSIX_C_SOURCE 200809L

#include <inttypes.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "ehgw.h"

#define SECOND_US INT64_C(1000000)
#define MAX_LEAD_US SECOND_US /* ample for a report to reach the gateway before the slot starts */
#define HARVEST_NJ_PER_US 100 /* a tenth of a watt */
#define CAPACITY_NJ INT64_C(100000000000)
#define KEEPALIVE_S 30
#define TOPIC_BYTES 160

static const char usage[] =
    "usage: ehgw-mote [-h HOST] [-p PORT] [-u USER [-P PASSWORD_FILE]] [-c CA_FILE] SITE ID SENSOR_FILE\n";

typedef struct {
    struct mosquitto *client;
    const char *site, *id, *sensor;
    ehgw_report report;
    int64_t charged_at_us;
    int64_t listen_until_us;
    bool has_command;
    ehgw_command command;
    int64_t command_at_us;
    ehgw_sync sync; /* slot_us is 0 until the first one */
    int64_t sync_at_us;
} mote;

static void fail(const char *what, const char *cause, int status)
{
    fprintf(stderr, "ehgw-mote: %s: %s\n", what, cause);
    exit(status);
}

/* What a board would do its own way: the clock, the sensor, the store and the radio. */

static int64_t clock_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND_US + now.tv_nsec / 1000;
}

static int64_t now_us(void)
{
    return clock_us(CLOCK_MONOTONIC);
}

static bool read_sensor(const mote *self, int32_t *thousandths)
{
    FILE *file = fopen(self->sensor, "r");
    bool was_read = file && fscanf(file, "%9" SCNd32, thousandths) == 1;
    if (file)
        fclose(file);
    return was_read;
}

static void charge(mote *self)
{
    int64_t elapsed_us = now_us() - self->charged_at_us;
    self->charged_at_us += elapsed_us;
    self->report.harvested_nj += elapsed_us * HARVEST_NJ_PER_US;
    self->report.stored_nj += elapsed_us * HARVEST_NJ_PER_US;
    if (self->report.stored_nj > CAPACITY_NJ)
        self->report.stored_nj = CAPACITY_NJ;
}

static const char *topic(const mote *self, const char *kind)
{
    static char name[TOPIC_BYTES];
    snprintf(name, sizeof name, "ehgw/%s/mote/%s/%s", self->site, self->id, kind);
    return name;
}

static void publish(const mote *self, const char *kind, const void *payload, size_t length)
{
    mosquitto_publish(self->client, NULL, topic(self, kind), (int)length, payload, 0, false);
}

/* Serves the connection until a message comes, or for a second, but not past this time. */
static void serve(const mote *self, int64_t until_us)
{
    int64_t wait_us = until_us - now_us();
    int wait_ms = wait_us < 0 ? 0 : wait_us < SECOND_US ? (int)(wait_us + 999) / 1000 : 1000;
    if (mosquitto_loop(self->client, wait_ms, 1) != MOSQ_ERR_SUCCESS) {
        sleep(1);
        mosquitto_reconnect(self->client);
    }
}

static void sleep_until(const mote *self, int64_t until_us)
{
    while (now_us() < until_us)
        serve(self, until_us);
}

/* The protocol. */

static void on_connect(struct mosquitto *client, void *self, int refusal)
{
    if (refusal)
        fail("the broker refused the connection", mosquitto_connack_string(refusal), 1);
    mosquitto_subscribe(client, NULL, topic(self, "command"), 0);
    mosquitto_subscribe(client, NULL, topic(self, "sync"), 0);
}

static void on_message(struct mosquitto *client, void *context, const struct mosquitto_message *message)
{
    mote *self = context;
    size_t length = (size_t)message->payloadlen;
    (void)client;
    if (message->retain || self->has_command || now_us() >= self->listen_until_us)
        return;
    if (!strcmp(message->topic, topic(self, "sync"))) {
        if (ehgw_read_sync(&self->sync, message->payload, length))
            self->sync_at_us = now_us();
    } else if (ehgw_read_command(&self->command, message->payload, length)) {
        self->has_command = true;
        self->command_at_us = now_us();
    }
}

static void report(mote *self, int64_t listen_us)
{
    char text[EHGW_REPORT_BYTES];
    charge(self);
    self->report.seq++;
    self->report.listen_us = listen_us;
    self->listen_until_us = now_us() + listen_us;
    publish(self, "energy", text, ehgw_write_report(text, sizeof text, &self->report));
}

/* Returns the frame's length, or 0 if there is none to send. */
static size_t sample(const mote *self, uint8_t *frame, size_t capacity)
{
    static int32_t readings[EHGW_MAX_SAMPLES];
    for (int32_t index = 0; index < self->command.samples; index++) {
        sleep_until(self, self->command_at_us + index * self->command.sample_interval_us);
        if (!read_sensor(self, &readings[index]))
            return 0;
    }
    return ehgw_write_frame(frame, capacity, &self->command, self->id, readings, -3);
}

static void answer(mote *self)
{
    static uint8_t frame[EHGW_FRAME_BYTES(EHGW_MAX_SAMPLES)];
    double cost_nj = (double)self->command.power_nw * (double)self->sync.slot_us / SECOND_US;
    size_t length = 0;

    charge(self);
    if (self->sync.slot_us && cost_nj <= (double)self->report.stored_nj)
        length = sample(self, frame, sizeof frame);
    if (length) {
        self->report.stored_nj -= (int64_t)cost_nj;
        publish(self, "samples", frame, length);
    } else {
        char text[EHGW_DECLINE_BYTES];
        publish(self, "samples", text, ehgw_write_decline(text, sizeof text, &self->command));
    }
    self->report.last_slot = self->command.slot;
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
        while (!self->has_command && now_us() < self->listen_until_us)
            serve(self, self->listen_until_us);
        if (self->has_command)
            answer(self);
        if (self->sync.slot_us) {
            int64_t passed_us = now_us() - self->sync_at_us;
            sleep_until(self, self->sync_at_us + ehgw_sleep_us(&self->sync, passed_us, lead_us(self)));
        }
    }
}

/* Starting up. */

static void log_in(struct mosquitto *client, const char *user, const char *password_file)
{
    char password[1024] = "";
    if (password_file) {
        FILE *file = fopen(password_file, "r");
        if (!file || !fgets(password, sizeof password, file))
            fail("-P", "the password file is empty or cannot be read", 2);
        fclose(file);
        password[strcspn(password, "\r\n")] = 0;
    }
    mosquitto_username_pw_set(client, user, password_file ? password : NULL);
}

static bool is_id(const char *text)
{
    size_t length = strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-.");
    return length >= 1 && length <= 64 && !text[length];
}

int main(int argc, char **argv)
{
    static mote self = {.report = EHGW_EMPTY_REPORT};
    const char *host = "127.0.0.1", *port = NULL, *user = NULL, *password_file = NULL, *ca_file = NULL;
    int flag;
    int32_t reading;

    while ((flag = getopt(argc, argv, "h:p:u:P:c:")) != -1 && flag != '?')
        switch (flag) {
        case 'h': host = optarg; break;
        case 'p': port = optarg; break;
        case 'u': user = optarg; break;
        case 'P': password_file = optarg; break;
        case 'c': ca_file = optarg; break;
        }
    if (flag == '?' || argc - optind != 3) {
        fputs(usage, stderr);
        return 2;
    }
    self.site = argv[optind];
    self.id = argv[optind + 1];
    self.sensor = argv[optind + 2];
    if (!is_id(self.site) || !is_id(self.id))
        fail("SITE and ID", "should be 1 to 64 letters, digits, '_', '-' or '.'", 2);
    if (!read_sensor(&self, &reading))
        fail(self.sensor, "should be a file that holds an integer", 2);

    mosquitto_lib_init();
    self.client = mosquitto_new(NULL, true, &self);
    mosquitto_int_option(self.client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_connect_callback_set(self.client, on_connect);
    mosquitto_message_callback_set(self.client, on_message);
    log_in(self.client, user, password_file);
    if (ca_file && mosquitto_tls_set(self.client, ca_file, NULL, NULL, NULL, NULL))
        fail(ca_file, "cannot be read", 2);
    int error = mosquitto_connect(self.client, host, port ? atoi(port) : ca_file ? 8883 : 1883, KEEPALIVE_S);
    if (error)
        fail("cannot reach the broker", mosquitto_strerror(error), 1);

    self.report.boot = clock_us(CLOCK_REALTIME);
    self.report.stored_nj = self.report.harvested_nj = self.report.seq = 0;
    self.charged_at_us = now_us();
    sleep_until(&self, now_us() + SECOND_US / 10); /* subscribe first, or the first sync is missed */
    live(&self);
}
