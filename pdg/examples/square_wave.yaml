# A square wave under every method: which ones ring, and which ones smear.
# Run time: a few seconds.
#   pdg example square_wave > case.yaml
#   pdg compare case.yaml --plot methods.png \
#       --vary scheme.method=dg,cg,petrov_galerkin,finite_volume,finite_difference
#   pdg compare case.yaml --vary scheme.shock_capturing=false,true --plot capturing.png

equation: {name: advection, velocity: [0.1]}
mesh:
  box: {lower: 0, upper: 0.25, cells: 250}
scheme: {degree: 1, start: project}
time: {end: 0.5, integrator: rk4, cfl: 0.1}
exact:
  u: where(0.05 < x - 0.1*t < 0.125, 1, 0)
boundaries:
  xmin: {state: {u: 0}}
  xmax: outflow
