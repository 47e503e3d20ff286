# A cylinder sheds a street of vortices, at Re = 150 and Mach 0.2: forces, a derived field and time averages.
# Run time: about two minutes on one core.
#   pdg example cylinder > case.yaml
#   pdg case.yaml && pdg plot results/case --kind series
#   pdg plot results/case --variable spin --window -2 14 -4 4 --range -2 2 -o street.gif

equation: {name: navier_stokes, viscosity: 1/reynolds}
define:                            # the diameter, and the stream's speed and density, are 1
  reynolds: 150
  Ma: 0.2
  p0: 1/(gamma*Ma**2)
  eddy: 0.5*exp(-(x - 1.5)**2 - y**2)    # breaks the symmetry, so that shedding starts at once
  fade: 1 - 0.25/(x**2 + y**2)           # 0 on the wall
  turn: (y + eddy)*fade/(x**2 + y**2)**2
mesh:
  file: cylinder.msh               # made from the cylinder.geo beside it
scheme: {degree: 3, flux: roe}
time: {end: 75}
initial:                           # from the stream function (y + eddy)*fade**2
  rho: 1
  u: (1 - 2*y*eddy)*fade**2 + y*turn
  v: 2*(x - 1.5)*eddy*fade**2 - x*turn
  p: p0
boundaries:
  cylinder: no_slip
  far: {farfield: {rho: 1, u: 1, v: 0, p: p0}}
output:
  every: 1
  sample_every: 0.05
  forces: [cylinder]               # in series.csv: Cd is twice force_x_cylinder, and Cl twice force_y_cylinder
  fields: {spin: vorticity}
  averages: {from: 40, of: {u: u, v: v, vv: v*v}}
