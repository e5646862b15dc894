"""The fewest UAVs that cover every user, and their redeployment.

Wen et al. report a height of 1.8 km, a radius of 2.5 km and a link range of 6.4 km. These do not
follow from their Table I, for which their equations give 1019 m, 1633 m and 5617 m. We keep the
equations, and take 2.5, 3.2 and 6.4 km as plain inputs to reproduce their placement. The table
allows 900 UAVs, but the fitness in their Figure 6 implies 400 places, which is our grid.

The paper gives the IGA's population of 1200, its 100 generations, tournaments and repair, 1000
random trials, and a redeployment of 7 UAVs to 500 users in a 12 km square. These are ours:

- Places are a fifth of the radius apart, or further to keep to about 2500.
- The IGA has tournaments of 2, one-point crossover at 0.8, and one flipped gene in every child.
- The SGA has a flip in one child of five and a sparse first population, and a broken constraint
  costs 1.5 UAVs.
- The redeployment's square is centred on the first one.

Where a radius is given, the height is that of the best elevation angle, between the floor and the
separation plus 2 m under the ceiling. The hop to the base includes the height.
"""
