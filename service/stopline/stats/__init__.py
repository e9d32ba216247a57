"""Models, estimators, charts and forecasts: numpy and scipy only."""
