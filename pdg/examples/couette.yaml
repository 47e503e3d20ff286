# Compressible Couette flow, heated by friction: the built-in navier_stokes, written out as a custom equation.
# Run time: two seconds.
#   pdg example couette > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg converge case.yaml --cells 2 4 8

equation:
  name: custom
  variables: [rho, rho_u, rho_v, E]
  vectors: [[rho_u, rho_v]]
  define:
    u: rho_u/rho
    v: rho_v/rho
    p: (gamma - 1)*(E - (rho_u*u + rho_v*v)/2)
    T: p/rho
    txx: mu*(4*dx(u) - 2*dy(v))/3        # dx and dy follow the chain rule back to the variables
    tyy: mu*(4*dy(v) - 2*dx(u))/3
    txy: mu*(dy(u) + dx(v))
  flux:
    rho: [rho_u, rho_v]
    rho_u: [rho_u*u + p, rho_u*v]
    rho_v: [rho_v*u, rho_v*v + p]
    E: [(E + p)*u, (E + p)*v]
  diffusive_flux:
    rho_u: [txx, txy]
    rho_v: [txy, tyy]
    E: [u*txx + v*txy + kappa*dx(T), u*txy + v*tyy + kappa*dy(T)]
  wave_speed: abs(u*nx + v*ny) + sqrt(gamma*p/rho)
  positive: [rho, p]
define:
  gamma: 1.4
  mu: 0.01
  kappa: mu*gamma/(gamma - 1)/0.72       # a Prandtl number of 0.72
  U: 1.5                                 # of the upper plate
  density: 1/(1 + mu*U**2/(2*kappa) * y*(1 - y))    # at a pressure of 1
mesh:
  box: {lower: [0, 0], upper: [1, 1], cells: [4, 4]}
  periodic: [x]
scheme: {degree: 3, diffusion: penalty}
time: {end: 2}
exact:
  rho: density
  rho_u: density*U*y
  rho_v: 0
  E: 1/(gamma - 1) + density*(U*y)**2/2
boundaries: {default: exact}
