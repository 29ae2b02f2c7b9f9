// An angle on a base plate. Both have two clearance holes for M10 bolts, and the bolts are not drawn.
SetFactory("OpenCASCADE");
Box(1) = {-10, 0, -16, 70, 60, 16};
Box(2) = {0, 0, 0, 50, 60, 50};
Box(3) = {10, -1, 18, 50, 62, 40};
Box(4) = {18, -1, 10, 50, 62, 48};
Cylinder(5) = {18, -1, 18, 0, 62, 0, 8};
Cylinder(6) = {30, 15, -20, 0, 0, 40, 5.5};
Cylinder(7) = {30, 45, -20, 0, 0, 40, 5.5};
BooleanDifference(8) = { Volume{1}; Delete; }{ Volume{6, 7}; };
BooleanDifference(9) = { Volume{2}; Delete; }{ Volume{3:7}; Delete; };
Physical Volume("base") = {8};
Physical Volume("angle") = {9};
