"""The way between nodes: certificates, MQTT paths, and the embedded broker."""
