// A cylinder of diameter 1 in a far field of radius 60, in quads of order 2. Mesh it with: gmsh -2 cylinder.geo
radii[] = {0.5, 1, 60};  // the wall, the edge of the rings of cells around it, and the far field
Point(1) = {0, 0, 0};
For k In {0:2}
  first = 10*(k + 1);
  Point(first) = {radii[k], 0, 0};
  Point(first + 1) = {0, radii[k], 0};
  Point(first + 2) = {-radii[k], 0, 0};
  Point(first + 3) = {0, -radii[k], 0};
  For side In {0:3}
    Circle(first + side) = {first + side, 1, first + (side + 1)%4};
  EndFor
EndFor

// Four rings of 20 cells hold the boundary layer. The thinnest cells set the time step.
For side In {0:3}
  Line(40 + side) = {10 + side, 20 + side};
EndFor
For side In {0:3}
  Curve Loop(1 + side) = {40 + side, 20 + side, -(40 + (side + 1)%4), -(10 + side)};
  Plane Surface(1 + side) = {1 + side};
EndFor
Transfinite Curve{10:13, 20:23} = 7;
Transfinite Curve{40:43} = 5 Using Progression 1.3;
Transfinite Surface{1:4};

// Beyond them, cells grow slowly along the wake, and fast with the distance from it.
Curve Loop(5) = {30:33};
Curve Loop(6) = {20:23};
Plane Surface(5) = {5, 6};
Field[1] = MathEval;
Field[1].F = "0.33 + 0.045*Max(x, 0) + 0.3*Max(x - 14, 0) + 0.35*Max(Sqrt(Min(x, 0)^2 + y^2) - 1 - 0.08*Max(x, 0), 0)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Recombine Surface{1:5};

Physical Curve("cylinder") = {10:13};
Physical Curve("far") = {30:33};
Physical Surface("air") = {1:5};
Mesh.ElementOrder = 2;
