# Space-time DG, P1 in space and in time, carries a sine wave once round.
# Run time: a second.
#   pdg example space_time > case.yaml
#   pdg case.yaml && pdg plot results/case --kind surface
#   pdg converge case.yaml --cells 10 20 40 80

equation: {name: advection, velocity: [1]}
mesh:
  box: {lower: 0, upper: 1, cells: 20}
  periodic: [x]
scheme: {degree: 1, start: project, start_points: 2}
time: {end: 1, integrator: space_time, degree: 1, cfl: 0.5}    # any Courant number is stable
exact:
  u: sin(2*pi*(x - t))
errors: {points: 3}
output: {every: 0.025}
