"""Which columns hold which sensor."""
