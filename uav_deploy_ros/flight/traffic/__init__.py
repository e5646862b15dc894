"""Flying routes: who may be where, and who stays linked with whom."""
