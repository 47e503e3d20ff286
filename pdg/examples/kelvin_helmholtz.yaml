# The Kelvin-Helmholtz instability rolls up two shear layers.
# Run time: about 15 seconds on one core.
#   pdg example kelvin_helmholtz > case.yaml
#   mpiexec -n 2 python -m pdg case.yaml && pdg plot results/case --variable rho -o rho.gif

equation: {name: euler, gamma: 1.4}
define:
  band: (tanh(20*(y + 0.5)) - tanh(20*(y - 0.5)))/2
mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: [64, 64]}
  periodic: [x, y]
scheme: {degree: 3, flux: hllc, volume_flux: ranocha}    # flux differencing keeps the unresolved swirls stable
time: {end: 3}
initial:
  rho: 1 + band
  u: band - 0.5
  v: 0.05*sin(2*pi*x)
  p: 2.5
output: {every: 0.1}
