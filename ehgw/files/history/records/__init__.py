"""Files of keys and values in, tables out: JSON, MQTT logs and InfluxDB's line protocol."""
