#define _POSIX_C_SOURCE 200809L

#include "board.h"

#include <inttypes.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define HARVEST_NJ_PER_US 100 /* a tenth of a watt */
#define CAPACITY_NJ INT64_C(100000000000)
#define KEEPALIVE_S 30
#define TOPIC_BYTES 160
#define USAGE "[-h HOST] [-p PORT] [-u USER [-P PASSWORD_FILE]] [-c CA_FILE] SITE ID SENSOR_FILE"

static void fail(const char *what, const char *cause, int status)
{
    fprintf(stderr, "ehgw-mote: %s: %s\n", what, cause);
    exit(status);
}

static int64_t clock_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND_US + now.tv_nsec / 1000;
}

int64_t board_now_us(void)
{
    return clock_us(CLOCK_MONOTONIC);
}

bool board_read_sensor(const board *self, int32_t *thousandths)
{
    FILE *file = fopen(self->sensor, "r");
    bool was_read = file && fscanf(file, "%9" SCNd32, thousandths) == 1;
    if (file)
        fclose(file);
    return was_read;
}

void board_charge(board *self)
{
    int64_t elapsed_us = board_now_us() - self->charged_at_us;
    self->charged_at_us += elapsed_us;
    self->report.harvested_nj += elapsed_us * HARVEST_NJ_PER_US;
    self->report.stored_nj += elapsed_us * HARVEST_NJ_PER_US;
    if (self->report.stored_nj > CAPACITY_NJ)
        self->report.stored_nj = CAPACITY_NJ;
}

static const char *topic(const board *self, const char *kind)
{
    static char name[TOPIC_BYTES];
    snprintf(name, sizeof name, "ehgw/%s/mote/%s/%s", self->site, self->id, kind);
    return name;
}

void board_publish(const board *self, const char *kind, const void *payload, size_t length)
{
    mosquitto_publish(self->client, NULL, topic(self, kind), (int)length, payload, 0, false);
}

void board_serve(const board *self, int64_t until_us)
{
    int64_t wait_us = until_us - board_now_us();
    int wait_ms = wait_us < 0 ? 0 : wait_us < SECOND_US ? (int)(wait_us + 999) / 1000 : 1000;
    if (mosquitto_loop(self->client, wait_ms, 1) != MOSQ_ERR_SUCCESS) {
        sleep(1);
        mosquitto_reconnect(self->client);
    }
}

void board_sleep_until(const board *self, int64_t until_us)
{
    while (board_now_us() < until_us)
        board_serve(self, until_us);
}

static void on_connect(struct mosquitto *client, void *context, int refusal)
{
    const board *self = context;
    if (refusal)
        fail("the broker refused the connection", mosquitto_connack_string(refusal), 1);
    for (const char *const *kind = self->kinds; *kind; kind++)
        mosquitto_subscribe(client, NULL, topic(self, *kind), 1);
}

static void on_message(struct mosquitto *client, void *context, const struct mosquitto_message *message)
{
    const board *self = context;
    const char *kind = strrchr(message->topic, '/') + 1;
    (void)client;
    self->on_message(self->context,
                     &(board_message){kind, message->payload, (size_t)message->payloadlen, message->retain});
}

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

void board_start(board *self, int argc, char **argv)
{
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
        fprintf(stderr, "usage: %s " USAGE "\n", argv[0]);
        exit(2);
    }
    self->site = argv[optind];
    self->id = argv[optind + 1];
    self->sensor = argv[optind + 2];
    if (!is_id(self->site) || !is_id(self->id))
        fail("SITE and ID", "should be 1 to 64 letters, digits, '_', '-' or '.'", 2);
    if (!board_read_sensor(self, &reading))
        fail(self->sensor, "should be a file that holds an integer", 2);

    mosquitto_lib_init();
    self->client = mosquitto_new(NULL, true, self);
    mosquitto_int_option(self->client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_connect_callback_set(self->client, on_connect);
    mosquitto_message_callback_set(self->client, on_message);
    log_in(self->client, user, password_file);
    if (ca_file && mosquitto_tls_set(self->client, ca_file, NULL, NULL, NULL, NULL))
        fail(ca_file, "cannot be read", 2);
    int error = mosquitto_connect(self->client, host, port ? atoi(port) : ca_file ? 8883 : 1883, KEEPALIVE_S);
    if (error)
        fail("cannot reach the broker", mosquitto_strerror(error), 1);

    self->report = (ehgw_report)EHGW_EMPTY_REPORT;
    self->report.boot = clock_us(CLOCK_REALTIME);
    self->report.stored_nj = self->report.harvested_nj = self->report.seq = 0;
    self->charged_at_us = board_now_us();
    board_sleep_until(self, board_now_us() + SECOND_US / 10); /* to subscribe before the first message */
}
