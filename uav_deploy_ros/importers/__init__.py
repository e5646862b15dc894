"""One reader for each kind of file that crews bring. `source.py` picks among them."""
