"""Moving the swarm from one set of places to another, apart and linked all the way.

Every UAV flies at one height over the ground, so none is ever in another's downwash, and places
are east and north only.

A transit is a few legs. On a leg all UAVs start from rest, fly straight lines at
speeds in proportion to their lengths, and come to rest together. Nobody turns at speed, which
is where PX4 swings wide.
"""
