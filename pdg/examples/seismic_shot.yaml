# A hammer blow on layered ground, recorded by a line of geophones: elastic waves in SI units.
# Run time: a few seconds.
#   pdg example seismic_shot > case.yaml
#   pdg case.yaml && pdg plot results/case --kind probes --variable v
#   pdg plot results/case --variable "sqrt(u**2 + v**2)" -o shot.gif

equation:                                # 150 m of sediment on rock
  name: elasticity
  density: where(y > -150, 2000, 2500)
  p_speed: where(y > -150, 1800, 3500)
  s_speed: where(y > -150, 1000, 2000)
define: {f: 10}                          # the wavelet's peak frequency
mesh:                                    # cells of 50 m, so that faces lie on the interface
  box: {lower: [-400, -700], upper: [1600, 0], cells: [40, 14]}
scheme: {degree: 4}
time: {end: 1.6}
initial: {u: 0, v: 0, sxx: 0, syy: 0, sxy: 0}
point_sources:                           # a force of 1 MN for each metre of line, over the density
  - {at: [0, 0], strength: {v: "-1e6/2000*ricker(t - 1.2/f, f)"}}
boundaries: {ymax: free_surface}
absorbing_layer: {width: 200, sides: [xmin, xmax, ymin]}
output:
  every: 0.05
  sample_every: 0.004
  probes: [{from: [100, 0], to: [1400, 0], count: 131}]
