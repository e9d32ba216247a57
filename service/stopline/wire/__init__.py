"""How Stopline uses Kafka, as far as workers and clients must agree. Light to import: no Faust and no numpy."""
