"""Logs with a row for each reading, as instruments and loggers write them."""
