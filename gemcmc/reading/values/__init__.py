"""What cells hold: numbers, dates, durations and states."""
