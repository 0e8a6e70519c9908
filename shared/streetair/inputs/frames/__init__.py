"""Traffic: from pictures of a traffic map, or from counters, to four congestion levels per street."""
