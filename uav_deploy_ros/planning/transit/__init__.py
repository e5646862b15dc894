"""Moving the swarm from one set of places to another, apart and linked all the way.

Every UAV flies at one height over the ground, so none is ever in another's downwash, and places
are east and north only.

A transit is a few legs. On a leg all UAVs start from rest, fly straight lines at
speeds in proportion to their lengths, and come to rest together. Nobody turns at speed, which
is where PX4 swings wide.

1. UAVs are matched to their new places by least squared distance. Those that share a cell get
   separate spots.
2. If straight lines would break a limit, stops are put in between, and optimised until relay
   trees hold all the way (`band`).
3. If that fails, as round a no-fly zone, UAVs slide along the chain, each into the place of the
   one ahead (`slide`).

Every leg is checked for separation, a link from every UAV to the base, and 8 m of room inside the
area. The check allows each UAV 2.5 m of error at rest, and one second of flight on top in motion,
so a tight leg is flown slower. The next leg is sent when all are within 2 m and under 1.5 m/s. On
a leg where one UAV must give way to another, links are held as on any route.
"""
