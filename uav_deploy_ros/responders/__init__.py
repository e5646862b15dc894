"""Other responders: crewed aircraft, and the incident's TAK map."""
