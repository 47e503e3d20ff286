# A round dam breaks in a walled basin: shallow water as a custom equation.
# Run time: a few seconds.
#   pdg example dam_break > case.yaml
#   pdg case.yaml && pdg plot results/case --variable h -o dam.gif

equation:
  name: custom
  variables: [h, hu, hv]
  vectors: [[hu, hv]]                    # what a wall mirrors
  define: {g: 9.81, u: hu/h, v: hv/h}
  flux:
    h: [hu, hv]
    hu: [hu*u + g*h**2/2, hu*v]
    hv: [hv*u, hv*v + g*h**2/2]
  wave_speed: abs(u*nx + v*ny) + sqrt(g*h)
  positive: [h]
mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: [48, 48]}
scheme: {degree: 3, shock_capturing: true}
time: {end: 0.3}
initial:
  h: where((x + 0.3)**2 + (y + 0.2)**2 < 0.3**2, 2, 0.5)
  hu: 0
  hv: 0
boundaries: {default: wall}
output: {every: 0.02}
