# A Gaussian hill circles the origin and spreads.
# Run time: two seconds.
#   pdg example advection_diffusion > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg converge case.yaml --cells 8 16 32

equation: {name: advection, velocity: [-y, x], diffusivity: 0.002}
define:
  spread: 0.02 + 4*diffusivity*t
mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: [16, 16]}
scheme: {degree: 3, diffusion: penalty}    # the default, br1, can lose an order at odd degrees
time: {end: pi}
exact:
  u: 0.02/spread * exp(-((x - 0.5*cos(t))**2 + (y - 0.5*sin(t))**2)/spread)
boundaries: {default: exact}
output: {every: pi/16}
