# The simulated concentration as the sensors see it, disturbances included.
std_msgs/Header header
int64 round
Area area
float64[] values  # NaN in obstacles
