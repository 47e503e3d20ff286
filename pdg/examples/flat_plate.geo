// A plate from x = 0 to 1, in quads that grow away from it and from its leading edge.
// Mesh it with: gmsh -2 flat_plate.geo
xs[] = {-1, 0, 0.1, 1};
height = 1;
For k In {0:3}
  Point(10 + k) = {xs[k], 0, 0};
  Point(20 + k) = {xs[k], height, 0};
  Line(30 + k) = {10 + k, 20 + k};
EndFor
For k In {0:2}
  Line(10 + k) = {10 + k, 11 + k};
  Line(20 + k) = {20 + k, 21 + k};
  Curve Loop(1 + k) = {10 + k, 31 + k, -(20 + k), -(30 + k)};
  Plane Surface(1 + k) = {1 + k};
EndFor
Transfinite Curve{10, 20} = 8 Using Progression 1/2.2;
Transfinite Curve{11, 21} = 6 Using Progression 1.8;
Transfinite Curve{12, 22} = 10;
Transfinite Curve{30:33} = 12 Using Progression 1.7;  // the first cell is 0.002 high
Transfinite Surface{1:3};
Recombine Surface{1:3};

Physical Curve("ahead") = {10};
Physical Curve("plate") = {11, 12};
Physical Curve("top") = {20:22};
Physical Curve("front") = {30};
Physical Curve("back") = {33};
Physical Surface("air") = {1:3};
