# The peaks that stand out in one robot's estimate, the surest first.
std_msgs/Header header
int64 round
float64[] x
float64[] y
float64[] value
float64[] std
