# P1 DG in the Lagrange basis carries a square wave once round.
# Run time: a second.
#   pdg example lagrange_square > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg converge case.yaml --cells 5 10 20 40 80

equation: {name: advection, velocity: [1]}
mesh:
  box: {lower: 0, upper: 1, cells: 20}
  periodic: [x]
# Both bases give the same scheme. They differ only in that here the initial data is interpolated at the ends of each cell.
scheme: {degree: 1, start: interpolate}
time: {end: 1, integrator: rk4, cfl: 0.05}
exact:
  u: where(mod(x - t, 1) < 0.5, 1, -1)
errors: {points: 5}
output: {every: 0.05}
