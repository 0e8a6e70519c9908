"""Makes a city folder from public sources. A step whose file exists is skipped, so a broken run resumes."""
