"""Files of keys and values in, tables out: JSON, MQTT logs, InfluxDB's line protocol and named values."""
