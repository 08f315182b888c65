"""Many analyses: batches, sample sheets, workers and pooled growth."""
