"""Prometheus metrics, read from the host at scrape time so that events pay nothing for them."""

from stopline.web.metrics.scraping import scrape

__all__ = ["scrape"]
