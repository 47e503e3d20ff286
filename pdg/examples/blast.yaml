# Sedov's blast wave in 3D: an eighth of it, between three planes of symmetry, on a mesh that follows its shock.
# Run time: about a minute on one core.
#   pdg example blast > case.yaml
#   pdg case.yaml && pdg plot results/case --variable rho --slice z=0.01 --mesh

equation: {name: euler, gamma: 1.4}
define:
  energy: 0.851072                       # which puts the exact shock at r = t^0.4 (Kamm and Timmes 2007)
  core: 0.1                              # the radius of the Gaussian that holds it at first
mesh:
  box: {lower: [0, 0, 0], upper: [1.2, 1.2, 1.2], cells: 4}
adapt: {levels: 3}
scheme: {degree: 2, flux: hllc, shock_capturing: true}
time: {end: 0.5}
initial:
  rho: 1
  u: 0
  v: 0
  w: 0
  p: 1e-5 + 0.4*energy*exp(-(x**2 + y**2 + z**2)/core**2)/(pi**1.5*core**3)
boundaries: {default: wall}
output: {every: 0.1}
