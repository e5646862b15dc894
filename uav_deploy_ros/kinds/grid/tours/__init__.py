"""The grid kind as `tours` flies it: by the clock, and by the radio's links."""
