# What one robot believes after a round.
std_msgs/Header header
int64 round
Area area
float64[] mean
float64[] std
float64[] score  # the D-UCB score
