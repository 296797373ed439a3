# A kite's frame: two spars, AC and BD, that cross at X.
let A, B, C, D = Point();
let X = intersection(AC, BD);
let hoop = incircle(ABD);

# Neighbouring edges match, and the spars are square to each other.
AB, CB = AD, CD;
angle(AC, BD) = deg(90);

# The spars really cross, and the hoop in the nose is centred on the long one.
X on segment((AC, BD));
hoop.center() on AC;

# Each edge at the nose is shorter than each at the tail, and none is over 80.
$1(AB, AD) < $2(CB, CD) <= 80;
