# One value for each cell: the simulated concentration as the sensors see it, or the smallest leak seen.
std_msgs/Header header
int64 round
Area area
float64[] values  # NaN in obstacles
