# A 1D acoustic wave in one cell, whose error falls exponentially with the degree.
# Run time: a second.
#   pdg example acoustic_wave > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg converge case.yaml --degrees 2 4 6 8

equation: {name: acoustics, speed: 1}
mesh:
  box: {lower: -1, upper: 1, cells: 1}
scheme: {degree: 6}
time: {end: 2, integrator: lserk33, dt: 0.002}
exact:
  p: cos(x - t)
  u: cos(x - t)
boundaries: {default: exact}
