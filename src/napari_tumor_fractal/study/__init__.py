"""One analysis of one source, batches and the report."""
