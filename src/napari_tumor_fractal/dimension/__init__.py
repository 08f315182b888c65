"""Box counting and its relatives."""
