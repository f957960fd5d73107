"""Keeping it running: health, metrics, logs, alerts, backups, and the move to PostgreSQL."""
