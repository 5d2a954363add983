# A seeker's account of one round. It also shows that the seeker is alive.
std_msgs/Header header
string name
int64 round
float64 x            # where the robot measured
float64 y
float64 goal_x       # the goal that it then chose
float64 goal_y
float64 step_ms      # the time of its sensing, filter and planner
float64 evidence     # the information that it holds, from the whole fleet
uint64 bytes_sent    # to other robots, in this round
string[] neighbours  # the robots that it hears directly
