"""All that touches Kafka, Faust, Redis or Prometheus. The rest of the library works without them."""
