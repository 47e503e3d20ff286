# Two blast waves collide between walls, with pressures 100,000 times apart (Woodward and Colella 1984).
# Run time: a second.
#   pdg example blast_waves > case.yaml
#   pdg case.yaml && pdg plot results/case --variable rho && pdg plot results/case --kind capturing

equation: {name: euler, gamma: 1.4}
mesh:
  box: {lower: 0, upper: 1, cells: 200}
scheme: {degree: 3, shock_capturing: true}
time: {end: 0.038}
initial:
  rho: 1
  u: 0
  p: where(x < 0.1, 1000, where(x > 0.9, 100, 0.01))
boundaries: {default: wall}
output: {every: 0.002}
