"""Files to arrays, outlines and tables, and back."""
