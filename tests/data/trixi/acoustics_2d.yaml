# Standing waves, set up as in the test suite of Trixi.jl.
equation: acoustics
mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: 16}
  periodic: [x, y]
scheme: {degree: 3, quadrature: lobatto, flux: rusanov}
time: {end: 0.2, dt: 0.0125}
errors: {rule: lobatto, points: 7}
define: {k: 2*pi}
exact: {p: -cos(k*t)*(sin(k*x) + sin(k*y)), u: sin(k*t)*cos(k*x), v: sin(k*t)*cos(k*y)}
