"""Model checks, comparison, contrasts and forecasts."""
