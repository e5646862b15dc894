"""The hover points at which one relay UAV spends the least energy.

Zhang et al.'s equations and several constants were missing from the copy that we had, so agreement
with their table rests on our assumptions. Their table has SaDEVPS 3 to 9% under DEVIPS. With the
loop that the text describes, ours are level.

The paper gives a circle of 450 m, a height of 100 m, 20 users a point, 1 MHz at 2 GHz, -174 dBm/Hz,
an inner square of 1500 m, 100,000 evaluations, a learning period of 50, rand/1 and rand/2, and
DEEM's F and CR of 0.9. These are ours, as is everything off the circle:

- The outer square is 3000 m, a user has 1 to 1000 MB, the base sends 1 W and the UAV 0.1 W, and
  the weight of the UAV's transmission is 100.
- SaDEVPS draws F from N(0.5, 0.3) and CR from N(mean, 0.1), and starts with one point for each
  user. If 200 draws are all over capacity, fewer excess users counts as better.
- DEVIPS is the same loop with rand/1, F 0.6 and CR 0.5.
- DEEM has twice the least number of points, and those that nobody takes cost nothing.
"""
