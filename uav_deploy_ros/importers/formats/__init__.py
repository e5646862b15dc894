"""One reader for each format, which gives rows or shapes. `source.py` picks among them."""
