# A square pulse moves across bilinear quads, followed by a front that flows in.
# Run time: a second.
#   pdg example square_pulse > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg compare case.yaml --vary scheme.method=dg,cg,finite_volume --plot methods.png

equation: {name: advection, velocity: [0.1, 0.1]}
mesh:
  box: {lower: [0, 0], upper: [1, 1], cells: [40, 40]}
scheme: {degree: 1, start: project}
time: {end: 2}
define:
  X: x - 0.1*t
  Y: y - 0.1*t
exact:
  u: where(X < 0 or Y < 0 or (0.25 < X < 0.5 and 0.25 < Y < 0.5), 1, 0)
boundaries:
  xmin: {state: {u: 1}}
  ymin: {state: {u: 1}}
  default: outflow
output: {every: 0.1}
