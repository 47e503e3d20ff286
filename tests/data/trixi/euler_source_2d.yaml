# A manufactured solution, set up as in the test suite of Trixi.jl.
equation: euler
mesh:
  box: {lower: [0, 0], upper: [2, 2], cells: 16}
  periodic: [x, y]
scheme: {degree: 3, quadrature: lobatto, flux: rusanov}
time: {end: 2, dt: 0.008753}
errors: {rule: lobatto, points: 7}
define: {wave: 2 + sin(pi*(x + y - t))/10}
exact: {rho: wave, rho_u: wave, rho_v: wave, E: wave^2}
source: manufactured
