"""The asyncio shell around the controller: MQTT, HTTP, metrics, logs and settings."""
