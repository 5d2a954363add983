# Internal. A goal follower tells the others where its robot is, so that they keep clear.
uint8 DRIVING=0
uint8 PARKED=1  # it has nowhere to go, and makes way when asked
uint8 HALTED=2  # it cannot move

string name
uint8 state
float64 x
float64 y
float64 radius
float64 speed      # its top speed
float64[] claim_x  # when it is held up: the way that it asks the others to clear
float64[] claim_y
