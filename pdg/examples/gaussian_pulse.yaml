# A plane acoustic pulse crosses a square, and is compared with the exact wave.
# Run time: about a second; a few on 8 ranks that share 2 cores.
#   mpiexec -n 8 python -m pdg case.yaml

equation: {name: acoustics, speed: 1}    # p_t + speed^2 div(u, v) = 0 and (u, v)_t + grad p = 0

define:                                  # constants and helpers for any expression below
  width: 0.2 / (2*sqrt(log(2)))
  pulse: exp(-((x + y + 1.6)/sqrt(2) - t)**2 / width**2)

mesh:
  box: {lower: [-1, -1], upper: [1, 1], cells: [32, 32]}

scheme: {degree: 4}                      # the error falls like h^(degree + 1)

time: {end: 2}                           # pdg chooses a stable step

exact:                                   # also the initial state, since there is no `initial`
  p: pulse
  u: pulse/sqrt(2)
  v: pulse/sqrt(2)

boundaries: {default: exact}             # or by side: xmin, xmax, ymin, ymax

output: {every: 0.25}                    # snapshots go to results/<name of this file>/
