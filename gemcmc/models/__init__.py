"""The classes that users call, with model checks, comparison and forecasts."""
