# An isentropic vortex drifts through a periodic box: the Euler equations, smooth.
# Run time: two seconds.
#   pdg example isentropic_vortex > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg converge case.yaml --cells 16 32 64

equation: {name: euler, gamma: 1.4}
define:
  X: mod(x - t + 10, 20) - 10      # relative to the centre, which moves at (1, 1)
  Y: mod(y - t + 10, 20) - 10
  swirl: 5/(2*pi) * exp((1 - X**2 - Y**2)/2)
  T: 1 - (gamma - 1)/(2*gamma) * swirl**2
mesh:
  box: {lower: [-10, -10], upper: [10, 10], cells: [32, 32]}
  periodic: [x, y]
scheme: {degree: 3, flux: hllc}
time: {end: 4}
exact:                             # primitive variables are fine too
  rho: T**(1/(gamma - 1))
  u: 1 - swirl*Y
  v: 1 + swirl*X
  p: T**(gamma/(gamma - 1))
output: {every: 0.5}
