# A vibrating string, u_tt = c^2 u_xx, as a linear system on uneven cells.
# Run time: a second.
#   pdg example wave_equation > case.yaml
#   pdg case.yaml && pdg plot results/case --kind surface --variable u

equation:                  # with v = u_t and w = u_x: u_t = v, v_t = c^2 w_x, w_t = v_x
  name: linear
  variables: [u, v, w]
  A:
    - [[0, 0, 0], [0, 0, -c**2], [0, -1, 0]]
  B: [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
define: {c: 2, k: 3*pi}
mesh:
  file: uneven_cells.csv   # a column of cell boundaries
scheme: {degree: [3, 3, 4, 4, 5, 6, 5, 4, 3, 3]}    # wider cells get higher degrees
time: {end: 0.6}
exact:
  u: sin(k*x)*cos(c*k*t)
  v: -c*k*sin(k*x)*sin(c*k*t)
  w: k*cos(k*x)*cos(c*k*t)
boundaries: {default: exact}
output: {every: 0.01}
