# Sod's shock tube: a rarefaction, a contact and a shock, without ringing.
# Run time: a second.
#   pdg example sod > case.yaml
#   pdg case.yaml && pdg plot results/case --variable rho --variable u --variable p

equation: {name: euler, gamma: 1.4}
mesh:
  box: {lower: 0, upper: 1, cells: 200}
scheme: {degree: 3, shock_capturing: true}
time: {end: 0.2}
define:                                  # the exact solution
  p_mid: 0.303130178050647
  u_mid: 0.927452620048950
  c_left: sqrt(gamma)
  s: (x - 0.5)/max(t, 1e-300)
  u_fan: min(max(5/6*(c_left + s), 0), u_mid)
  c_ratio: 1 - 0.2*u_fan/c_left
  rho_mid: 0.125*(60*p_mid + 1)/(10*p_mid + 6)
  shock: u_mid*rho_mid/(rho_mid - 0.125)
exact:
  rho: where(s < u_mid, c_ratio**5, where(s < shock, rho_mid, 0.125))
  u: where(s < shock, u_fan, 0)
  p: where(s < shock, c_ratio**7, 0.1)
boundaries: {default: outflow}
output: {every: 0.02}
