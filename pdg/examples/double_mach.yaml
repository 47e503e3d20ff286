# The double Mach reflection: a Mach 10 shock runs up a wedge of 30° (Woodward and Colella 1984).
# Run time: about 10 seconds on one core, and 8 times that with --set mesh.refine=1, where the jet rolls up further.
#   pdg example double_mach > case.yaml
#   pdg case.yaml && pdg plot results/case --variable rho --window 0 3.2 0 1 --contours 30
#   pdg plot results/case --kind capturing

equation: {name: euler, gamma: 1.4}
define:                                  # the wedge lies along y = 0 from x = 1/6 on, so the shock comes at a slant
  tip: 1/6
  behind: x < tip + (y + 20*t)/sqrt(3)   # where the undisturbed shock has passed
  u_behind: 8.25*cos(pi/6)
  v_behind: -8.25*sin(pi/6)
mesh:
  box: {lower: [0, 0], upper: [4, 1], cells: [120, 30]}
scheme: {degree: 3, flux: hllc, shock_capturing: true}
time: {end: 0.2}
initial: &shock
  rho: where(behind, 8, 1.4)
  u: where(behind, u_behind, 0)
  v: where(behind, v_behind, 0)
  p: where(behind, 116.5, 1)
boundaries:
  default: {state: *shock}
  xmax: outflow
  ymin:                                  # the shocked gas before the tip, and on the wedge, the mirror image
    state:
      rho: where(x < tip, 8, rho)
      u: where(x < tip, u_behind, u)
      v: where(x < tip, v_behind, -v)
      p: where(x < tip, 116.5, p)
output: {every: 0.02}
