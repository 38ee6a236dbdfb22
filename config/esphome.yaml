# An ESPHome node that sleeps, and lets ehgw set for how long. In ehgw.toml:
#
#   [motes.shed]
#   stack = "esphome"
#   control = "interval"
#   fields.temperature = { topic = "shed/sensor/temperature/state" }
#   fields.humidity = { topic = "shed/sensor/humidity/state" }
#
# `esphome config` accepts this file. It has not been compiled, or tried on a board.

substitutions:
  node: shed

esphome:
  name: ${node}

esp32:
  board: esp32dev

wifi:
  ssid: your-network
  password: your-password
  fast_connect: true

mqtt:
  broker: gateway.local
  birth_message: # none, so that a sleeping node does not count as offline
  will_message:
  on_message:
    # ehgw retains the interval here, in seconds, since sleep forgets it.
    - topic: ${node}/interval_s/set
      then:
        - lambda: |-
            const int awake_s = 10;
            const int interval_s = parse_number<int>(x).value_or(0);
            if (interval_s > 0 && interval_s <= 86400)
              id(nap).set_sleep_duration(std::max(interval_s - awake_s, 1) * 1000);

deep_sleep:
  id: nap
  run_duration: 10s # as awake_s above
  sleep_duration: 590s

i2c:
  sda: GPIO21
  scl: GPIO22

sensor:
  - platform: sht3xd
    temperature:
      name: Temperature
    humidity:
      name: Humidity
    update_interval: 60s # longer than it is awake, so it sends once
