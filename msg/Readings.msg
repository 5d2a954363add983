# What a robot's sensor read at one moment: one value for each point.
std_msgs/Header header  # the moment, and the world frame
float64[] x             # metres
float64[] y
float64[] values        # in the field's unit
float64 noise_variance  # of each value; 0 takes the scenario's
