# Red light is focused by a glass cylinder: Maxwell's equations in SI units, with a material for each region.
# Run time: fifteen seconds.
#   pdg example glass_cylinder > case.yaml
#   pdg case.yaml && pdg plot results/case --variable mean_intensity --window -1e-6 1.8e-6 -1.1e-6 1.1e-6

equation: {name: maxwell, permittivity: index**2*eps0, permeability: mu0}
define:
  index: {regions: {glass: 1.5, air: 1}}
  eps0: 8.8541878128e-12
  mu0: 1.25663706212e-6
  wavelength: 633e-9
  period: wavelength*sqrt(eps0*mu0)
  s: t/period - x/wavelength                     # the incident wave's phase, in periods
  onset: (1 + erf(s - 5))/2
  incident: onset*sin(2*pi*s)
  incident_rate: (2*pi*onset*cos(2*pi*s) + exp(-(s - 5)**2)/sqrt(pi)*sin(2*pi*s))/period
mesh:
  file: glass_cylinder.msh                       # made from the glass_cylinder.geo beside it
scheme: {degree: 4}
time: {end: 40*period}
initial: {Ex: 0, Ey: 0, Ez: 0, Hx: 0, Hy: 0, Hz: 0}
source:                                          # the variables are the scattered field, which the glass radiates
  Ez: -(1 - 1/index**2)*incident_rate
boundaries: {outside: absorbing}
absorbing_layer: {width: 0.9e-6}
output:
  fields: {total: Ez + incident}
  averages: {from: 36*period, of: {intensity: 2*total**2}}
