# The Taylor-Green vortex at Re = 1600: smooth eddies in a periodic cube break down into turbulence.
# Run time: under a minute on one core, and 16 times that on 16³ cells, which come much closer.
#   pdg example taylor_green > case.yaml
#   pdg case.yaml && pdg plot results/case --kind series
#   mpiexec -n 2 python -m pdg case.yaml --set mesh.box.cells=16

equation: {name: navier_stokes, viscosity: 1/reynolds}
define:                            # the largest speed and the mean density are 1
  reynolds: 1600
  Ma: 0.1
  p0: 1/(1.4*Ma**2)
  pressure: p0 + (cos(2*x) + cos(2*y))*(cos(2*z) + 2)/16
  volume: (2*pi)**3
mesh:
  box: {lower: [-pi, -pi, -pi], upper: [pi, pi, pi], cells: 8}
  periodic: [x, y, z]
scheme: {degree: 3, flux: roe, volume_flux: kennedy_gruber}    # the split form keeps the unresolved eddies stable
time: {end: 20}
initial: {u: sin(x)*cos(y)*cos(z), v: -cos(x)*sin(y)*cos(z), w: 0, p: pressure, T: p0}
output:
  every: 5
  sample_every: 0.05
  integrals:                       # the columns of series.csv
    energy: rho*(u**2 + v**2 + w**2)/2 / volume
    enstrophy: rho*vorticity**2/2 / volume
