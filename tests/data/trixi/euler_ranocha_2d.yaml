# A weak blast wave, measured against its initial state, set up as in the test suite of Trixi.jl.
equation: euler
mesh:
  box: {lower: [-2, -2], upper: [2, 2], cells: 32}
  periodic: [x, y]
scheme: {degree: 3, quadrature: lobatto, flux: ranocha, volume_flux: ranocha}
time: {end: 0.4, dt: 0.01096}
errors: {rule: lobatto, points: 7}
define:
  inside: sqrt(x^2 + y^2) <= 0.5
  angle: atan2(y, x)
exact: {rho: 1 + 0.1691*inside, u: 0.1882*inside*cos(angle), v: 0.1882*inside*sin(angle), p: 1 + 0.245*inside}
