# An acoustic mode of a rigid disk, on curved triangles from Gmsh.
# Run time: a second.
#   pdg example disk_mode > case.yaml
#   pdg case.yaml && pdg plot results/case
#   pdg converge case.yaml --refine 0 1 2

equation: {name: acoustics, speed: 1}
mesh:
  file: disk.msh                   # made from the disk.geo beside it
scheme: {degree: 3}
time: {end: 2.2*pi/k}
define:                            # p = J2(k r) cos(2 theta) cos(k t), up to a factor
  k: 3.0542369282271404            # the first zero of the slope of J2
  s: -(k/2)**2 * (x**2 + y**2)
  j2: >-
    1 + s/3*(1 + s/8*(1 + s/15*(1 + s/24*(1 + s/35*(1 + s/48*(1 + s/63*(1 + s/80*(
    1 + s/99*(1 + s/120*(1 + s/143))))))))))
  j3: >-
    1 + s/4*(1 + s/10*(1 + s/18*(1 + s/28*(1 + s/40*(1 + s/54*(1 + s/70*(1 + s/88*(
    1 + s/108*(1 + s/130*(1 + s/154))))))))))
  slope: -k**2/6 * (x**2 - y**2) * j3    # j2 and j3 are the series of J2 and J3 without their leading terms
exact:
  p: (x**2 - y**2) * j2 * cos(k*t)
  u: -x * (slope + 2*j2) * sin(k*t)/k
  v: -y * (slope - 2*j2) * sin(k*t)/k
boundaries: {rim: wall}
output: {every: 0.1}
