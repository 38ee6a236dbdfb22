"""What travels over MQTT: topics, JSON messages and the binary frame."""
