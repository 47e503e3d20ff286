# A sine wave on a mesh whose right half is refined, set up as in the test suite of Trixi.jl.
equation: {name: advection, velocity: [0.2, -0.7]}
mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: 4}
  periodic: [x, y]
  refine_where: x > 0
scheme: {degree: 3, quadrature: lobatto, flux: rusanov}
time: {end: 1, dt: 1/9}
errors: {rule: lobatto, points: 7}
exact: {u: 1 + sin(pi*(x + y + t/2))/2}
