"""All that differs between kinds of mission. `registry` is the way in."""
