# A decaying sine wave under BR1, set up as in the test suite of Trixi.jl.
equation: {name: advection, velocity: [1.5, 1], diffusivity: 0.05}
mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: 4}
  periodic: [x, y]
scheme: {degree: 5, quadrature: lobatto, flux: rusanov}
time: {end: 0.4, dt: 0.001}
errors: {rule: lobatto, points: 11}
exact: {u: 1 + sin(pi*(x + y - 2.5*t)) * exp(-2*diffusivity*pi^2*t)/2}
