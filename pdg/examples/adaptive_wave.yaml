# A short pulse of sound in air crosses a hall, and takes its fine cells along. It is bent by a pocket of cold air.
# Run time: about 10 seconds on one core.
#   pdg example adaptive_wave > case.yaml
#   pdg case.yaml && pdg plot results/case --variable p --range -0.3 0.3 --mesh -o wave.gif

equation:
  name: acoustics
  speed: 343*sqrt(warmth)                # m/s
  density: 1.2/warmth                    # kg/m³
define:
  warmth: 1 - 0.4*exp(-((x - 22)**2 + (y - 10)**2)/16)    # the temperature, over that of the hall
mesh:
  box: {lower: [0, 0], upper: [40, 20], cells: [16, 8]}
adapt: {levels: 3}
time: {end: 0.09}
initial: {p: exp(-((x - 6)**2 + (y - 10)**2)/0.25)*4, u: 0, v: 0}
boundaries: {default: absorbing}
output: {every: 0.003, probes: [[32, 10]], sample_every: 0.0001}
