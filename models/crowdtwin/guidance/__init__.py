"""From a warning to advice, and from executed advice to better models."""
