"""From maintenance logs to time laws."""
