"""Limits on what is read and flown, well above real use. docs/files.md states them."""

FILE_BYTES = 64 * 2**20
"""Of any input file, and of a KMZ or xlsx file once unpacked."""
UNPACKED_MODEL_BYTES = 2 * 2**30
"""Of an elevation model in a zip or gzip file. One that is not packed has no limit."""
MISSION_BYTES = 16 * 2**20
MISSION_VALUES = 1_000_000
"""Of a mission file, with its aliases written out."""
ELEMENTS = 5_000_000
"""Lines of a table, tags of an XML file, or lists and objects of a JSON file."""
NESTING = 64
ZIP_MEMBERS = 10_000
COLUMNS = 1_000
CLIENTS = 1_000_000
CELLS = 10_000
UAVS = 250
"""MAVLink has 254 system ids for vehicles."""
SHAPES = 2_000
CORNERS = 100_000
CORNERS_FLOWN = 10_000
"""Of an area and its zones, once detail under a metre is gone."""
TRACK_STEPS = 500_000
"""Clients times slots."""
RANGE_M = 200_000.0
"""From the base to anything that is flown to."""
UAVS_FLOWN = 100
CORNERS_ADDED = 2_000
"""Of all the zones that are sent in flight, once detail under a metre is gone."""
PLACES_ADDED = 200
PEOPLE_ADDED = 1_000
"""At one such place."""
NAMED_PLACES = 2_000
PLACE_NAME_LETTERS = 100
SIMULATED_CLIENTS = 200_000
"""Every report of a simulated payload lists those that it hears."""
SIMULATED_USERS = 10_000
"""Of a cover, which is planned anew around their exact places."""
SIMULATED_PHONES = 2_000
"""Each talks to a real relay."""
