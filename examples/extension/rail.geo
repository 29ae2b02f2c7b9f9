// The side view of a rail, 120 mm long and 12 mm deep, in square cells of 1 mm.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -6, 0, 120, 12};
Transfinite Curve{1, 3} = 121;
Transfinite Curve{2, 4} = 13;
Transfinite Surface{1};
Recombine Surface{1};
Physical Surface("rail") = {1};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Curve("right") = {2};
