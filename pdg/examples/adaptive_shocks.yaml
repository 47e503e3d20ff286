# The double Mach reflection on a mesh that follows its shocks, with cells as fine as those of a box of 256 × 64.
# Run time: about 25 seconds on one core, and 4 times that with --set mesh.refine=1.
#   pdg example adaptive_shocks > case.yaml
#   pdg case.yaml && pdg plot results/case --variable rho --window 0 3.2 0 1 --mesh -o shocks.gif

equation: {name: euler, gamma: 1.4}
define:                                  # the wedge lies along y = 0 from x = 1/6 on, so the shock comes at a slant
  tip: 1/6
  behind: x < tip + (y + 20*t)/sqrt(3)   # where the undisturbed shock has passed
  u_behind: 8.25*cos(pi/6)
  v_behind: -8.25*sin(pi/6)
mesh:
  box: {lower: [0, 0], upper: [4, 1], cells: [16, 4]}
adapt: {levels: 4}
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
output: {every: 0.005}
