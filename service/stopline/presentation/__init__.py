"""Numbers, sentences and the order of trouble: the same in a terminal, on the page and in the metrics."""
