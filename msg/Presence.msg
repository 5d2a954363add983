# Internal. A goal follower tells the others where its robot is, so that they keep clear.
string name
uint8 state        # 0 driving, 1 at its goal, 2 unable to move, 3 waiting beside its goal
float64 x
float64 y
float64 radius
float64 speed      # its top speed
float64[] claim_x  # when it is held up: the way that it asks the others to clear
float64[] claim_y
string rank        # of the claim; the one that sorts first has right of way
