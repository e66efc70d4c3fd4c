"""Graph files: one reader per format, over shared handling of archives, encodings and lines."""
