"""Runs an installation: start-up checks, the embedded database and broker, process supervision and backups."""
