// The section of an O-ring of 40 x 3.53, on the floor y = 0, and of its lid. x is the radius.
// It sinks 0.015 into each, so that it starts on several nodes and does not balance on one.
SetFactory("OpenCASCADE");
r = 3.53 / 2;
x = 20 + r;
y = r - 0.015;
Point(1) = {x, y, 0};
Point(2) = {x, y - r, 0};
Point(3) = {x + r, y, 0};
Point(4) = {x, y + r, 0};
Point(5) = {x - r, y, 0};
Circle(1) = {2, 1, 3};
Circle(2) = {3, 1, 4};
Circle(3) = {4, 1, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};
Rectangle(2) = {19, 2 * y, 0, 6, 0.6};
Recombine Surface{1, 2};
Physical Surface("ring") = {1};
Physical Surface("lid") = {2};
Physical Curve("skin") = {1, 2, 3, 4};
Physical Curve("upper") = {2, 3};
Physical Curve("inner") = {3, 4};
Physical Curve("underside") = {5};
Physical Curve("back") = {7};
