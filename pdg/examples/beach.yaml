# A solitary wave runs up a plane beach and back: shallow water with dry land, as in Synolakis's flume (1987).
# Run time: a few seconds.
#   pdg example beach > case.yaml
#   pdg case.yaml && pdg plot results/case --variable eta --window -3 12 --range -0.04 0.1 -o beach.gif

equation:
  name: shallow_water
  bed: max(-x/cot, -depth)                       # the shore is at x = 0, and the sea on the right
define:
  depth: 1
  height: 0.0185
  cot: 19.85                                     # of the beach's angle
  k: sqrt(3*height/(4*depth**3))
  crest: cot*depth + log(sqrt(20) + sqrt(19))/k  # the wave begins with a twentieth of its height at the beach's toe
  wave: height/cosh(k*(x - crest))**2
mesh:
  box: {lower: -5, upper: 95, cells: 800}
time: {end: 25}
initial: {eta: wave, u: -wave*sqrt(gravity/depth)}
boundaries:
  xmin: wall
  xmax: {farfield: {eta: 0, u: 0}}
output: {every: 0.25}
