// A glass cylinder in air, in metres, in triangles of order 3. Mesh it with: gmsh -2 glass_cylinder.geo
Mesh.ScalingFactor = 1e-6;  // Gmsh's tolerances suit sizes near 1, so the lengths below are in micrometres
radius = 0.6;
fine = 0.2;
coarse = 0.26;
Point(1) = {0, 0, 0, fine};
Point(2) = {radius, 0, 0, fine};
Point(3) = {0, radius, 0, fine};
Point(4) = {-radius, 0, 0, fine};
Point(5) = {0, -radius, 0, fine};
Point(6) = {-1.9, -2, 0, coarse};
Point(7) = {2.7, -2, 0, coarse};
Point(8) = {2.7, 2, 0, coarse};
Point(9) = {-1.9, 2, 0, coarse};
For k In {0:3}
  Circle(1 + k) = {2 + k, 1, 2 + (k + 1) % 4};
  Line(5 + k) = {6 + k, 6 + (k + 1) % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1};
Plane Surface(2) = {2, 1};
Physical Surface("glass") = {1};
Physical Surface("air") = {2};
Physical Curve("outside") = {5:8};
Mesh.ElementOrder = 3;
