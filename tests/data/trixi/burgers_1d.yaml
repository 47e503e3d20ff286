# A manufactured solution, set up as in the test suite of Trixi.jl.
equation: burgers
mesh:
  box: {lower: [0], upper: [1], cells: 16}
  periodic: [x]
scheme: {degree: 3, quadrature: lobatto, flux: rusanov}
time: {end: 2, dt: 0.004171}
errors: {rule: lobatto, points: 7}
exact: {u: 2 + sin(2*pi*(x - t))}
source: manufactured
